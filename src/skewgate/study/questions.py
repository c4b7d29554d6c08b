"""What is asked of the samples' values: which are compared, and under which regression."""

from typing import NamedTuple

import numpy as np


class Design(NamedTuple):
    """What is asked of the patients' values: `effect` times the coefficients of `matrix`."""

    matrix: np.ndarray  # (patient, coefficient), or with tests first where a covariate is theirs
    effect: np.ndarray  # (coefficient,)
    groups: np.ndarray  # (patient, group), true or false: each group has its own scatter

    @property
    def is_slope(self) -> bool:
        """Whether the effect is that of a quantity, and not of the groups."""
        return not self.effect[: self.groups.shape[1]].any()

    def with_covariate(self, values: np.ndarray) -> "Design":
        """`values` is (test, patient). A patient who has none is left out by their response."""
        known = np.isfinite(values)
        mean = np.sum(values, axis=1, where=known) / known.sum(axis=1).clip(1)
        centred = np.where(known, values - mean[:, None], 0)[..., None]
        matrix = np.broadcast_to(self.matrix, (len(values), *self.matrix.shape))
        return Design(np.concatenate([matrix, centred], axis=2), np.r_[self.effect, 0], self.groups)


class Part(NamedTuple):
    """One regression. A patient's value is that of their `samples`, summed with `signs`.

    `baseline` has, in the same way, the samples whose value is a covariate.
    """

    times: tuple[str, ...]
    patients: np.ndarray  # (patient,), places among the study's patients
    samples: np.ndarray  # (patient, sample), places among the study's samples
    signs: np.ndarray  # (sample,)
    design: Design
    baseline: np.ndarray | None = None


class Survival(NamedTuple):
    """For the patients of a part. Each is at risk from `entry` until `time`."""

    entry: np.ndarray
    time: np.ndarray
    event: np.ndarray


class Course(NamedTuple):
    """All visits in one model, by patient and visit.

    `samples` (patient, visit, tube) is -1 where one is missing. Each row of `effects` is tested on
    the coefficients of `matrix` (patient, visit, coefficient), and compares those `times`.
    """

    samples: np.ndarray
    signs: np.ndarray
    matrix: np.ndarray
    effects: np.ndarray
    times: list[tuple[str, ...]]
    groups: np.ndarray


class Question(NamedTuple):
    """One effect in one group. Several `parts`, as a course's pairs of visits, make one test.

    An estimate is divided by `unit`. `sides` names what is compared, the reference first.
    """

    effect: str
    group: str
    parts: list[Part]
    unit: float = 1.0
    sides: tuple[str, ...] = ()
    survival: Survival | None = None
    course: Course | None = None

    @property
    def samples(self) -> np.ndarray:
        """All that enter."""
        used = [x.ravel() for p in self.parts for x in (p.samples, p.baseline) if x is not None]
        return np.unique(np.concatenate([np.zeros(0, int), *used]))


def signs_of(count: int) -> list[float]:
    """The second less the first, or the only one."""
    return [-1.0, 1.0] if count == 2 else [1.0]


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


def course_term_of(values: np.ndarray, signs: np.ndarray, known: np.ndarray) -> np.ndarray:
    """As `term_of`, by patient and visit, from (patient, visit, tube, term) values.

    What does not change, such as age, has a slope at each visit. One slope for all would cancel
    from every change, and adjust nothing.
    """
    own = values[np.arange(len(values)), known.argmax(axis=1), 0]
    if not known.any() or (values != own[:, None, None])[known].any():
        return np.einsum("pvut,u->pvt", values, signs)
    centred = own - own[known.any(axis=1)].mean(axis=0)
    return np.einsum("pt,vw->pvwt", centred, np.eye(known.shape[1])).reshape(*known.shape, -1)


def information(matrix: np.ndarray, effect: np.ndarray) -> float:
    """One over the effect's variance with patients of variance 1; 0 if it cannot be estimated."""
    share = effect @ np.linalg.pinv(matrix, rcond=1e-9)
    known = np.allclose(share @ matrix, effect, atol=1e-6)
    return float(1 / (share @ share)) if known else 0.0
