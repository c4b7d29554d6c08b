"""Whether the study's contrasts fit its sheet."""

import re
from collections import defaultdict
from collections.abc import Collection

from skewgate.errors import SkewgateError
from skewgate.study.cautions import cautions
from skewgate.study.contrast_settings import Contrast
from skewgate.study.designs import MISSING, lay_out, number
from skewgate.study.findings import Findings, listed, suggestion
from skewgate.study.sheet import Sample, refuse_twins
from skewgate.study.study_file import StudyFile

_MOST_CODES = 6  # whole numbers with no more values than this may be codes, as of sites


def check_contrasts(
    study: StudyFile, samples: list[Sample], findings: Findings
) -> dict[str, Contrast]:
    """The contrasts that can be computed now, with columns spelt as the sheet spells them."""
    settings = study.settings
    included = [sample for sample in samples if not sample.excluded]
    known_times = dict.fromkeys([*(settings.time_order or []), *(row.time for row in samples)])
    sampled = {sample.time for sample in included}
    columns = {name.casefold(): name for name in included[0].columns}
    tubes, batch = (
        columns.get((getattr(settings, key, None) or "").casefold()) for key in ("tubes", "batch")
    )
    ready = {}
    for name, contrast in settings.contrasts.items():
        place = f"{study.document.where('contrasts', name)}: contrast `{name}`"
        with findings.collect(place):
            _check_times(contrast, known_times, included)
            _check_tubes(contrast, tubes, samples)
            spelt = _with_columns(contrast, included)
            so_far = [time for time in contrast.times if time in sampled]
            if len(so_far) < min(len(contrast.times), 2):
                findings.warnings.append(f"{place} is left out until its times have samples.")
                continue
            ready[name] = spelt.model_copy(update={"over": so_far} if contrast.over else {})
            said = [text for column in spelt.adjust for text in _check_covariate(column, included)]
            for layout in lay_out({name: ready[name]}, included, tubes):
                said += cautions(layout, batch)
                if contrast.between and not layout.questions():
                    said.append(f"`{spelt.between}` has fewer than two groups to compare.")
            findings.warnings += [f"{place}: {text}" for text in dict.fromkeys(said)]
    return ready


def _check_times(contrast: Contrast, known: Collection[str], samples: list[Sample]) -> None:
    if len(set(contrast.times)) < len(contrast.times):
        raise SkewgateError("it names the same time twice. Name different visits.")
    for time in contrast.times:
        if time not in known:
            raise SkewgateError(
                f"the time `{time}` is not one of {listed(known)}. Spell it as the sheet does, or "
                "list it in `time_order` if the visit is still to come."
            )
    visits = {(sample.patient, sample.time) for sample in samples}
    if not contrast.times and len(visits) > len({patient for patient, _ in visits}):
        raise SkewgateError(
            f"patients have several visits. Name one of {listed(known)} with `at`, as in "
            f"`at: {next(iter(known))}`."
        )


def _check_tubes(contrast: Contrast, column: str | None, samples: list[Sample]) -> None:
    if not contrast.tubes:
        return
    if not column:
        raise SkewgateError(
            "it names `tubes`, and the study has none. Name the sheet's column that tells a "
            "visit's tubes apart, as in `tubes: stimulus` at the top level."
        )
    if len(set(contrast.tubes)) < len(contrast.tubes):
        raise SkewgateError("it names the same tube twice. Name the control, then the other.")
    if len(contrast.tubes) == 1 and not (contrast.between or len(contrast.times) > 1):
        raise SkewgateError("one tube at one visit compares nothing. Name two in `tubes`.")
    known = dict.fromkeys(sample.columns[column] for sample in samples)
    for tube in contrast.tubes:
        if tube not in known:
            raise SkewgateError(
                f"the tube `{tube}` is not one of {listed(known)}.{suggestion(tube, known)}"
            )


def _with_columns(contrast: Contrast, samples: list[Sample]) -> Contrast:
    key = "between" if contrast.between else "by"
    grouping = _column(contrast.grouping, key, samples) if contrast.grouping else None
    adjust = list(dict.fromkeys(_column(name, "adjust", samples) for name in contrast.adjust))
    if grouping in adjust:
        raise SkewgateError(f"`{grouping}` is under both `{key}` and `adjust`. Keep one.")
    if grouping:
        # Groups are compared at one visit, so a patient may change group between visits.
        rows = [row for row in samples if not contrast.between or contrast.at in (None, row.time)]
        _check_groups(grouping, rows)
    return contrast.model_copy(update={key: grouping, "adjust": adjust})


def _column(typed: str, key: str, samples: list[Sample]) -> str:
    columns = {name.casefold(): name for name in samples[0].columns}
    column = columns.get(typed.casefold())
    if column is None:
        advice = suggestion(typed, columns.values()) or f" Add it, or remove it from `{key}`."
        raise SkewgateError(f"the sheet has no extra column `{typed}`.{advice}")
    refuse_twins(column, (sample.columns[column] for sample in samples))
    return column


def _check_groups(column: str, samples: list[Sample]) -> None:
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


def _check_covariate(column: str, samples: list[Sample]) -> list[str]:
    """Refuse a column of numbers with a stray word, which would make each number a category."""
    texts = sorted(
        {s.columns[column] for s in samples if s.columns[column].casefold() not in MISSING}
    )
    words = [text for text in texts if number(text) is None]
    if words and len(texts) - len(words) > max(len(words), 2):
        raise SkewgateError(
            f"`{column}` holds numbers, and also {listed(words)}. Make those numbers too, or leave "
            "them empty."
        )
    marked = [text for text in texts if not words and {",", "."} & set(text)]
    unclear = [text for text in marked if re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", text)]
    marks = {mark for text in marked for mark in ",." if mark in text}
    if unclear and (len(marks) > 1 or (unclear == marked and (marks == {","} or marked != texts))):
        raise SkewgateError(
            f"in `{column}`, {listed(unclear, 3)} could be thousands or a fraction. Write "
            "thousands with no mark, and a fraction with a fourth decimal, as in 1.2500."
        )
    if not texts:
        raise SkewgateError(f"`{column}` is empty. Fill it in, or take it out of `adjust`.")
    if 2 < len(texts) <= _MOST_CODES and all(
        text.isdigit() and int(text) <= len(texts) for text in texts
    ):
        return [
            f"`{column}` is adjusted for as a quantity. If {listed(texts)} are codes, put a "
            "letter before each."
        ]
    return []
