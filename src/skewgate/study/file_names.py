"""The patients, times and tubes that the names of a folder's files suggest."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from skewgate.study.tubes import is_control

_DATE = r"\d{4}-\d\d-\d\d"
_VISIT = re.compile(
    rf"(?<![^\W_])(?:{_DATE}"
    r"|(?:day|week|wk|month|visit|time|tp|[dwmvt])[-_ ]?\d+|\d+ ?(?:h|hrs?|min|dpi)"
    r"|baseline|screening|pre|post)(?![^\W_])",
    re.IGNORECASE,
)
_PERSON = r"(?:patient|donor|subject|subj|participant|volunteer|mouse|animal|pat|pt|id)"
_PATIENT = re.compile(rf"{_PERSON}[-_ ]?[a-z]?\d*[a-z]?|(?:p|hd|hc|hv)-?\d+", re.IGNORECASE)
# What an instrument adds: a tube's number, a well, a date.
_COUNTER = re.compile(
    rf"(?:(?:tube|specimen|well|run|part)[-_ ]?)?\d+|[A-P]\d\d?|{_DATE}|\(\d+\)", re.IGNORECASE
)
_NUMBERED = rf"(?:{_PERSON}|tube|specimen|well|part)[-_ ]\d+(?![^\W_])"

Column = tuple[str, ...]  # one word of each name


class Guess(NamedTuple):
    """A value for each file. `tubes` and `groups` are empty where the names have none."""

    patients: Column
    times: Column
    tubes: Column = ()
    groups: Column = ()

    @property
    def has_repeats(self) -> bool:
        """Whether several files seem to be one sample."""
        return not _tell_apart(self.patients, self.times, self.tubes)


def guess_visits(names: list[str]) -> Guess | None:
    """Split names such as P01_D7_002, P01/day3 or PBMC_patient1_Reference, unless in doubt."""
    times = tuple(map(_visit, names))
    if not all(times):
        return _from_words(names, ())
    rests = [_without(name, time) for name, time in zip(names, times, strict=True)]
    guess = _from_words(rests, times) or _from_whole_names(rests, times)
    if guess and any(map(is_control, guess.patients)):  # in D1_unstim, D1 is a donor
        return _from_words(names, ())
    return guess


def _from_words(names: list[str], times: Column) -> Guess | None:
    """A dash parts words only where nothing else does: it also joins BCR-XL and 01-003."""
    for gaps in ("_ ./", "-_ ./"):
        rows = [_words(name, gaps) for name in names]
        is_table = len(set(map(len, rows))) == 1
        guess = _from_columns(list(zip(*rows, strict=True)), times) if is_table else None
        if guess and (
            not _tell_apart(guess.patients) or all(map(_PATIENT.fullmatch, guess.patients))
        ):
            return guess
    return None


def _visit(name: str) -> str:
    """The one word that names a visit. A date does so only where nothing else does."""
    found = {match[0] for match in _VISIT.finditer(name)}
    for lesser in (_DATE, r"\d+ ?(?:h|hrs?|min)"):
        found = {time for time in found if not re.fullmatch(lesser, time)} or found
    return found.pop() if len(found) == 1 else ""


def _without(name: str, time: str) -> str:
    return _VISIT.sub(lambda match: "/" if match[0] == time else match[0], name)


def _words(name: str, gaps: str) -> list[str]:
    words = re.findall(rf"(?i:{_NUMBERED})|{_DATE}|[^{gaps}]+", name)
    words = [word.strip("-") for word in words if word.strip("-")]
    # A folder's name may come again in its files'.
    return [w for i, w in enumerate(words) if w.isdecimal() or w not in words[:i]]


def _tell_apart(*columns: Column) -> bool:
    given = list(filter(None, columns))
    return len(set(zip(*given, strict=True))) == len(given[0])


def _joined(columns: Sequence[Column]) -> Column:
    return tuple(map("_".join, zip(*columns, strict=True)))


def _from_columns(columns: list[Column], times: Column) -> Guess | None:
    """Each word has one meaning in all the names: the patient, a condition, a counter, or none."""
    varying = [column for column in columns if len(set(column)) > 1]
    repeating = [column for column in varying if not _tell_apart(column)]
    named = [column for column in columns if all(map(_PATIENT.fullmatch, column))]
    numbered = [column for column in repeating if all(re.search(r"\d", word) for word in column)]
    # Words come before bare numbers, which may be counters that start again each day.
    numbered.sort(key=lambda column: all(map(str.isdecimal, column)))
    unlike_tubes = [column for column in repeating if not any(map(is_control, column))]
    patients = next(iter([c for c in named if c in varying] + named + numbered + unlike_tubes), ())
    if not patients:
        return None
    if times and not named and all(map(str.isdecimal, patients)):
        patients = next((c for c in unlike_tubes if _tell_apart(c, times)), patients)
    identity = [patients]
    conditions: list[Column] = []
    groups: list[Column] = []
    others = [column for column in varying if column != patients]
    for column in sorted(others, key=lambda column: all(map(_COUNTER.fullmatch, column))):
        known = (*identity, times, *conditions)
        is_counter = all(map(_COUNTER.fullmatch, column))
        tells_more = len(set(zip(*filter(None, known), column, strict=True))) > len(
            set(zip(*filter(None, known), strict=True))
        )
        if not tells_more or (is_counter and _tell_apart(column)):
            is_fixed = len(set(zip(patients, column, strict=True))) == len(set(patients))
            groups += [column] * (is_fixed and not is_counter and not _tell_apart(column))
        elif any(map(is_control, column)):
            conditions.append(column)
        elif is_counter or columns.index(column) < columns.index(patients):
            identity.append(column)
        else:
            conditions.append(column)
    patients = _joined(sorted(identity, key=columns.index))
    if len(set(times)) < 2 and conditions:  # with no visits, the conditions are what is compared
        return Guess(patients, _joined(conditions), (), _joined(groups))
    return Guess(patients, times, _joined(conditions), _joined(groups)) if times else None


def _from_whole_names(rests: list[str], times: Column) -> Guess | None:
    """All that is not the time is the patient, less a last number that only counts the tubes."""
    rows = [_words(rest, "/") for rest in rests]
    patients = tuple(
        "_".join(dict.fromkeys(filter(None, (w.strip("-_ .") for w in row)))) for row in rows
    )
    shorter = tuple(
        re.sub(r"(?<=.)[-_ .](?:tube[-_ ]?)?\d{3}$", "", p, flags=re.I) for p in patients
    )
    if len(set(shorter)) < len(set(patients)) and _tell_apart(shorter, times):
        patients = shorter
    # D1 and D2 alone may as well be donors as days.
    is_certain = all(
        patient or len(re.sub(r"[\W\d_]", "", time)) != 1
        for patient, time in zip(patients, times, strict=True)
    )
    if not is_certain or not _tell_apart(patients, times):
        return None
    return Guess(tuple(patient or "patient" for patient in patients), times)
