"""A methods paragraph that says what this study's settings and results show was done."""

import json
from collections import Counter
from typing import Any

import numpy as np

from skewgate.cohort.study import StudySummary
from skewgate.cohort.visits import Visit, by_patient
from skewgate.events.transforms import Transform
from skewgate.report.style import signs
from skewgate.study.contrast_settings import Contrast
from skewgate.study.findings import counted
from skewgate.version import VERSION

_KERNELS = {"skew-t": "skew t", "skew-normal": "skew-normal", "normal": "normal"}
_POINT_ESTIMATES = {
    "f-measure": "best mean F-measure against the other draws",
    "binder": "least Binder loss",
    "vi": "least variation of information",
    "map": "highest posterior density",
}


def methods_paragraph(
    study: StudySummary,
    visits: list[Visit],
    atlas: dict[str, Any] | None = None,
    has_responders: bool = False,
) -> str:
    """Sentences to paste into a paper. `atlas` is what the page shows of the cell types."""
    settings = study.settings
    followed = len(visits) > len(by_patient(visits))
    sentences = [
        *_data(study, visits),
        *_model(settings, followed),
        *_populations(settings, followed),
        *(_cell_types(study, atlas) if atlas else []),
        *_phenotypes(settings, visits),
        *_contrasts(study, has_responders),
    ]
    if any(visit.has_gates for visit in visits):
        seen = " Those of the first visits were also the prior, so their scores are no test."
        sentences.append(
            "Populations were compared with manual gates by the F-measure."
            + (seen if settings["model"]["start_from"] == "gates" else "")
        )
    return " ".join(sentences)


def _listed(items: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


def _data(study: StudySummary, visits: list[Visit]) -> list[str]:
    settings = study.settings
    cells = int(np.median([visit["cells"].sum() for visit in visits]))
    sentences = [
        f"{counted(len(visits), 'simulated sample' if study.simulated else 'sample')} from "
        f"{counted(len(by_patient(visits)), 'patient')} {'were' if len(visits) > 1 else 'was'} "
        f"gated with skewgate {VERSION} ({'median ' * (len(visits) > 1)}{cells:,} cells fitted)."
    ]
    if study.excluded:
        sentences.append(f"The sample sheet excluded {len(study.excluded):,} more.")
    if settings["compensation"] not in ("auto", "none"):
        sentences.append(f"Events were compensated with the matrix in {settings['compensation']}.")
    elif settings["compensation"] == "auto" and any(map(_is_fcs, visits)):
        sentences.append("Files that held a spillover matrix were compensated with it.")
    else:
        sentences.append("No compensation was applied.")
    if cleaned := [entry["kind"].replace("dead", "dead cells") for entry in settings["clean"]]:
        kinds = _listed(list(dict.fromkeys(cleaned))).capitalize()
        sentences.append(f"{kinds} were removed where each file's events showed them.")
    gated = [
        name
        for gate in settings["keep"]
        for name in gate["markers"] or [gate["marker"] or f"{gate['gate']} of {gate['in']}"]
    ]
    if gated:
        sentences.append(f"Events were first gated on {_listed(list(dict.fromkeys(gated)))}.")
    if settings["clean_time"]:
        sentences.append("Unstable stretches of acquisition time were removed.")
    return [*sentences, _markers(visits)]


def _is_fcs(visit: Visit) -> bool:
    return visit.file.lower().removesuffix(".gz").endswith((".fcs", ".lmd"))


def _markers(visits: list[Visit]) -> str:
    panels = Counter((tuple(v.texts("marker")), v.attrs["transforms"]) for v in visits)
    (markers, specs), samples = panels.most_common(1)[0]
    scales: dict[str, list[str]] = {}
    for marker, spec in zip(markers, json.loads(specs), strict=True):
        scales.setdefault(_scale(Transform.from_spec(spec)), []).append(marker)
    used = "; ".join(f"{_listed(names)} ({scale})" for scale, names in scales.items())
    if samples == len(visits):
        return f"Cells were clustered on {used}."
    return (
        f"In {counted(samples, 'sample')}, cells were clustered on {used}; "
        "the others' markers or transforms differed."
    )


def _scale(transform: Transform) -> str:
    return {
        "none": "as stored, with no transform",
        "log": "log10 scale",
        "arcsinh": f"arcsinh scale, cofactor {transform.cofactor:g}",
        "logicle": f"logicle scale, T = {transform.t:.10g}, W = {transform.w:g}, "
        f"M = {transform.m:g}, A = {transform.a:g}",
    }[transform.kind]


def _model(settings: dict[str, Any], followed: bool) -> list[str]:
    model, sampler = settings["model"], settings["sampler"]
    sequential = followed and model["prior"] == "sequential"
    whose = "the patient’s first visit’s" if followed and not sequential else "its"
    start = {"vague": "a vague prior", "gates": f"a prior built from {whose} manual gates"}.get(
        model["start_from"], f"the prior stored in {model['start_from']}"
    )
    if model["entries"]:
        start += f", with {counted(len(model['entries']), 'expected population')} added"
    sentences = [
        "Each sample was modelled as a Dirichlet process mixture of multivariate "
        f"{_KERNELS[model['kernel']]} distributions (Hejblum et al., 2017), with at most "
        f"{model['max_components']} components.",
        f"Each patient’s first visit had {start}." if sequential else f"Each had {start}.",
    ]
    if sequential:
        approximation = settings["approximation"]
        estimate = {"map": "maximum a posteriori", "ml": "maximum likelihood"}
        widened = " and widened to allow for drift" * (approximation["constants"] == "default")
        sentences.append(
            "Each later visit’s prior was the posterior of the visit before, approximated by "
            f"{estimate[approximation['method']]} EM{widened}."
        )
    informed = model["start_from"] != "vague"
    first, later = (
        "warm-up until settled" if sweeps is None else f"{sweeps:,} warm-up sweeps"
        for sweeps in (sampler["later_warmup" if informed else "warmup"], sampler["later_warmup"])
    )
    warmup = f"{first} ({later} at later visits)" if sequential and later != first else first
    return [
        *sentences,
        f"The posterior was sampled by Markov chain Monte Carlo, in "
        f"{counted(sampler['chains'], 'chain')} of {warmup} "
        f"and {sampler['draws']:,} draws kept {counted(sampler['thin'], 'sweep')} apart "
        f"(seed {settings['seed']}). Intervals include the differences between the chains.",
    ]


def _populations(settings: dict[str, Any], followed: bool) -> list[str]:
    joined = (
        f"its components were joined into populations (resolution {settings['resolution']:g})"
        if settings["populations"] == "joined"
        else "each of its components was taken as a population"
    )
    tracked = " Populations were matched across each patient’s visits." * followed
    return [
        f"The draw with the {_POINT_ESTIMATES[settings['point_estimate']]} was the point "
        f"estimate, and {joined}.{tracked}",
        "Proportions are posterior means with 95 % credible intervals.",
    ]


def _cell_types(study: StudySummary, atlas: dict[str, Any]) -> list[str]:
    types = counted(sum(bool(each["ids"]) for each in atlas["types"]), "cell type")
    matched = f"matched across samples into {types}, blind to visit and group"
    if study.settings["atlas"] != "study":
        matched = f"assigned to the {types} of the atlas stored in {study.settings['atlas']}"
    return [
        f"After a linear alignment of each clustered marker, populations were {matched}.",
        *[f"Batches were given by the column {study.column('batch')}."]
        * bool(study.column("batch")),
        *["A control in each batch anchored the alignment."] * any(study.sheet.controls),
        "Types were split into subtypes wherever other patients’ cells reproduced the split.",
        *_reference(study.settings["reference"]),
        f"{sum(atlas['map']['sizes']):,} cells were mapped by {atlas['map']['method']}, "
        "for display only.",
    ]


def _reference(reference: str) -> list[str]:
    built_in = reference in ("auto", "human", "mouse")
    table = "skewgate’s built-in definitions" if built_in else f"the definitions in {reference}"
    return [f"Cells were named by {table}, where the panel allowed."] * (reference != "none")


def _phenotypes(settings: dict[str, Any], visits: list[Visit]) -> list[str]:
    if not settings["phenotypes"]:
        return []
    defined = [f"{name} ({_definition(rule)})" for name, rule in settings["phenotypes"].items()]
    sentences = [f"Phenotypes were defined as {_listed(defined)}."]
    given = [f"{marker} {_given(cut)}" for marker, cut in settings["thresholds"].items()]
    if given:
        sentences.append(f"Thresholds were set, in the instrument’s units, for {_listed(given)}.")
    found = any("found" in visit.texts("threshold_source") for visit in visits)
    if found and settings.get("cuts") == "study":
        sentences.append(
            f"{'The other thresholds' if given else 'Thresholds'} were found once, within each "
            "lineage, in the aligned cells of all samples, and moved with each sample’s alignment."
        )
    elif found:
        sentences.append(
            f"{'The other thresholds' if given else 'Thresholds'} were found at each patient’s "
            "first visit, at a valley, between populations or above the noise. At later visits "
            "they followed the instrument’s drift, and moved further only if they were ruled out."
        )
    return sentences


def _definition(rule: dict[str, Any]) -> str:
    parents = [rule["parent"]] if isinstance(rule["parent"], str) else rule["parent"]
    text = signs(rule["markers"] or f"each combination of {_listed(rule['combinations'])}")
    return text + (f" among {_listed(parents)}" if parents else "")


def _given(cut: float | dict[str, Any]) -> str:
    if not isinstance(cut, dict):
        return f"at {cut:,.10g}"
    if "tube" in cut:
        return f"at percentile {cut.get('percentile', 99.9):g} of the tube {cut['tube']}"
    return "by batch or by sample"


def _contrasts(study: StudySummary, has_responders: bool) -> list[str]:
    if not study.contrasts:
        return []
    contrasts = study.contrasts.values()
    sentences = [
        f"The study tested {_listed(list(dict.fromkeys(map(_question, contrasts))))}, with the "
        "patient as the unit. Shares were compared on the log-odds scale, with each count averaged "
        "over binomial subsamples of a common depth, in a random-effects model that takes in each "
        "sample’s uncertainty (Paule–Mandel variance between patients; two-sided Hartung–Knapp t "
        "test, inverted for the interval)."
    ]
    columns = list(dict.fromkeys(filter(None, (contrast.grouping for contrast in contrasts))))
    said = {
        f"Groups were compared by {_listed(columns or [''])} with Welch’s t test.": columns,
        "A course was tested by Simes’ method over all pairs of its visits, which were estimated "
        "in one linear mixed model where visits were missing.": any(c.over for c in contrasts),
        "Where asked, the baseline was a covariate.": any(
            c.baseline == "adjust" for c in contrasts
        ),
        "Survival was counted from the visit that was measured, and related to each value by a Cox "
        "model.": any(c.until for c in contrasts),
        "The batch was a covariate wherever the design allowed.": study.column("batch"),
        "Numbers of cells were compared as log ratios.": study.settings.get("counts"),
        "State markers were compared by their medians on the transformed scale, at a common number "
        "of cells.": study.settings.get("state_markers"),
        "P values were adjusted by the weighted Benjamini–Hochberg procedure within each contrast, "
        "effect and group, over all nodes and subsets.": True,
        "Primary endpoints were adjusted as a family of their own.": any(
            c.primary for c in contrasts
        ),
        "Responders were called from each patient’s counts, by a mixture model that patients "
        "share, at a false discovery rate of 5 %.": has_responders,
    }
    return sentences + [sentence for sentence, applies in said.items() if applies]


def _question(contrast: Contrast) -> str:
    text = "the difference" + (f" at visit {contrast.at}" if contrast.at else "")
    if contrast.start:
        text = f"the change from visit {contrast.start} to visit {contrast.end}"
    elif contrast.over:
        text = f"the course over visits {_listed(contrast.over)}"
    if contrast.outcome:
        outcome = f"survival ({contrast.until})" if contrast.until else contrast.outcome
        text = f"the link between {outcome} and {text.replace('the difference', 'the cells')}"
    if contrast.tubes:
        text += f" in {' against '.join(reversed(contrast.tubes))}"
    return text + (f" (adjusted for {_listed(contrast.adjust)})" if contrast.adjust else "")
