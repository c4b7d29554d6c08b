"""Survival as the sheet gives it, counted from the visit that was measured."""

import re

import numpy as np

from skewgate.study.columns import Sheet
from skewgate.study.contrast_settings import Contrast

HAPPENED = (
    "1",
    "1.0",
    "yes",
    "y",
    "true",
    "t",
    "dead",
    "died",
    "deceased",
    "event",
    "relapsed",
    "progressed",
)
CENSORED = ("0", "0.0", "no", "n", "false", "f", "alive", "living", "censored")
_DAYS = {"d": 1.0, "w": 7.0, "m": 30.44, "y": 365.25}
_UNITS = re.compile(r"(?<![a-z])(d)ays?|(w)eeks?|(m)onths?|(y)ears?", re.IGNORECASE)
_VISIT = re.compile(
    r"(?:(d)(?:ay)?|(w)(?:eek|k)?|(m)(?:onth)?|(y)(?:ear)?)[ _]*(\d+(?:\.\d+)?)", re.IGNORECASE
)


def events(sheet: Sheet, column: str | None) -> np.ndarray:
    """1 where a row's time ended in the event, 0 where it was censored, and NaN where unknown."""
    meanings = dict.fromkeys(HAPPENED, 1.0) | dict.fromkeys(CENSORED, 0.0)
    return np.array([meanings.get(text.casefold(), np.nan) for text in sheet.texts(column)])


def entries(sheet: Sheet, contrast: Contrast) -> np.ndarray:
    """When each row's sample was taken, on the clock of `until`.

    Without `since` that is known if both name their unit, as W4 and `days` do. Otherwise it is
    taken as zero, which changes no test: only patients who lived to the visit have its sample.
    """
    if contrast.since:
        return sheet.numbers(contrast.since, by_sample=True)
    unit = _UNITS.search(contrast.until or "")
    visits = [_VISIT.fullmatch(row.time) for row in sheet.rows]
    return np.array([float(v[5]) * _days(v) / _days(unit) if v and unit else 0.0 for v in visits])


def _days(found: re.Match[str]) -> float:
    return _DAYS[next(filter(None, found.groups()[:4])).casefold()]
