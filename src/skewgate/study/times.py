"""Putting visits in order, without guessing."""

import re
from collections import defaultdict
from datetime import datetime
from itertools import pairwise

from skewgate.errors import SkewgateError
from skewgate.study.findings import listed

# Not 1,200 or 1.200, which may be thousands.
_NUMBER = r"[+-]?(?![1-9]\d{0,2}\.\d{3}$)(?:\d+(?:\.\d*|,\d{1,2})?|\.\d+)(?:[eE][+-]\d\d)?"
_LABEL = re.compile(rf"(?P<prefix>[^\W\d_][^\d]*?)?[ _]*(?P<number>{_NUMBER})")
_CLOCK = re.compile(r"[ T]+(\d{1,2}):(\d\d)(?::(\d\d)(?:\.\d+)?)?\s*([AP]M)?Z?$", re.IGNORECASE)
_CERTAIN_DATES = (
    "%Y %m %d",
    *(f"%d {month} {year}" for month in ("%b", "%B") for year in ("%Y", "%y")),
    *(f"{month} %d %Y" for month in ("%b", "%B")),
    "%Y %b %d",
)
# The ways to read three numbers. A sheet must suit only one of them.
_READINGS = (("%d %m %Y", "%d %m %y"), ("%m %d %Y", "%m %d %y"), ("%y %m %d",))


def order_times(times: list[str], time_order: list[str] | None) -> dict[str, float]:
    """Each distinct time with its place on an axis, earliest first."""
    times = list(dict.fromkeys(times))
    if time_order is not None:
        return _as_listed(times, time_order)
    if len(times) == 1:
        return {times[0]: 0.0}
    positions = _positions(times)
    spellings = defaultdict(list)
    for time, position in positions.items():
        spellings[position].append(time)
    twins = [" and ".join(same) for same in spellings.values() if len(same) > 1]
    if twins:
        raise SkewgateError(
            f"these times mean the same but are spelt differently: {listed(twins)}. Spell each "
            "time one way, or list them in `time_order` if they are different visits."
        )
    return dict(sorted(positions.items(), key=lambda item: item[1]))


def _as_listed(times: list[str], time_order: list[str]) -> dict[str, float]:
    unlisted = [time for time in times if time not in time_order]
    if unlisted:
        raise SkewgateError(
            f"`time_order` lacks {listed(unlisted)}. List every time as the sheet spells it."
        )
    ordered = sorted(times, key=time_order.index)
    try:
        positions = _positions(ordered)
        if all(early < late for early, late in pairwise(positions.values())):
            return positions
    except SkewgateError:
        pass
    return {time: float(rank) for rank, time in enumerate(ordered)}


def _positions(times: list[str]) -> dict[str, float]:
    positions = _dates(times) or _labels(times)
    if not positions:
        raise SkewgateError(
            f"the order of the times {listed(times)} cannot be told from their spelling. "
            "Add `time_order: [...]` to the study file, with every time from first to last."
        )
    return dict(zip(times, positions, strict=True))


def _labels(times: list[str]) -> list[float] | None:
    """Plain numbers, or numbers behind one prefix."""
    matches = [m for time in times if (m := _LABEL.fullmatch(re.sub("[−–]", "-", time)))]
    prefixes = {(match["prefix"] or "").casefold() for match in matches}
    if len(matches) < len(times) or len(prefixes) > 1:
        return None
    numbers = [match["number"] for match in matches]
    if prefixes != {""}:
        # In visit-1, visit-2 the dash may be no minus, and V1.10 may come after V1.9.
        decimals = {len(number.partition(".")[2]) for number in numbers}
        if all(number.startswith("-") for number in numbers) or {1, 2} <= decimals:
            return None
    return [float(number.replace(",", ".")) for number in numbers]


def _dates(times: list[str]) -> list[float] | None:
    """Days since the first date."""
    readings = set()
    for formats in _READINGS:
        dates = tuple(date for time in times if (date := _date(time, formats)))
        if len(dates) == len(times):
            readings.add(dates)
    if len(readings) > 1:
        raise SkewgateError(
            f"the dates {listed(times)} can be read in more than one way, such as day first or "
            "month first. Write them as 2024-01-31, or list them in `time_order`."
        )
    if not readings:
        return None
    dates = readings.pop()
    first = min(dates)
    return [(date - first).total_seconds() / 86400 for date in dates]


def _date(time: str, formats: tuple[str, ...]) -> datetime | None:
    clock = _CLOCK.search(time)
    day = time[: clock.start()] if clock else time
    if re.fullmatch(r"\d\d?\. ?\d\d?\. ?\d{4}", day):  # dotted dates are day first everywhere
        formats = _READINGS[0]
    day = re.sub(r"^((?:19|20)\d\d)(\d\d)(\d\d)$", r"\1 \2 \3", day)
    day = re.sub(r"(?<=\d)(?:st|nd|rd|th)\b", "", day)
    fields = re.findall(r"\d+|[^\W\d_]+", day)
    if len(fields) != 3:
        return None
    for pattern in _CERTAIN_DATES + formats:
        try:
            date = datetime.strptime(" ".join(fields), pattern)
            if not clock:
                return date
            hour, minute, second = (int(part or 0) for part in clock.groups()[:3])
            if clock[4]:
                hour = hour % 12 + (12 if clock[4].upper() == "PM" else 0)
            return date.replace(hour=hour, minute=minute, second=second)
        except ValueError:
            continue
    return None
