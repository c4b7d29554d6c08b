"""A study turned into jobs: each one's arguments, fingerprint and resources, as plain JSON.

A run writes its plan once. Its jobs read that plan and not the study, which the user may be
editing by the time that they start.
"""

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from skewgate.events.settings import EventSettings
from skewgate.runs.resources import Request, Workload, sample_request, study_request
from skewgate.settings import GateSettings, ModelSettings
from skewgate.study.review import Study, Visit
from skewgate.study.schema import keys_of
from skewgate.version import ALGORITHM_VERSIONS

Job = dict[str, Any]


def make_plan(study: Study, checksums: Mapping[Path, str]) -> dict[str, Any]:
    """The jobs of each sample, by its folder, and the study-wide ones."""
    samples = {visit.sample.folder: _sample_plan(study, visit, checksums) for visit in study.visits}
    request = study_request(len(samples))
    summary = _summary(study)
    jobs = {
        step: _job(step, {"study": summary}, request)
        for step in ("tables", "report", "export_counts")
    }
    return {"samples": samples, "jobs": jobs, "exports": study.settings.exports}


def sample_seed(seed: int, patient: str, time: str) -> int:
    """A sample's own seed, which no other row of the sheet can change."""
    digest = hashlib.sha256(json.dumps([seed, patient, time]).encode()).digest()
    return int.from_bytes(digest[:8]) >> 1


def _sample_plan(study: Study, visit: Visit, checksums: Mapping[Path, str]) -> dict[str, Any]:
    settings, sample = study.settings, visit.sample
    previous = visit.previous.folder if visit.previous else None
    chained = previous is not None and settings.model.prior == "sequential"
    sampler = settings.sampler
    warmup = sampler.later_warmup if chained else sampler.warmup
    sweeps = sampler.chains * (warmup + sampler.draws * sampler.thin)
    work = Workload(visit.cells, len(visit.markers), settings.model.max_components, sweeps)
    seed = sample_seed(settings.seed, sample.patient, sample.time)
    start = None if chained else study.start_file

    def job(step: str, arguments: dict[str, Any], files: dict[str, Path | None]) -> Job:
        contents = [checksums[path] for path in files.values() if path]
        return _job(step, arguments, sample_request(step, work), contents) | {
            "files": {name: str(path or "") for name, path in files.items()}
        }

    events = keys_of(EventSettings, visit.settings)
    fit = {
        "model": keys_of(ModelSettings, settings.model),
        "sampler": sampler.model_dump(mode="json"),
        "from_gates": settings.model.start_from == "gates" and previous is None,
        "seed": seed,
    }
    gate = {
        "settings": keys_of(GateSettings, settings),
        **settings.model_dump(mode="json", include={"phenotypes", "thresholds"}),
    }
    approximation = {"settings": settings.approximation.model_dump(mode="json")}
    sources = {"source": sample.path, "gates": sample.gates}
    jobs = {
        "prepare": job("prepare", {"settings": events, "seed": seed}, sources),
        "fit": job("fit", fit, {"prior": start}),
        "approximate_posterior": job("approximate_posterior", approximation, {"previous": start}),
        "gate": job("gate", gate, {}),
    }
    if study.matrix_file:
        # The matrix counts by its contents, so that moving the study changes nothing.
        moved = {"settings": events | {"compensation": checksums[study.matrix_file]}, "seed": seed}
        jobs["prepare"]["fingerprint"] = job("prepare", moved, sources)["fingerprint"]
    if "fcs" in settings.exports:
        jobs["export_fcs"] = job("export_fcs", {}, {"source": sample.path})
    if "anndata" in settings.exports:
        jobs["export_anndata"] = job("export_anndata", {"sample": sample.summary()}, {})
    return {
        "name": sample.name,
        "fault": visit.fault,
        "previous": previous,
        "prior": previous if chained else None,
        "jobs": jobs,
    }


def _job(
    step: str, arguments: dict[str, Any], request: Request, contents: list[str] | None = None
) -> Job:
    version = ALGORITHM_VERSIONS["export" if step.startswith("export") else step]
    fingerprint = hashlib.sha256(json.dumps([version, arguments, contents]).encode())
    return {
        "arguments": arguments,
        "files": {},
        "fingerprint": fingerprint.hexdigest(),
        **request._asdict(),
    }


def _summary(study: Study) -> dict[str, Any]:
    """The study as the tables and the report need it, with no path of this machine."""
    settings = study.settings.model_dump(mode="json", by_alias=True)
    return {
        "title": study.settings.title,
        "simulated": study.settings.simulated,
        "settings": settings,
        "times": list(study.times),
        "time_positions": list(study.times.values()),
        "samples": [visit.sample.summary() for visit in study.visits],
        "excluded": [{"patient": row.patient, "time": row.time} for row in study.excluded],
        "contrasts": {
            name: contrast.model_dump(by_alias=True) for name, contrast in study.contrasts.items()
        },
    }
