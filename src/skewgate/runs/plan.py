"""A study turned into jobs. Each step has a function here, of its name, that gives its arguments.

A run stores its plan once. Its jobs read that plan and not the study, which the user may be
editing by the time that they start.
"""

from collections.abc import Callable, Mapping
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import Any

from skewgate.runs.groups import group_samples
from skewgate.runs.registry import Job, for_each, planned_jobs
from skewgate.runs.resources import Workload, atlas_request, sample_request, study_request
from skewgate.settings import GateSettings, ModelSettings
from skewgate.study.layout import folder_name
from skewgate.study.review import Study, Visit
from skewgate.study.schema import keys_of
from skewgate.study.thresholds import given_for, tubes_for
from skewgate.version import ALGORITHM_VERSIONS

USUAL_WARMUP = 400  # what a warm-up that ends by itself costs, in sweeps, with its searches
# Settings and files of `prepare` that change neither the kept events nor their clustered values.
UNCLUSTERED = frozenset({"gates", "state_markers", "markers_by_default", "first_channels"})


def make_plan(
    study: Study, checksums: Mapping[Path, str], signature: Callable[[Path], str] = lambda path: ""
) -> dict[str, Any]:
    """The jobs of each sample and of each patient, by folder, and the study-wide ones.

    A job need not read a file for its checksum while the file still has its `signature`.
    """
    digests = {str(path): checksums[path] for path in study.files()}
    digests |= dict.fromkeys(map(str, study.workspaces), "of each sample's own gates")
    samples = {visit.sample.folder: _sample_plan(study, visit, digests) for visit in study.visits}
    patients = {
        f"patients/{folder_name(patient)}": _patient_plan(study, list(visits), digests)
        for patient, visits in groupby(study.visits, key=lambda visit: visit.sample.patient)
    }
    jobs = planned_jobs("study", (study,), lambda step: study_request(len(samples)), digests)
    for planned in (jobs, *(part["jobs"] for part in (samples | patients).values())):
        for job in planned.values():
            job["sources"] = {
                name: [checksums[Path(name)], signature(Path(name))] for name in job["sources"]
            }
    whole = {"exports": study.settings.exports, "group_sizes": group_samples(samples, patients)}
    return {"samples": samples, "patients": patients, "jobs": jobs, **whole}


@for_each("sample")
def prepare(study: Study, visit: Visit) -> Job:
    arguments = {"settings": visit.settings.model_dump(mode="json"), "seed": _seed(study, visit)}
    if more := visit.sample.more:
        arguments["more"] = [[str(part.path), str(part.gates or "")] for part in more]
    files = {"source": visit.sample.path, "gates": visit.sample.gates}
    drawn = visit.label_digests + visit.keep_digests
    return Job(arguments, files, params={"drawn": drawn} if drawn else {})


@for_each("sample")
def fit(study: Study, visit: Visit) -> Job:
    """A fit prepares the events again, so that what else events.nc holds can refit nothing."""
    settings = study.settings
    unused = "warmup" if _is_informed(study, visit) else "later_warmup"
    gated = _gated_visit(study, visit)
    arguments = {
        "events": _preparation(study, visit),
        "model": keys_of(ModelSettings, settings.model),
        "sampler": settings.sampler.model_dump(mode="json", exclude={unused}),
        "from_gates": gated is not None,
        "seed": _seed(study, visit),
    }
    params = {"events": _clustered_events(study, visit, with_gates=gated is visit)}
    if gated and gated is not visit:
        arguments["gated"] = _preparation(study, gated)
        params["gated"] = _clustered_events(study, gated, with_gates=True)
    return Job(arguments, {"prior": _start_file(study, visit)}, params=params)


@for_each("sample")
def approximate_posterior(study: Study, visit: Visit) -> Job:
    settings = study.settings.approximation.model_dump(mode="json")
    return Job({"settings": settings}, {"previous": _start_file(study, visit)})


@for_each("sample")
def gate(study: Study, visit: Visit) -> Job:
    """On the study's cuts, phenotypes depend on other patients, and so are counted later."""
    named = {
        "phenotypes": {} if study.settings.cuts == "study" else study.settings.phenotype_keys(),
        "thresholds": given_for(study.settings, visit, study.batch_of(visit)),
        "state_markers": list(study.settings.state_markers),
        "same_visit": visit.same_visit,
    }
    return Job({"settings": keys_of(GateSettings, study.settings), **named})


@for_each("sample")
def export_fcs(study: Study, visit: Visit) -> Job | None:
    more = {"more": [str(part.path) for part in visit.sample.more]} if visit.sample.more else {}
    return Job(more, {"source": visit.sample.path}) if "fcs" in study.settings.exports else None


@for_each("sample")
def export_anndata(study: Study, visit: Visit) -> Job | None:
    wanted = "anndata" in study.settings.exports
    return Job({"sample": visit.sample.summary()}) if wanted else None


@for_each("study")
def tables(study: Study) -> Job:
    return Job({"study": _summary(study)})


@for_each("study")
def findings(study: Study) -> Job:
    return Job({"study": _summary(study), "has_atlas": study.atlas is not None})


@for_each("study")
def report(study: Study) -> Job:
    """Like the atlas, it reads every sample's cells in turn."""
    request = atlas_request([workload(study, visit) for visit in study.visits])
    return Job({"study": _summary(study), "has_atlas": study.atlas is not None}, {}, request)


@for_each("study")
def export_counts(study: Study) -> Job:
    """It may be named as a target too. The table is outdated once the study stops asking for it."""
    return Job({"study": _summary(study)}, params={"asked": "counts" in study.settings.exports})


@for_each("study")
def tree(study: Study) -> Job | None:
    """It is told each sample's patient and batch, whether it is a control, and nothing else."""
    if study.atlas is None:
        return None
    atlas, own = study.atlas, study.atlas.stored is None
    samples = [
        {
            "folder": visit.sample.folder,
            "patient": visit.sample.patient,
            "batch": atlas.batch_of(visit),
            "control": atlas.is_control(visit),
        }
        for visit in study.visits
        if own or atlas.is_control(visit)
    ]
    settings = {"resolution": study.settings.resolution, "thresholds": given_for(study.settings)}
    arguments = {"samples": samples, "reference": atlas.reference * own, "settings": settings}
    request = atlas_request([workload(study, visit) for visit in study.visits])
    return Job(arguments, {"stored": atlas.stored, "table": atlas.table if own else None}, request)


@for_each("sample")
def label(study: Study, visit: Visit) -> Job | None:
    if study.atlas is None:
        return None
    batch = study.batch_of(visit)
    thresholds = given_for(study.settings, visit, batch)
    from_tubes = tubes_for(study.settings, visit, study.visits, study.batch_of)
    return Job({"batch": batch, "thresholds": thresholds, "from_tubes": from_tubes})


@for_each("study")
def atlas(study: Study) -> Job | None:
    if study.atlas is None:
        return None
    settings = study.settings.model_dump(
        mode="json", include={"cell_types", "state_markers", "cuts"}
    )
    settings["phenotypes"] = study.settings.phenotype_keys()
    settings["measured"] = sorted(
        {m for v in study.visits for m in (*v.markers, *v.settings.state_markers)}
    )
    lending = study.visits if settings["cell_types"] == "gates" else []
    arguments = {
        "gated": [visit.sample.folder for visit in lending if visit.has_gates],
        "frozen": study.atlas.stored is not None,
        "reference": study.atlas.reference,
        "settings": settings,
    }
    return Job(arguments, {"table": study.atlas.table})


@for_each("sample")
def cell_types(study: Study, visit: Visit) -> Job | None:
    if study.atlas is None:
        return None
    states, cuts = list(study.settings.state_markers), study.settings.cuts
    return Job({"state_markers": states, "study_cuts": cuts == "study"})


@for_each("study")
def type_tables(study: Study) -> Job | None:
    return tables(study) if study.atlas else None


@for_each("sample")
def export_typed_fcs(study: Study, visit: Visit) -> Job | None:
    return export_fcs(study, visit) if study.atlas else None


@for_each("sample")
def export_typed_anndata(study: Study, visit: Visit) -> Job | None:
    return export_anndata(study, visit) if study.atlas else None


@for_each("study")
def export_type_counts(study: Study) -> Job | None:
    return export_counts(study) if study.atlas else None


@for_each("study")
def export_gates(study: Study) -> Job | None:
    """It may read every sample's cells in turn, to see how well a gate fits."""
    if study.atlas is None or "gates" not in study.settings.exports:
        return None
    request = atlas_request([workload(study, visit) for visit in study.visits])
    sources = {v.sample.folder: [str(part.path) for part in v.sample.parts] for v in study.visits}
    return Job({"study": _summary(study), "sources": sources}, request=request)


@for_each("study")
def export_workbook(study: Study) -> Job | None:
    return tables(study) if study.atlas and "workbook" in study.settings.exports else None


def _sample_plan(study: Study, visit: Visit, digests: Mapping[str, str]) -> dict[str, Any]:
    previous = visit.previous.folder if visit.previous else None
    usual = partial(sample_request, work=workload(study, visit))
    return {
        "name": visit.sample.name,
        "fault": visit.fault,
        "markers": visit.markers,
        "previous": previous,
        "prior": previous if _is_chained(study, visit) else None,
        "jobs": planned_jobs("sample", (study, visit), usual, digests),
    }


def _patient_plan(study: Study, visits: list[Visit], digests: Mapping[str, str]) -> dict[str, Any]:
    request = study_request(len(visits))
    return {
        "name": f"patient {visits[0].sample.patient}",
        "samples": [visit.sample.folder for visit in visits],
        "jobs": planned_jobs("patient", (study, visits), lambda step: request, digests),
    }


def _is_chained(study: Study, visit: Visit) -> bool:
    return visit.previous is not None and study.settings.model.prior == "sequential"


def _is_informed(study: Study, visit: Visit) -> bool:
    return _is_chained(study, visit) or study.settings.model.start_from != "vague"


def _gated_visit(study: Study, visit: Visit) -> Visit | None:
    """The visit whose manual gates are this one's prior."""
    from_gates = study.settings.model.start_from == "gates" and not _is_chained(study, visit)
    return study.first_visits[visit.sample.patient] if from_gates else None


def _preparation(study: Study, visit: Visit) -> dict[str, Any]:
    job = prepare(study, visit)
    files = {name: path and str(path) for name, path in job.files.items()}
    return {
        "files": files,
        "settings": job.arguments["settings"],
        "more": job.arguments.get("more", []),
    }


def _clustered_events(study: Study, visit: Visit, with_gates: bool) -> dict[str, Any]:
    """All that decides which events are kept, and their values in the clustered markers."""
    preparation = _preparation(study, visit)
    settings = preparation["settings"] | {"markers": visit.markers}
    ignored = UNCLUSTERED - {"gates"} if with_gates else UNCLUSTERED
    return {
        "version": ALGORITHM_VERSIONS["prepare"],
        "settings": {key: value for key, value in settings.items() if key not in ignored},
        "files": {name: path for name, path in preparation["files"].items() if name not in ignored},
        "more": [part if with_gates else part[:1] for part in preparation["more"]],
        "drawn": visit.label_digests * with_gates + visit.keep_digests,
    }


def _start_file(study: Study, visit: Visit) -> Path | None:
    return None if _is_chained(study, visit) else study.start_file


def _seed(study: Study, visit: Visit) -> int:
    return visit.sample.seed(study.settings.seed)


def workload(study: Study, visit: Visit) -> Workload:
    """The size of a sample's fit."""
    sampler = study.settings.sampler
    warmup = sampler.later_warmup if _is_informed(study, visit) else sampler.warmup
    sweeps = sampler.chains * (
        (USUAL_WARMUP if warmup is None else warmup) + sampler.draws * sampler.thin
    )
    cells = min(visit.cells, study.settings.subsample or visit.cells)
    components = study.settings.model.max_components
    return Workload(cells, len(visit.markers), components, sweeps, sampler.swept(cells))


def _summary(study: Study) -> dict[str, Any]:
    """The study as the tables and the report need it, with no path of this machine."""
    settings = study.settings.model_dump(mode="json", by_alias=True, exclude={"exports"})
    return {
        "title": study.settings.title,
        "simulated": study.settings.simulated,
        "settings": settings,
        "times": list(study.times),
        "time_positions": list(study.times.values()),
        "tubes": study.tubes,
        "undeclared": study.undeclared.as_json(),
        "samples": [visit.sample.summary() for visit in study.visits],
        "excluded": [{"patient": row.patient, "time": row.time} for row in study.excluded],
        "contrasts": {
            name: contrast.model_dump(by_alias=True) for name, contrast in study.contrasts.items()
        },
    }
