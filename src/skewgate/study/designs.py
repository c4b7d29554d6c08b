"""A contrast turned into questions: which samples are compared, under which regression."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple, Protocol

import numpy as np

from skewgate.study.contrast_settings import Contrast

MISSING = {"", "na", "n/a", "nan", "-", "?", ".", "unknown"}  # in a column under `adjust`


class Row(Protocol):
    """A row of the sample sheet."""

    @property
    def patient(self) -> str: ...
    @property
    def time(self) -> str: ...
    @property
    def columns(self) -> Mapping[str, str]: ...


class Design(NamedTuple):
    """What is asked of the patients' values: `effect` times the coefficients of `matrix`."""

    matrix: np.ndarray  # (patient, coefficient)
    effect: np.ndarray  # (coefficient,)
    groups: np.ndarray  # (patient, group), true or false: each group has its own scatter


class Part(NamedTuple):
    """One regression. A patient's value is that of their `samples`, summed with `signs`."""

    times: tuple[str, ...]
    patients: np.ndarray  # (patient,), places among the study's patients
    samples: np.ndarray  # (patient, sample), places among the study's samples
    signs: np.ndarray  # (sample,)
    design: Design


class Question(NamedTuple):
    """One effect in one group. A course has a part for each pair of visits; others have one."""

    effect: str
    group: str
    parts: list[Part]


@dataclass(frozen=True)
class Layout:
    """A contrast on one tube, or on the difference between two, laid over the sheet."""

    name: str
    contrast: Contrast
    rows: Sequence[Row]
    patients: list[str]
    times: list[str]
    tubes: list[str]
    samples: np.ndarray  # (patient, time, tube), places among `rows`, or -1

    def column(self, name: str | None) -> np.ndarray:
        """Each row's value. An empty one takes the patient's, which need be typed only once."""
        typed = [row.columns.get(name or "", "") for row in self.rows]
        filled = [(row.patient, text) for row, text in zip(self.rows, typed, strict=True) if text]
        first = dict(reversed(filled))
        return np.array(
            [text or first.get(row.patient, "") for row, text in zip(self.rows, typed, strict=True)]
        )

    def groups(self) -> np.ndarray:
        """Each patient's group, or an empty string."""
        values = self.column(self.contrast.grouping)
        own = {row.patient: value for row, value in zip(self.rows, values, strict=True)}
        used = self.samples.max(axis=(1, 2))
        return np.where(used >= 0, values[used], [own[patient] for patient in self.patients])

    def questions(self) -> list[Question]:
        """The change in all patients and in each group, then each difference between groups."""
        groups = self.groups()
        named = sorted(set(groups.tolist()) - {""})
        change, difference = ("change", "difference")
        if self.contrast.over:
            change, difference = ("course", "course difference")
        asked: list[tuple[str, str, dict[str, int]]] = []
        if not self.contrast.between:
            asked = [(change, "all", {}), *((change, group, {group: 1}) for group in named)]
        asked += [(difference, f"{b} - {a}", {a: -1, b: 1}) for a, b in combinations(named, 2)]
        spans = list(combinations(range(len(self.times)), min(len(self.times), 2)))
        covariates = [as_numbers(self.column(name)) for name in self.contrast.adjust]
        return [
            Question(effect, group, [self._part(s, groups, weights, covariates) for s in spans])
            for effect, group, weights in asked
        ]

    def _part(
        self,
        span: tuple[int, ...],
        groups: np.ndarray,
        weights: dict[str, int],
        covariates: list[np.ndarray],
    ) -> Part:
        samples = self.samples[:, list(span)].reshape(len(self.patients), -1)
        signs = np.outer(_signs(len(span)), _signs(len(self.tubes))).ravel()
        usable = (samples >= 0).all(axis=1)
        for values in covariates:
            usable &= np.isfinite(values[samples]).all(axis=(1, 2))
        # The covariates' slopes are shared by all groups. Without any, other groups tell nothing.
        modelled = sorted(set(groups.tolist()) - {""}) if covariates else list(weights)
        members = groups[:, None] == modelled if weights else np.ones((len(groups), 1), bool)
        patients = np.flatnonzero(usable & members.any(axis=1))
        samples, members = samples[patients], members[patients]
        terms = [term_of(values[samples], signs) for values in covariates]
        matrix = np.column_stack([members.astype(float), *terms])
        effect = np.zeros(matrix.shape[1])
        effect[: members.shape[1]] = [weights.get(group, 0) for group in modelled] if weights else 1
        times = tuple(self.times[place] for place in span)
        return Part(times, patients, samples, signs, Design(matrix, effect, members))


def lay_out(
    contrasts: Mapping[str, Contrast], rows: Sequence[Row], tube_column: str | None
) -> Iterator[Layout]:
    """Each contrast. One that names no tubes runs on each, as `name: tube`."""
    patients = list(dict.fromkeys(row.patient for row in rows))
    tubes = [row.columns[tube_column] if tube_column else "" for row in rows]
    places = {}
    for place, (row, tube) in enumerate(zip(rows, tubes, strict=True)):
        places[row.patient, row.time, tube] = places[row.patient, "", tube] = place
    for name, contrast in contrasts.items():
        times = contrast.times or [""]
        for used in [contrast.tubes] if contrast.tubes else [[t] for t in dict.fromkeys(tubes)]:
            samples = np.array(
                [[[places.get((p, t, u), -1) for u in used] for t in times] for p in patients]
            )
            title = f"{name}: {used[0]}" if tube_column and not contrast.tubes else name
            yield Layout(title, contrast, rows, patients, times, used, samples)


def number(text: str) -> float | None:
    """The value of a field, with a decimal point or comma, if it is a number."""
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        return None
    return value if np.isfinite(value) else None


def as_numbers(texts: np.ndarray, as_levels: bool = False) -> np.ndarray:
    """A covariate as (row, term): its number, or a 0 or 1 for each level. NaN is missing."""
    known = np.array([text.casefold() not in MISSING for text in texts])
    numbers = np.array([number(text) for text in texts], float)
    if not as_levels and np.isfinite(numbers[known]).all():
        return np.where(known, numbers, np.nan)[:, None]
    return np.where(known[:, None], texts[:, None] == np.unique(texts[known]), np.nan)


def term_of(values: np.ndarray, signs: np.ndarray) -> np.ndarray:
    """A covariate's columns in a regression, from its (patient, sample, term) values.

    What changes between a patient's samples, such as the run, enters as that change. What does
    not, such as age, is centred, so that an effect is that of the average patient.
    """
    if not len(values):
        return np.zeros((0, 0))
    if np.ptp(values, axis=1).any():
        columns = np.einsum("pst,s->pt", values, signs)
    else:
        columns = values[:, 0] - values[:, 0].mean(axis=0)
    scale = np.abs(columns).max(axis=0)
    varies = scale > 1e-9 * np.abs(values).max(axis=(0, 1))
    return columns[:, varies] / scale[varies]


def _signs(count: int) -> list[float]:
    return [-1.0, 1.0] if count == 2 else [1.0]
