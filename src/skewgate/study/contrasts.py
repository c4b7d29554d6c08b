"""Whether the study's contrasts fit its sheet."""

from collections import defaultdict
from collections.abc import Collection

from skewgate.errors import SkewgateError
from skewgate.study.findings import Findings, listed, suggestion
from skewgate.study.schema import Contrast
from skewgate.study.sheet import Sample, refuse_twins
from skewgate.study.study_file import StudyFile


def check_contrasts(
    study: StudyFile, samples: list[Sample], findings: Findings
) -> dict[str, Contrast]:
    """The contrasts that can be computed now, with `by` spelt as the sheet spells it."""
    settings = study.settings
    if settings.contrasts and not settings.phenotypes and "phenotypes" not in study.refused:
        findings.problems.append(
            f"{study.document.where('contrasts')}: a contrast compares phenotypes, and the study "
            "has none. Add some, such as `phenotypes: {helper: CD3+ CD4+}`."
        )
    included = [sample for sample in samples if not sample.excluded]
    known_times = dict.fromkeys([*(settings.time_order or []), *(row.time for row in samples)])
    ready = {}
    for name, contrast in settings.contrasts.items():
        place = f"{study.document.where('contrasts', name)}: contrast `{name}`"
        with findings.collect(place):
            _check_times(contrast, known_times)
            by = _group_column(contrast.by, included) if contrast.by else None
            if {contrast.start, contrast.end} <= {sample.time for sample in included}:
                ready[name] = contrast.model_copy(update={"by": by})
            else:
                findings.warnings.append(f"{place} is left out until both its times have samples.")
    return ready


def _check_times(contrast: Contrast, known: Collection[str]) -> None:
    if contrast.start == contrast.end:
        raise SkewgateError("`from` and `to` are the same time. Name two visits.")
    for time in (contrast.start, contrast.end):
        if time not in known:
            raise SkewgateError(
                f"the time `{time}` is not one of {listed(known)}. Spell it as the sheet does, or "
                "list it in `time_order` if the visit is still to come."
            )


def _group_column(typed: str, samples: list[Sample]) -> str:
    columns = {name.casefold(): name for name in samples[0].columns}
    column = columns.get(typed.casefold())
    if column is None:
        advice = suggestion(typed, columns.values()) or " Add it, or remove `by`."
        raise SkewgateError(f"the sheet has no extra column `{typed}`.{advice}")
    refuse_twins(column, (sample.columns[column] for sample in samples))
    groups = defaultdict(set)
    for sample in samples:
        if sample.columns[column]:
            groups[sample.patient].add(sample.columns[column])
    mixed = [f"{who} ({listed(sorted(own))})" for who, own in groups.items() if len(own) > 1]
    if mixed:
        raise SkewgateError(
            f"`{column}` differs between the rows of patient {listed(mixed)}. "
            "Give each patient one group."
        )
    return column
