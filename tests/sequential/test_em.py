import numpy as np
import pytest
from scipy import stats

from skewgate.sequential.em import DEFAULT_PENALTY, PAPER_PENALTY, fit_mixture

PRECISION = np.array([[40.0, 12], [12, 25]])
CENTRES = np.array([[[0, 1], [0, -1]], [[3, 0], [2, 0.5]], [[-2, 0], [3, 0]]], float)
DOFS, SIZES = (12, 40, 90), (1500, 900, 600)


def known_mixture(columns, rng):
    means, inverses = [], []
    for centre, dof, size in zip(CENTRES, DOFS, SIZES, strict=True):
        sigma = stats.invwishart.rvs(dof, dof * np.array([[0.5, 0.1], [0.1, 0.3]]), size, rng)
        across = np.linalg.cholesky(np.linalg.inv(PRECISION[:columns, :columns]))
        noise = np.linalg.cholesky(sigma) @ rng.normal(size=(size, 2, columns)) @ across.T
        means.append(centre[:, :columns] + noise)
        inverses.append(np.linalg.inv(sigma))
    return np.concatenate(means), np.concatenate(inverses), np.repeat(range(3), SIZES)


@pytest.mark.parametrize("columns", [1, 2])
@pytest.mark.parametrize("penalty", [None, DEFAULT_PENALTY, PAPER_PENALTY])
def test_the_objective_never_falls(penalty, columns):
    rng = np.random.default_rng(1)
    means, inverses, truth = known_mixture(columns, rng)
    start = np.where(rng.random(len(truth)) < 0.8, rng.integers(4, size=len(truth)), truth)
    objectives = fit_mixture(means, inverses, start, penalty, steps=60).objectives
    assert len(objectives) > 3
    assert np.diff(objectives).min() > -1e-6


@pytest.mark.parametrize("columns", [1, 2])
@pytest.mark.parametrize("penalty", [None, DEFAULT_PENALTY])
def test_a_known_mixture_is_recovered(penalty, columns):
    rng = np.random.default_rng(2)
    means, inverses, truth = known_mixture(columns, rng)
    start = np.where(rng.random(len(truth)) < 0.3, rng.integers(3, size=len(truth)), truth)
    entries = fit_mixture(means, inverses, start, penalty).entries
    np.testing.assert_allclose(entries.weight, [0.5, 0.3, 0.2], atol=0.01)
    np.testing.assert_allclose(entries.mean, CENTRES[:, :, :columns], atol=0.03)
    np.testing.assert_allclose(entries.dof, DOFS, rtol=0.1)
    np.testing.assert_allclose(entries.scale[:, 0, 0] / entries.dof, 0.5, rtol=0.05)
    np.testing.assert_allclose(entries.precision, [PRECISION[:columns, :columns]] * 3, rtol=0.2)


def test_maximum_likelihood_drops_an_entry_of_one_draw_and_caps_the_rest():
    means, inverses, truth = known_mixture(2, np.random.default_rng(3))
    truth[0] = 3
    means[-600:], inverses[-600:] = means[-1], inverses[-1]
    entries = fit_mixture(means, inverses, truth, None).entries
    assert len(entries.weight) == 3
    assert all(np.isfinite(field).all() for field in entries)
