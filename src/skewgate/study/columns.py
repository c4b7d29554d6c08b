"""The sheet's columns: whether each holds names or a quantity, and what counts as missing."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from skewgate.study.sheet import is_marked

MISSING = ("na", "n/a", "#n/a", "nan", "null", "-", "?", ".", "unknown", "missing")
NAME, QUANTITY = "name", "quantity"
_MOST_CODES = 6  # whole numbers with more values than this are no groups
# Thousands that can be nothing else: 1 250, 1,250,000 and 1.250,5. A lone 1,250 may be a fraction.
GROUPED = re.compile(
    r"[-−]?[1-9]\d{0,2}([ \u202f'’]|[.,](?=\d{3}[.,]))\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?"
)
_LABELLING = re.compile(
    r"(?:^|[\W_])(?:batch|run|plate|site|cent(?:re|er)|lot|operator|instrument|cohort|cage|litter"
    r"|experiment|barcode|id)(?:$|[\W_]|no|num|id)",
    re.IGNORECASE,
)


class Row(Protocol):
    """A row of the sample sheet."""

    @property
    def patient(self) -> str: ...
    @property
    def time(self) -> str: ...
    @property
    def columns(self) -> Mapping[str, str]: ...


@dataclass(frozen=True)
class Sheet:
    """The `rows`, read as the study's `settings` say. `times` has each visit's place on an axis."""

    rows: Sequence[Row]
    settings: Mapping[str, Any]
    times: Mapping[str, float]

    def spelt(self, typed: str | None) -> str | None:
        """A column's name as the sheet has it. `time` and `patient` are columns too."""
        names = ["patient", "time", *(self.rows[0].columns if self.rows else ())]
        return {name.casefold(): name for name in names}.get((typed or "").casefold())

    def named_by(self, key: str) -> str | None:
        """The column that a key of the study, such as `batch`, names."""
        return self.spelt(self.settings.get(key))

    @cached_property
    def controls(self) -> np.ndarray:
        """Whether each row is of the control material."""
        column = self.named_by("controls") or ""
        return np.array([is_marked(row.columns.get(column, "")) for row in self.rows], bool)

    def texts(self, name: str | None, by_sample: bool = False) -> np.ndarray:
        """Each row's value, or "" where it is missing.

        Unless it goes `by_sample`, an empty field takes the patient's, which need be typed once.
        """
        if name in ("patient", "time"):
            return np.array([getattr(row, name) for row in self.rows])
        typed = [row.columns.get(name or "", "") for row in self.rows]
        pairs = list(zip((row.patient for row in self.rows), typed, strict=True))
        first = {} if by_sample else dict(reversed([pair for pair in pairs if pair[1]]))
        words = self.settings.get("missing")
        missing = {word.casefold() for word in (MISSING if words is None else words)}
        filled = (text or first.get(patient, "") for patient, text in pairs)
        return np.array(["" if text.casefold() in missing else text for text in filled], str)

    def numbers(self, name: str | None, by_sample: bool = False) -> np.ndarray:
        """NaN where it is missing."""
        return np.array([number(text) for text in self.texts(name, by_sample)], float)

    def kind(self, name: str) -> str:
        """The same in every contrast. The user's word, or else what the keys and the values say."""
        declared = {self.spelt(k): v for k, v in (self.settings.get("columns") or {}).items()}
        values = self.values(name)
        if name in declared:
            return declared[name]
        if name in ("patient", "time", self.named_by("batch"), self.named_by("tubes")):
            return NAME
        if name in self._named_in("event"):
            return NAME
        if not values or any(number(text) is None for text in values):
            return NAME
        if name in self._named_in("with", "until", "since"):
            return QUANTITY
        whole = all(re.fullmatch(r"\d+", text) for text in values)
        labels = whole and (_LABELLING.search(name) or any(re.match(r"0\d", x) for x in values))
        return (
            NAME
            if labels or (name in self._named_in("between", "by") and self._repeats(name))
            else QUANTITY
        )

    def values(self, name: str) -> list[str]:
        """The distinct ones, but for those of the control."""
        return sorted(set(self.texts(name)[~self.controls].tolist()) - {""})

    def terms(self, name: str) -> np.ndarray:
        """A covariate as (row, term): its number, or a 0 or 1 for each name. NaN is missing."""
        if self.kind(name) == QUANTITY:
            return self.numbers(name)[:, None]
        texts = self.texts(name)
        return np.where((texts != "")[:, None], texts[:, None] == np.unique(texts), np.nan)

    def _named_in(self, *keys: str) -> set[str | None]:
        contrasts = (self.settings.get("contrasts") or {}).values()
        return {self.spelt(contrast.get(key)) for contrast in contrasts for key in keys}

    def _repeats(self, name: str) -> bool:
        """Whether a column of numbers takes few values, each in several patients."""
        pairs = {
            (row.patient, text)
            for row, text in zip(self.rows, self.texts(name), strict=True)
            if text
        }
        count = len(self.values(name))
        return count <= 2 or (count <= max(_MOST_CODES, len(pairs) / 4) and 2 * count <= len(pairs))


def number(text: str) -> float | None:
    """The value of a field, with a decimal point or comma, if it is a number."""
    if grouped := GROUPED.fullmatch(text):
        text = text.replace(grouped[1], "")
    try:
        value = float(text.replace(",", ".").replace("−", "-"))
    except ValueError:
        return None
    return value if np.isfinite(value) and "_" not in text else None
