"""A methods paragraph that says what this study's settings and results show was done."""

import json
from collections import Counter
from typing import Any

import numpy as np

from skewgate.cohort.study import StudySummary
from skewgate.cohort.visits import Visit, by_patient
from skewgate.cuts.rules import find_marker
from skewgate.events.prepared import NOT_DRAWN
from skewgate.events.transforms import Transform
from skewgate.report.style import signs
from skewgate.settings import SamplerSettings
from skewgate.study.cautions import is_confounded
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
    # What follows what in a patient's chain of fits, if anything does.
    followed = "visit" * (len(visits) > len(by_patient(visits)))
    if len({(visit.patient, visit.time) for visit in visits}) < len(visits):
        followed = "tube"
    sentences = [
        *_data(study, visits),
        *_model(settings, followed),
        *_selection(settings, visits),
        *_populations(settings, followed),
        *_batches(study, bool(atlas)),
        *(_cell_types(study, atlas) if atlas else []),
        phenotypes_defined(settings),
        *_thresholds(study, visits, bool(atlas)),
        *_contrasts(study, bool(atlas), has_responders),
    ]
    if any(visit.has_gates for visit in visits):
        seen = " Those of the first visits were also the prior, so their scores are no test."
        sentences.append(
            "Populations were compared with manual gates by the F-measure."
            + (seen if settings["model"]["start_from"] == "gates" else "")
        )
    return " ".join(filter(None, sentences))


def quick_look(study: StudySummary, visits: list[Visit]) -> int | None:
    """The events to which `subsample` cut the samples, if it did cut any."""
    was_cut = any(json.loads(visit.attrs["excluded_by"]).get(NOT_DRAWN) for visit in visits)
    return study.settings.get("subsample") if was_cut else None


def _listed(items: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


def _data(study: StudySummary, visits: list[Visit]) -> list[str]:
    settings = study.settings
    cells = int(np.median([visit["cells"].sum() for visit in visits]))
    sentences = [
        f"{counted(len(visits), 'simulated sample' if study.simulated else 'sample')} from "
        f"{counted(len(by_patient(visits)), 'patient')} {'were' if len(visits) > 1 else 'was'} "
        f"gated with skewgate {VERSION} ({'median ' * (len(visits) > 1)}{cells:,} cells analysed)."
    ]
    if study.excluded:
        sentences.append(f"The sample sheet excluded {len(study.excluded):,} more.")
    if settings["compensation"] not in ("auto", "none"):
        sentences.append(f"Events were compensated with the matrix in {settings['compensation']}.")
    elif settings["compensation"] == "auto" and any(map(_is_fcs, visits)):
        sentences.append(
            "Files that held a spillover matrix were compensated with it, unless they already were."
        )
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
    if most := quick_look(study, visits):
        sentences.append(
            f"For a quick look, at most {most:,} of each sample’s remaining events were drawn at "
            "random, and the others were not analysed."
        )
    return [*sentences, _markers(visits), *_state_markers(settings, visits[0])]


def _is_fcs(visit: Visit) -> bool:
    return visit.file.lower().removesuffix(".gz").endswith((".fcs", ".lmd"))


def _markers(visits: list[Visit]) -> str:
    panels = Counter((tuple(v.texts("marker")), v.attrs["transforms"]) for v in visits)
    (markers, specs), samples = panels.most_common(1)[0]
    used = _by_scale(dict(zip(markers, map(Transform.from_spec, json.loads(specs)), strict=True)))
    if samples == len(visits):
        return f"Cells were clustered on {used}."
    return (
        f"In {counted(samples, 'sample')}, cells were clustered on {used}; "
        "the others' markers or transforms differed."
    )


def _state_markers(settings: dict[str, Any], visit: Visit) -> list[str]:
    spelt = (find_marker(x, list(visit.transforms)) for x in settings.get("state_markers", []))
    states = {marker: visit.transforms[marker] for marker in spelt if marker}
    return [f"State markers, which were not clustered, were {_by_scale(states)}."] * bool(states)


def _by_scale(transforms: dict[str, Transform]) -> str:
    scales: dict[str, list[str]] = {}
    for marker, transform in transforms.items():
        scales.setdefault(_scale(transform), []).append(marker)
    return "; ".join(f"{_listed(names)} ({scale})" for scale, names in scales.items())


def _scale(transform: Transform) -> str:
    return {
        "none": "as stored, with no transform",
        "log": "log10 scale",
        "arcsinh": f"arcsinh scale, cofactor {transform.cofactor:g}",
        "logicle": f"logicle scale, T = {transform.t:.10g}, W = {transform.w:g}, "
        f"M = {transform.m:g}, A = {transform.a:g}",
    }[transform.kind]


def _model(settings: dict[str, Any], followed: str) -> list[str]:
    model, sampler = settings["model"], settings["sampler"]
    sequential = followed and model["prior"] == "sequential"
    whose = f"the patient’s first {followed}’s" if followed and not sequential else "its"
    start = {"vague": "a vague prior", "gates": f"a prior built from {whose} manual gates"}.get(
        model["start_from"], f"the prior stored in {model['start_from']}"
    )
    if model["entries"]:
        start += f", with {counted(len(model['entries']), 'expected population')} added"
    sentences = [
        "Each sample was modelled as a Dirichlet process mixture of multivariate "
        f"{_KERNELS[model['kernel']]} distributions (Hejblum et al., 2017), with at most "
        f"{model['max_components']} components.",
        f"Each patient’s first {followed} had {start}." if sequential else f"Each had {start}.",
    ]
    if sequential:
        approximation = settings["approximation"]
        estimate = {"map": "maximum a posteriori", "ml": "maximum likelihood"}
        widened = " and widened to allow for drift" * (approximation["constants"] == "default")
        sentences.append(
            f"Each later {followed}’s prior was the posterior of the {followed} before, "
            f"approximated by {estimate[approximation['method']]} EM{widened}."
        )
    informed = model["start_from"] != "vague"
    first, later = (
        "warm-up until settled" if sweeps is None else f"{sweeps:,} warm-up sweeps"
        for sweeps in (sampler["later_warmup" if informed else "warmup"], sampler["later_warmup"])
    )
    warmup = f"{first} ({later} at later {followed}s)" if sequential and later != first else first
    return [
        *sentences,
        f"The posterior was sampled by Markov chain Monte Carlo, in "
        f"{counted(sampler['chains'], 'chain')} of {warmup} "
        f"and {sampler['draws']:,} draws kept {counted(sampler['thin'], 'sweep')} apart "
        f"(seed {settings['seed']}). Intervals include the differences between the chains.",
    ]


def _selection(settings: dict[str, Any], visits: list[Visit]) -> list[str]:
    sampler = SamplerSettings(**settings["sampler"])
    sizes = [int(visit["cells"].sum()) for visit in visits]
    swept = [sampler.swept(size) for size in sizes if sampler.swept(size) < size]
    return [
        f"In {counted(len(swept), 'large sample')} the chains ran on a weighted selection of about "
        f"{most:,} cells, which favoured small components and cells that the mixture explained "
        "badly; every cell was then labelled and counted."
        for most in swept[:1]
    ]


def _populations(settings: dict[str, Any], followed: str) -> list[str]:
    joined = (
        f"its components were joined into populations (resolution {settings['resolution']:g})"
        if settings["populations"] == "joined"
        else "each of its components was taken as a population"
    )
    tracked = f" Populations were matched across each patient’s {followed}s." * bool(followed)
    return [
        f"The draw with the {_POINT_ESTIMATES[settings['point_estimate']]} was the point "
        f"estimate, and {joined}.{tracked}",
        "Their proportions are posterior means with 95 % credible intervals.",
    ]


def _batches(study: StudySummary, has_atlas: bool) -> list[str]:
    if not (column := study.column("batch")):
        return ["No batch was declared."] * (len(study.samples) > 1)
    count = len(set(study.sheet.texts(column).tolist()) - {""})
    text = f"Samples were measured in {count} batch{'es' * (count != 1)} (the column {column})"
    if has_atlas and any(study.sheet.controls):
        text += ", which were aligned on a control sample wherever they had one"
    return [text + "."]


def _cell_types(study: StudySummary, atlas: dict[str, Any]) -> list[str]:
    types = counted(sum(bool(each["ids"]) for each in atlas["types"]), "cell type")
    aligned = "After a linear alignment of each clustered marker in each sample,"
    if study.settings["atlas"] != "study":
        stored = f"the {types} and the subtypes of the atlas stored in {study.settings['atlas']}"
        sentences = [f"{aligned} cells were assigned to {stored}."]
    else:
        sentences = [
            f"{aligned} populations were matched across samples into {types}, blind to visit and "
            "group.",
            "Types were split into subtypes where one half of the data reproduced a split that was "
            "found in the other (halves of the patients, or of the cells with fewer than four).",
        ]
    return [*sentences, *_reference(study.settings["reference"])]


def _reference(reference: str) -> list[str]:
    built_in = reference in ("auto", "human", "mouse")
    table = "skewgate’s built-in definitions" if built_in else f"the definitions in {reference}"
    return [f"Cells were named by {table}, where the panel allowed."] * (reference != "none")


def phenotypes_defined(settings: dict[str, Any]) -> str:
    defined = [f"{name} ({_definition(rule)})" for name, rule in settings["phenotypes"].items()]
    return f"Phenotypes were defined as {_listed(defined)}." if defined else ""


def _thresholds(study: StudySummary, visits: list[Visit], has_atlas: bool) -> list[str]:
    """The tree always has the study's cuts. Phenotypes have those too, or else each patient's."""
    settings, sentences = study.settings, []
    given = [f"{marker} {_given(cut)}" for marker, cut in settings["thresholds"].items()]
    if given:
        sentences.append(f"Thresholds were given, in the instrument’s units, for {_listed(given)}.")
    which = "Other thresholds" if given else "Thresholds"
    where = "at a valley, between populations, within a continuum or above the noise"
    of_study = bool(settings["phenotypes"]) and settings.get("cuts") == "study"
    if has_atlas:
        found = (
            f"were found once, in the aligned cells of all samples, {where}, and again within "
            "lineages whose cells showed a better one"
            if settings["atlas"] == "study"
            else "were those of the stored atlas, or each sample’s own for a marker that it lacked"
        )
        others = "the batch’s control" if any(study.sheet.controls) else ""
        sentences += [
            f"{which} for the tree’s names and subsets{' and the phenotypes' * of_study} {found}.",
            "In each sample, those of clustered markers moved with its alignment, and the others "
            + (f"only with {others}." if others else "stayed fixed."),
        ]
    if of_study or not any("found" in visit.texts("threshold_source") for visit in visits):
        return sentences
    patients = by_patient(visits).values()
    first = "each patient’s first sample" if len(visits) > len(patients) else "each sample"
    sentences.append(
        f"{which} for the phenotypes were found in {first}, {where}, and again within the parent’s "
        "cells where those showed one."
    )
    if any(len({visit.time for visit in own}) < len(own) for own in patients):
        sentences.append("The tubes of one visit shared them.")
    if any(own[0].time != own[-1].time for own in patients):
        sentences.append(
            "At later visits they followed the drift of the populations on their two sides, and "
            "moved further only if the new sample ruled them out."
        )
    return sentences


def _definition(rule: dict[str, Any]) -> str:
    parents = [rule["parent"]] if isinstance(rule["parent"], str) else rule["parent"]
    text = signs(rule["markers"] or f"each combination of {_listed(rule['combinations'])}")
    return text + (f" among {_listed(parents)}" if parents else "")


def _given(cut: float | dict[str, Any]) -> str:
    if not isinstance(cut, dict):
        return f"at {cut:,.10g}"
    ways = [f"at {cut['study']:,.10g}"] if cut.get("study") is not None else []
    if cut.get("tube"):
        ways.append(f"at percentile {cut.get('percentile', 99.9):g} of the tube {cut['tube']}")
    ways += [f"at {value:,.10g} in batch {name}" for name, value in cut.get("batches", {}).items()]
    ways += [f"at {value:,.10g} in {name}" for name, value in cut.get("samples", {}).items()]
    return ways[0] + f" ({', '.join(ways[1:])})" * (len(ways) > 1) if ways else "nowhere"


def _contrasts(study: StudySummary, has_atlas: bool, has_responders: bool) -> list[str]:
    if not study.contrasts:
        return []
    contrasts, layouts = study.contrasts.values(), study.layouts
    questions = _listed(list(dict.fromkeys(map(_question, contrasts))))
    columns = list(dict.fromkeys(filter(None, (contrast.grouping for contrast in contrasts))))
    family = "all phenotypes"
    if has_atlas:
        family = "all nodes of the tree and their subsets by one or two markers"
    said = {
        f"The study tested {questions}, with the patient as the unit.": True,
        "Shares were taken on the log-odds scale, with each count averaged over binomial "
        "subsamples of a common depth.": True,
        "They were compared in a random-effects model that takes in each sample’s uncertainty "
        "(Paule–Mandel variance between patients; two-sided Hartung–Knapp t test, inverted for the "
        "interval).": not all(c.until for c in contrasts),
        f"Groups were compared by {_listed(columns or [''])}, each with its own variance, as in "
        "Welch’s t test.": columns,
        "Visits of different patients were compared as groups.": any(
            x.contrast.between == "time" for x in layouts
        ),
        "Where patients crossed over, groups were compared within patients, with the period as a "
        "covariate.": any(layout.crossover for layout in layouts),
        "A course was tested by Simes’ method over all pairs of its visits, which were estimated "
        "in one linear mixed model where visits were missing.": any(c.over for c in contrasts),
        "Where asked, the baseline was a covariate.": any(
            c.baseline == "adjust" for c in contrasts
        ),
        "Survival was related to each value by a Cox model (Efron’s ties; the larger of Wald’s and "
        "the likelihood ratio’s p value), with patients at risk from the visit that was measured; "
        "Kaplan–Meier curves part them at the median, for display only.": any(
            c.until for c in contrasts
        ),
        _batch_in_tests(study): study.column("batch"),
        "Numbers of cells were compared as log ratios.": study.settings.get("counts"),
        "State markers were compared by their medians on the transformed scale, at a common number "
        "of cells; a fold change is that difference in the instrument’s units, from the "
        "reference’s median.": study.settings.get("state_markers"),
        "P values were adjusted by the weighted Benjamini–Hochberg procedure within each contrast, "
        f"effect and group, over {family}.": True,
        "Primary endpoints were adjusted as a family of their own.": any(
            c.primary for c in contrasts
        ),
        "Responders were called from each patient’s counts, by a mixture model that patients "
        "share, at a false discovery rate of 5 %.": has_responders,
    }
    return [sentence for sentence, applies in said.items() if applies]


def _batch_in_tests(study: StudySummary) -> str:
    confounded = [
        layout.name
        for layout in study.layouts
        if any(is_confounded(layout, question) for question in layout.questions())
    ]
    text = "The batch was a covariate wherever the compared samples differed in it"
    if confounded:
        text += f", except in tests of {_listed(confounded)}, with which it was confounded"
    return text + "."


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
