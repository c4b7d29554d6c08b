"""The patients, times and tubes that the names of a folder's files suggest."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from skewgate.study.starting.meaning import Meaning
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
# Labs count their animals and replicates afresh in each group; people keep one number.
_REPLICATE = re.compile(
    r"(?:mouse|rat|animal|m|rep(?:licate)?|r|sample|s|tube|specimen|well|no?)?[-_ #]?\d+", re.I
)
_GROUP = re.compile(
    r"healthy|h[cdv]|cases?|disease\w*|sick|(?:un)?infected|covid\w*|placebo|drug|active|sham|mock"
    r"|vaccin\w+|wt|ko|het|wild.?type|mutant|(?:fe)?male|young|old|aged|mild|severe|n?r"
    r"|(?:non.?)?responders?|(?:group|arm|cohort)[-_ ]?\w*",
    re.IGNORECASE,
)
# What one subject gives several of.
_MATERIAL = re.compile(
    r"(?:whole|cord)?.?blood|wb|pb(?:mcs?)?|(?:bone)?.?marrow|bm|spleen|spl|(?:lymph)?.?node|[dm]?ln"
    r"|thymus|tonsil|lung|balf?|liver|kidney|gut|colon|ileum|skin|brain|csf|ascites|tumou?r|tils?"
    r"|fresh|frozen|thawed|(?:rep(?:licate)?|run|tube|panel)[-_ ]?\d+",
    re.IGNORECASE,
)
_LETTER_OR_REPLICATE = re.compile(r"[a-z]|(?:mouse|rat|animal|rep(?:licate)?)[-_ ]?\d+", re.I)
_MOST_IN_A_GROUP = 30  # a higher number that files share is a subject's own

Column = tuple[str, ...]  # one word of each name


class Guess(NamedTuple):
    """A value for each file. `tubes` and `groups` are empty where the names have none."""

    patients: Column
    times: Column
    tubes: Column = ()
    groups: Column = ()
    doubt: tuple[str, ...] = ()  # the words that were taken for groups, and may be visits

    @property
    def has_repeats(self) -> bool:
        """Whether several files seem to be one sample."""
        return not _tell_apart(self.patients, self.times, self.tubes)


def guess_visits(names: list[str], meaning: Meaning | None = None) -> Guess | None:
    """Split names such as P01_D7_002, P01/day3 or PBMC_patient1_Reference, unless in doubt.

    Mock_01 and WNV_01 are one patient only if `meaning` says so.
    """
    if (paired := _as_pairs(names)) is None:
        return None
    if _are_swapped(paired):
        paired = paired._replace(patients=paired.times, times=paired.patients)
    words = paired.tubes or paired.times
    if len(set(words)) < 2 or _tell_apart(paired.patients):
        return paired
    are_visits = not paired.tubes and all(map(_VISIT.fullmatch, words))
    ones = ("1",) * len(names)
    if meaning == Meaning.TUBES and not paired.tubes:
        return paired._replace(times=ones, tubes=words)
    if meaning != Meaning.GROUPS and (meaning or not _may_be_groups(paired, words, names)):
        return paired
    patients = _joined([words, paired.patients])
    groups = paired.groups if are_visits else _joined([*filter(None, [paired.groups]), words])
    times = paired.times if paired.tubes or are_visits else ones
    return Guess(patients, times, (), groups, tuple(dict.fromkeys(words)))


def _are_swapped(paired: Guess) -> bool:
    """In sh1_rep3 and aPD1-C, the number is part of a treatment's name, and marks no patient."""
    return (
        not paired.tubes
        and all(map(_LETTER_OR_REPLICATE.fullmatch, paired.times))
        and 1 < len(set(paired.patients)) <= len(set(paired.times))
        and not any(x.isdecimal() or _PATIENT.fullmatch(x) for x in paired.patients)
    )


def _may_be_groups(paired: Guess, words: Column, names: list[str]) -> bool:
    """Whether what the files share may be no more than a count that starts again with each word."""
    last = [re.split(r"_(?=\D)", patient)[-1] for patient in paired.patients]
    if any(patient not in name for patient, name in zip(last, names, strict=True)):
        last = [patient.rpartition("_")[2] for patient in last]  # as the 1 of WT_D7_1
    are_replicates = all(map(_REPLICATE.fullmatch, last))
    # 01_D7 is a patient's visit, but D7_01 may be the first animal of that day.
    is_after = names[0].rfind(last[0]) > names[0].find(words[0])
    if all(map(_VISIT.fullmatch, words)):
        are_animals = bool(re.match("mouse|rat|animal|rep", last[0], re.IGNORECASE))
        return are_replicates and (is_after or are_animals) and _are_counts(last)
    has_group = any(map(_GROUP.fullmatch, words))
    has_control = any(map(is_control, words))
    are_small = all(x.isdecimal() and len(x) < 10 and int(x) <= _MOST_IN_A_GROUP for x in last)
    if (is_after and (are_small or not has_control)) or (are_replicates and has_group):
        return True
    are_unknown = not (paired.tubes or has_control or any(map(_MATERIAL.fullmatch, words)))
    are_letters = all(len(x) == 1 for x in last)
    return (are_replicates or has_group or are_letters or are_unknown) and _are_counts(last)


def _are_counts(ids: list[str]) -> bool:
    """Whether they start from 1 or from A, and leave out few."""
    found = [re.search(r"(\d{1,9})\D?$", patient) for patient in set(ids)]
    numbers = [int(each[1]) for each in found if each]
    if len(numbers) < len(found):
        return all(len(each) == 1 for each in ids)
    return min(numbers) <= 1 and max(numbers) <= 2 * len(numbers)


def groups_in(names: list[str]) -> Column:
    """From names such as WT1, WT2, KO3 and KO4, each one's group; or nothing."""
    words = tuple(re.sub(r"^[\W\d_]+|[\W\d_]+$", "", name) for name in names)
    is_known = any(_GROUP.fullmatch(word) or is_control(word) for word in words)
    return words if is_known and all(words) and 1 < len(set(words)) <= len(words) / 2 else ()


def _as_pairs(names: list[str]) -> Guess | None:
    times = tuple(map(_visit, names))
    if not all(times):
        return _from_words(names, ())
    rests = [_without(name, time) for name, time in zip(names, times, strict=True)]
    guess = _from_words(rests, times) or _from_whole_names(rests, times)
    are_mice = all(re.fullmatch(r"m\d+", time) for time in times) and "m0" not in times
    # In D1_unstim, D1 is a donor; and in m1_spleen, m1 is no month.
    if guess and any(is_control(x) or (are_mice and x.isalpha()) for x in guess.patients):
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
        elif is_counter or (times and columns.index(column) < columns.index(patients)):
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
