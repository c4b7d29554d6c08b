"""Whether a column of the sheet holds what a key takes it for."""

import re
from collections import defaultdict
from collections.abc import Iterable

from skewgate.errors import SkewgateError
from skewgate.study.columns import GROUPED, NAME, QUANTITY, Sheet, number
from skewgate.study.findings import Findings, listed, suggestion
from skewgate.study.outcomes import CENSORED, HAPPENED
from skewgate.study.sheet import refuse_twins
from skewgate.study.study_file import StudyFile

_MOST_CODES = 6  # whole numbers with no more values than this may be codes, as of sites


def require_column(typed: str, key: str, sheet: Sheet) -> str:
    """The column as the sheet spells it."""
    column, extra = sheet.spelt(typed), list(sheet.rows[0].columns)
    if (
        column is None
        or column == "patient"
        or (column == "time" and key not in ("by", "adjust", "between"))
    ):
        advice = suggestion(typed, extra) or (
            f" Choose from {listed(extra)}." if extra else " Add it."
        )
        raise SkewgateError(f"`{key}`: the sheet has no extra column `{typed}`.{advice}")
    refuse_twins(column, sheet.texts(column).tolist())
    return column


def check_columns(source: StudyFile, sheet: Sheet, findings: Findings) -> None:
    """The patients' ids, the types that the user has declared, and the column of `counts`."""
    settings, where = source.settings, source.document.where
    slips = likely_slips("patient", (row.patient for row in sheet.rows))
    findings.warnings += [f"{settings.samples}: {text}" for text in slips]
    for typed, kind in settings.columns.items():
        with findings.collect(where("columns", typed)):
            column = require_column(typed, "columns", sheet)
            if kind == QUANTITY:
                check_quantity(column, sheet)
    if settings.counts is None or (named := settings.counts.column) is None:
        return
    with findings.collect(where("counts")):
        column = require_column(named, "counts", sheet)
        check_quantity(column, sheet, often_thousands=True)
        values = sheet.numbers(column, by_sample=True)
        names = [f"{row.patient} at {row.time}" for row in sheet.rows]
        if wrong := [name for name, value in zip(names, values, strict=True) if value <= 0]:
            raise SkewgateError(
                f"`{column}` is not above zero for {listed(wrong, 4)}. "
                "Correct it, or leave it empty."
            )
        lacking = [
            name
            for name, x, control in zip(names, values, sheet.controls, strict=True)
            if not (x > 0 or control)
        ]
        if lacking:
            findings.warnings.append(
                f"{where('counts')}: `{column}` is empty for {listed(lacking, 4)}. Such samples "
                "are left out of the tests of absolute counts."
            )


def likely_slips(column: str, texts: Iterable[str]) -> list[str]:
    """A warning of values that differ only in a space or in a last full stop or comma."""
    spellings = defaultdict(list)
    for text in dict.fromkeys(filter(None, texts)):
        spellings[re.sub(r"\s|[.,;:]+$", "", text)].append(f"`{text}`")
    twins = [" and ".join(same) for same in spellings.values() if len(same) > 1]
    said = f"in `{column}`, {listed(twins, 4)} are taken to differ. If not, spell them alike."
    return [said] * bool(twins)


def check_quantity(column: str, sheet: Sheet, often_thousands: bool = False) -> None:
    """Refuse words, and numbers that can be read in two ways."""
    texts = sheet.values(column)
    if not texts:
        raise SkewgateError(f"`{column}` is empty. Fill it in, or take it out of the study.")
    if words := [text for text in texts if number(text) is None]:
        raise SkewgateError(
            f"`{column}` must hold numbers, and has {listed(words, 4)}. Make those numbers, leave "
            "them empty, or list them under `missing`."
        )
    marked = [text for text in texts if {",", "."} & set(text)]
    unclear = [text for text in marked if re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", text)]
    marks = {mark for text in marked for mark in ",." if mark in text}
    mixed = len(marks) > 1 or any(map(GROUPED.fullmatch, texts))
    alone = unclear == marked and (often_thousands or marks == {","} or marked != texts)
    if unclear and (mixed or alone):
        raise SkewgateError(
            f"in `{column}`, {listed(unclear, 3)} could be thousands or a fraction. Write "
            "thousands with no mark, and a fraction with a fourth decimal, as in 1.2500."
        )


def check_covariate(column: str, sheet: Sheet) -> list[str]:
    """Refuse a column of numbers with a stray word, which would make each number a category."""
    texts = sheet.values(column)
    declared = column in map(sheet.spelt, sheet.settings["columns"])
    words = [text for text in texts if number(text) is None]
    if not texts:
        raise SkewgateError(f"`{column}` is empty. Fill it in, or take it out of `adjust`.")
    if words and len(texts) - len(words) > max(len(words), 2) and not declared:
        raise SkewgateError(
            f"`{column}` holds numbers, and also {listed(words)}. Make those numbers too, or leave "
            "them empty."
        )
    if sheet.kind(column) == NAME:
        return []
    check_quantity(column, sheet)
    in_a_row = all(text.isdigit() for text in texts) and _span(texts) == len(texts)
    if 2 < len(texts) <= _MOST_CODES and in_a_row and not declared:
        return [
            f"`{column}` is adjusted for as a quantity. If {listed(texts)} are codes, write "
            f"`columns: {{{column}: name}}`."
        ]
    return []


def check_events(column: str, sheet: Sheet) -> None:
    """A 1 and a 2, say, could be either way round."""
    if unknown := [x for x in sheet.values(column) if x.casefold() not in (*HAPPENED, *CENSORED)]:
        raise SkewgateError(
            f"`{column}` has {listed(unknown, 4)}. Write 1 or yes where the event happened, and 0 "
            "or no where it had not by the last follow-up."
        )


def _span(texts: list[str]) -> int:
    return max(map(int, texts)) - min(map(int, texts)) + 1
