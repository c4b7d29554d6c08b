"""A course with missed visits: all of a patient's visits in one mixed model, for many tests.

A patient has a level of their own, and their departures from it fade from visit to visit. Of a grid
of such correlations each test takes the likeliest, by REML. So a patient who leaves because of what
an earlier visit showed biases nothing. The error comes from the patients' own scatter (a sandwich,
with Bell and McCaffrey's degrees of freedom), and so holds even where that correlation is wrong.
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from skewgate.cohort.regression import LEAST_SCATTER, Fit
from skewgate.study.questions import Course

_LEVEL_SHARES = 1 - np.geomspace(1, 0.01, 12)  # of the variance, that lies between patients
_FADINGS = (0.0, 0.4, 0.7)  # the correlation of departures at neighbouring visits


class _Model(NamedTuple):
    """Under one correlation. Arrays over observations have each patient's visits together."""

    covariance: np.ndarray
    precision: np.ndarray
    solved: np.ndarray  # (coefficient, observation)
    log_size: float


def course_fits(value: np.ndarray, variance: np.ndarray, course: Course) -> list[Fit]:
    """One for each of the course's effects. Both arrays are (test, patient, visit), or NaN."""
    found = np.full((3, len(course.effects), len(value)), np.nan)
    patterns, pattern = np.unique(
        np.isfinite(value).reshape(len(value), -1), axis=0, return_inverse=True
    )
    for number, flat in enumerate(patterns):
        seen, tests = flat.reshape(value.shape[1:]), np.flatnonzero(pattern == number)
        if (seen.sum(axis=1) > 1).sum() >= 2:
            found[:, :, tests] = _fitted(
                value[tests][:, seen], variance[tests][:, seen], seen, course
            )
    nothing = np.zeros((len(value), 0))
    return [Fit(np.zeros(len(value)), *own, nothing, nothing) for own in found.transpose(1, 0, 2)]  # type: ignore[call-arg]


def _fitted(
    value: np.ndarray, variance: np.ndarray, seen: np.ndarray, course: Course
) -> np.ndarray:
    """The estimates, errors and degrees of freedom, as 3 × effects × tests."""
    matrix, patient = course.matrix[seen], np.nonzero(seen)[0]
    # Only what the visits that were seen can tell apart.
    sizes, directions = np.linalg.svd(matrix, full_matrices=False)[1:]
    basis = directions[sizes > 1e-9 * sizes[0]].T
    known = np.abs(course.effects @ basis @ basis.T - course.effects).max(axis=1) < 1e-6
    matrix, effects = matrix @ basis, course.effects @ basis
    freedom, found = len(matrix) - matrix.shape[1], np.full((3, len(effects), len(value)), np.nan)
    if freedom < 1:
        return found
    grid = list(product(_LEVEL_SHARES, _FADINGS if seen.shape[1] > 2 else [0.0]))
    misfits = []
    for level, fading in grid:
        model = _model(matrix, seen, level, fading)
        residual = value - value @ model.solved.T @ matrix.T
        squares = np.maximum(
            (residual * _times(model.precision, residual, seen)).sum(axis=1), 1e-300
        )
        # Fading must earn its parameter.
        misfits.append(freedom * np.log(squares) + model.log_size + 2 * bool(fading))
    best, owner = np.argmin(misfits, axis=0), patient == np.unique(patient)[:, None]
    for place in np.unique(best):
        model, tests = _model(matrix, seen, *grid[place]), best == place
        residual = value[tests] - value[tests] @ model.solved.T @ matrix.T
        unscaled = model.solved @ _times(model.covariance, model.solved, seen).T
        for at in np.flatnonzero(known):
            share = effects[at] @ model.solved
            own = owner * share
            across = own @ matrix
            # The covariance of the patients' parts of the estimate, once the means are fitted.
            left = (
                np.diag(own @ _times(model.covariance, share[None], seen)[0])
                - across @ unscaled @ across.T
            )
            expected = effects[at] @ unscaled @ effects[at]
            if np.trace(left) > 1e-6 * expected:
                scatter = ((residual @ own.T) ** 2).sum(axis=1) * expected / np.trace(left)
                error = np.sqrt(
                    np.maximum(scatter, LEAST_SCATTER * variance[tests] @ share**2 + 1e-12)
                )
                dof = np.trace(left) ** 2 / (left**2).sum()
                found[:, at, tests] = value[tests] @ share, error, np.full(len(error), dof)
    return found


def _model(matrix: np.ndarray, seen: np.ndarray, level: float, fading: float) -> _Model:
    steps = np.abs(np.subtract.outer(*[np.arange(seen.shape[1])] * 2))
    both = seen[:, :, None] & seen[:, None]
    covariance = np.where(both, level + (1 - level) * fading**steps, np.eye(seen.shape[1]))
    precision = np.linalg.inv(covariance)
    weighted = _times(precision, matrix.T, seen)
    normal = weighted @ matrix
    size = np.linalg.slogdet(covariance)[1].sum() + np.linalg.slogdet(normal)[1]
    return _Model(covariance, precision, np.linalg.solve(normal, weighted), float(size))


def _times(blocks: np.ndarray, rows: np.ndarray, seen: np.ndarray) -> np.ndarray:
    """Each row, over the observations, times the matrix that has a block for each patient."""
    padded = np.zeros((seen.shape[0], len(rows), seen.shape[1]))
    padded.transpose(1, 0, 2)[:, seen] = rows
    return (padded @ blocks).transpose(1, 0, 2)[:, seen]
