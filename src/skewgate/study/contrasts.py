"""Whether the study's contrasts fit its sheet."""

from collections import Counter, defaultdict
from collections.abc import Collection

import numpy as np

from skewgate.errors import SkewgateError
from skewgate.naming.reference import NODE_ID, WORDS, built_in_names, loosely
from skewgate.study.cautions import cautions
from skewgate.study.column_checks import (
    check_covariate,
    check_events,
    check_quantity,
    likely_slips,
    require_column,
)
from skewgate.study.columns import QUANTITY, Sheet
from skewgate.study.contrast_settings import Contrast
from skewgate.study.designs import Layout, changes_group, is_unpaired, lay_out, pool
from skewgate.study.findings import Findings, counted, listed, suggestion
from skewgate.study.schema import StudySettings
from skewgate.study.sheet import Sample
from skewgate.study.study_file import StudyFile

_LEAST_EVENTS = 3


def check_contrasts(
    study: StudyFile, sheet: Sheet, rows: list[Sample], findings: Findings
) -> dict[str, Contrast]:
    """The contrasts that can be computed now, with columns spelt as the sheet spells them.

    `rows` has the excluded ones too.
    """
    settings = study.settings
    known_times = dict.fromkeys([*(settings.time_order or []), *(row.time for row in rows)])
    sampled = set(sheet.texts("time")[~sheet.controls])
    ready = {}
    for name, contrast in settings.contrasts.items():
        place = f"{study.document.where('contrasts', name)}: contrast `{name}`"
        with findings.collect(place):
            spelt = _with_columns(contrast, sheet)
            _check_times(spelt, known_times, sheet)
            _check_tubes(contrast, sheet.named_by("tubes"), rows)
            _check_primary(contrast, settings)
            so_far = [time for time in contrast.times if time in sampled]
            if len(so_far) < min(len(contrast.times), 2):
                findings.warnings.append(f"{place} is left out until its times have samples.")
                continue
            spelt = spelt.model_copy(update={"over": so_far} if contrast.over else {})
            _check_groups(spelt, sheet)
            said = [text for column in spelt.adjust for text in check_covariate(column, sheet)]
            if spelt.grouping and not spelt.groups:
                said += likely_slips(spelt.grouping, sheet.values(spelt.grouping))
            if spelt.paired is None and is_unpaired(spelt, sheet):
                said.append("each patient has one visit, so the visits are compared as groups.")
            for layout in lay_out({name: spelt}, sheet):
                _check_outcome(layout)
                said += cautions(layout)
                if contrast.between and not layout.questions():
                    _refuse_nested(layout)
                    said.append(f"`{spelt.between}` has fewer than two groups to compare.")
            findings.warnings += [f"{place}: {text}" for text in dict.fromkeys(said)]
            ready[name] = spelt
    return ready


def _check_times(contrast: Contrast, known: Collection[str], sheet: Sheet) -> None:
    if len(set(contrast.times)) < len(contrast.times):
        raise SkewgateError("it names the same time twice. Name different visits.")
    for time in contrast.times:
        if time not in known:
            raise SkewgateError(
                f"the time `{time}` is not one of {listed(known)}. Spell it as the sheet does, or "
                "list it in `time_order` if the visit is still to come."
            )
    rows = [row for row, control in zip(sheet.rows, sheet.controls, strict=True) if not control]
    visits = {(row.patient, row.time) for row in rows}
    several = len(visits) > len({patient for patient, _ in visits})
    if not contrast.times and several and not changes_group(contrast, sheet):
        raise SkewgateError(
            f"patients have several visits. Name one of {listed(known)} with `at`, as in "
            f"`at: {next(iter(known))}`."
        )
    if is_unpaired(contrast, sheet) and (
        contrast.trend or contrast.baseline == "adjust" or contrast.outcome
    ):
        raise SkewgateError(
            "its visits are of different patients, so there is no patient's change to follow. "
            "Remove `trend` or `baseline`. For a slope, put the times in a column and use `with`."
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
    if len(contrast.tubes) == 1 and not (
        contrast.between or contrast.outcome or len(contrast.times) > 1
    ):
        raise SkewgateError("one tube at one visit compares nothing. Name two in `tubes`.")
    known = dict.fromkeys(sample.columns[column] for sample in samples)
    for tube in contrast.tubes:
        if tube not in known:
            raise SkewgateError(
                f"the tube `{tube}` is not one of {listed(known)}.{suggestion(tube, known)}"
            )


def _check_primary(contrast: Contrast, settings: StudySettings) -> None:
    """The names of a stored atlas or of the user's reference are known only once it is read."""
    if settings.atlas not in ("study", "none") or settings.reference not in WORDS:
        return
    given = [] if isinstance(settings.cell_types, str) else list(settings.cell_types)
    known = [
        *settings.phenotypes,
        *([*given, *built_in_names()] if settings.atlas == "study" else []),
    ]
    for name in contrast.primary if settings.cell_types != "gates" else []:
        first = name.partition(":")[0].partition(" of ")[0]
        if not NODE_ID.match(name) and not {loosely(name), loosely(first)} & {*map(loosely, known)}:
            raise SkewgateError(
                f"`primary`: {name} is no phenotype and no name of the tree."
                f"{suggestion(name, known) or ' Define it under `phenotypes`.'}"
            )


def _with_columns(contrast: Contrast, sheet: Sheet) -> Contrast:
    typed = contrast.model_dump(include={"between", "by", "quantity", "until", "event", "since"})
    keys = {
        k: require_column(v, k.replace("quantity", "with"), sheet) for k, v in typed.items() if v
    }
    adjust = list(dict.fromkeys(require_column(name, "adjust", sheet) for name in contrast.adjust))
    for column, count in Counter([*keys.values(), *adjust]).items():
        if count > 1:
            where = [
                key.replace("quantity", "with") for key, name in keys.items() if name == column
            ]
            raise SkewgateError(
                f"`{column}` is under both `{where[0]}` and `{[*where, 'adjust'][1]}`. Keep one."
            )
    for key in keys.keys() & {"quantity", "until", "since"}:
        check_quantity(keys[key], sheet)
    if "event" in keys:
        check_events(keys["event"], sheet)
    return contrast.model_copy(update=keys | {"adjust": adjust})


def _check_groups(contrast: Contrast, sheet: Sheet) -> None:
    for column in filter(None, (contrast.between, contrast.by)):
        if sheet.kind(column) == QUANTITY:
            raise SkewgateError(
                f"`{column}` holds a quantity, and not groups: it has "
                f"{counted(len(sheet.values(column)), 'different number')}. For a slope, write "
                f"`with: {column}`. If they are groups, write `columns: {{{column}: name}}`."
            )
    if not contrast.grouping:
        return
    values = sheet.values(contrast.grouping)
    if not values and (contrast.against or contrast.pairs or contrast.groups):
        raise SkewgateError(f"`{contrast.grouping}` is empty. Fill in each patient's group.")
    pooled = [value for own in contrast.groups.values() for value in own]
    if twice := [value for value, count in Counter(pooled).items() if count > 1]:
        raise SkewgateError(f"`groups` has `{twice[0]}` twice. Keep one.")
    named = list(dict.fromkeys(pool(np.array(values), contrast.groups).tolist()))
    chosen = [
        *filter(None, [contrast.against]),
        *(x for pair in contrast.pairs or [] for x in pair),
    ]
    for typed, known in ((pooled, values), (chosen, named)):
        if unknown := [value for value in typed if value not in known]:
            raise SkewgateError(
                f"`{contrast.grouping}` has no group `{unknown[0]}`."
                f"{suggestion(unknown[0], known) or f' Choose from {listed(known)}.'}"
            )
    if changes_group(contrast, sheet):
        _check_crossover(contrast, sheet)
    elif not is_unpaired(contrast, sheet):
        _check_one_group_each(contrast, sheet)


def _check_crossover(contrast: Contrast, sheet: Sheet) -> None:
    texts = pool(sheet.texts(contrast.between, by_sample=True), contrast.groups)
    visits = {
        (row.patient, text, row.time) for row, text in zip(sheet.rows, texts, strict=True) if text
    }
    repeated = [key for key, count in Counter(visit[:2] for visit in visits).items() if count > 1]
    if repeated or contrast.by:
        whose = (
            f"patient {min(repeated)[0]} has several visits in `{min(repeated)[1]}`"
            if repeated
            else "it has `by`"
        )
        raise SkewgateError(
            f"patients change `{contrast.between}` between visits, as in a crossover, and {whose}. "
            "A crossover compares one visit in each group, and takes no `by`: leave the column "
            "empty at the other visits, or name one visit with `at`."
        )


def _check_one_group_each(contrast: Contrast, sheet: Sheet) -> None:
    for column in filter(None, (contrast.between, contrast.by)):
        groups = defaultdict(set)
        for row, text in zip(sheet.rows, sheet.texts(column, by_sample=True), strict=True):
            if text and row.time in (contrast.times or [row.time]):
                groups[row.patient].add(text)
        mixed = [f"{who} ({listed(sorted(own))})" for who, own in groups.items() if len(own) > 1]
        if mixed and column != "time":
            raise SkewgateError(
                f"`{column}` differs between the rows of patient {listed(mixed)}. Give each "
                f"patient one group; or, for a crossover, write `between: {column}` and no visits."
            )


def _refuse_nested(layout: Layout) -> None:
    """Of a contrast with nothing to compare. With one group so far, it may yet have more."""
    asked = layout.contrast
    if asked.by and len(set(layout.groups().tolist()) - {""}) > 1:
        raise SkewgateError(
            f"no `{asked.by}` has two groups of `{asked.between}` to compare, so the effects of "
            "the two cannot be told apart. Remove `by`."
        )


def _check_outcome(layout: Layout) -> None:
    asked = layout.contrast
    if not asked.outcome:
        return
    (question,) = layout.questions()
    (part,) = question.parts
    values = layout.sheet.numbers(asked.outcome)[part.samples[:, -1]]
    needed = (
        np.linalg.matrix_rank(part.design.matrix) + 1 + (part.baseline is not None)
        if len(values)
        else 3
    )
    if len(values) < needed or np.ptp(values) == 0:
        raise SkewgateError(
            f"{counted(len(values), 'patient')} with the samples and a `{asked.outcome}` cannot "
            f"show how the two go together. It takes {max(needed, 3)} or more, who differ in it."
        )
    if question.survival and question.survival.event.sum() < max(_LEAST_EVENTS, needed - 1):
        raise SkewgateError(
            f"`{asked.event}` shows {counted(int(question.survival.event.sum()), 'event')} among "
            f"its patients. Survival takes {_LEAST_EVENTS} or more, and one for each covariate."
        )
