import numpy as np
import pytest
from scipy import integrate, stats

from skewgate import SkewgateError, SkewT
from skewgate.model.concentration import alpha_expecting, fit_gamma
from skewgate.model.conditioning import condition
from skewgate.model.sniw import Entries

POINTS = np.linspace(-4, 6, 21)


def test_one_dimension_agrees_with_scipy():
    normal = SkewT(1, 0, 4).log_density(POINTS)
    np.testing.assert_allclose(normal, stats.norm.logpdf(POINTS, 1, 2))
    np.testing.assert_allclose(
        SkewT(1, 0, 4, 3).log_density(POINTS), stats.t.logpdf(POINTS, 3, 1, 2)
    )
    skew_normal = SkewT.from_omega_eta(1, 4, -2.5).log_density(POINTS)
    np.testing.assert_allclose(skew_normal, stats.skewnorm.logpdf(POINTS, -2.5, 1, 2))

    def over_precisions(point):
        def term(gamma):
            return stats.skewnorm.pdf(point, 3, 1, 2 / gamma**0.5) * stats.gamma.pdf(
                gamma, 2, scale=0.5
            )

        return integrate.quad(term, 0, np.inf)[0]

    skew_t = np.exp(SkewT.from_omega_eta(1, 4, 3, 4).log_density(POINTS[::4]))
    np.testing.assert_allclose(skew_t, [over_precisions(x) for x in POINTS[::4]], rtol=1e-5)


@pytest.mark.parametrize(("skew", "dof"), [((1, -0.6), 5), ((1, -0.6), np.inf), ((0, 0), np.inf)])
def test_two_dimensions_agree_with_integration_and_with_draws(skew, dof):
    kernel = SkewT((0.5, -1), skew, [[0.5, 0.2], [0.2, 0.3]], dof)
    point = np.array([1.2, -1.1])
    offsets = np.linspace(0, 14, 2801)
    # (s, e) is jointly t, folded at s = 0.
    joint = np.block([[1, np.zeros(2)], [np.zeros((2, 1)), kernel.scale]])
    stacked = np.c_[offsets, point - kernel.location - offsets[:, None] * kernel.skew]
    over_offsets = integrate.simpson(
        2 * stats.multivariate_t.pdf(stacked, shape=joint, df=min(dof, 1e8)), x=offsets
    )
    assert np.exp(kernel.log_density(point)[0]) == pytest.approx(over_offsets, rel=1e-5)

    x, y = np.linspace(0, 2, 201), np.linspace(-2, -1, 201)
    grid = np.stack(np.meshgrid(x, y, indexing="ij"), axis=2)
    mass = integrate.simpson(
        integrate.simpson(np.exp(kernel.log_density(grid)).reshape(201, 201), x=y), x=x
    )
    draws = kernel.draw(200_000, 1)
    assert ((draws > (0, -2)) & (draws < (2, -1))).all(axis=1).mean() == pytest.approx(
        mass, abs=0.004
    )


def test_both_parametrisations_name_the_same_distribution():
    kernel = SkewT((0, 1), (2, -1), [[1, 0.3], [0.3, 2]], 7)
    again = SkewT.from_omega_eta(kernel.location, kernel.omega, kernel.eta, 7)
    np.testing.assert_allclose(again.skew, kernel.skew)
    np.testing.assert_allclose(again.scale, kernel.scale)


@pytest.mark.parametrize("arguments", [((0, 0), 0, np.eye(2)), (0, 0, -1), (0, 0, 1, 0)])
def test_impossible_parameters_are_refused(arguments):
    with pytest.raises(SkewgateError):
        SkewT(*arguments)


@pytest.mark.parametrize("columns", [1, 2])
def test_sniw_density_agrees_with_scipy(columns):
    rng = np.random.default_rng(0)
    mean, means = rng.normal(size=(2, 3, columns))
    precision, scale = np.array([[2, 0.5], [0.5, 1]])[:columns, :columns], np.eye(3) + 0.3
    sigma = stats.invwishart.rvs(7, scale, random_state=rng)
    entries = Entries(np.ones(1), mean[None], precision[None], scale[None], np.array([7.0]))
    expected = stats.invwishart.logpdf(sigma, 7, scale)
    expected += stats.matrix_normal.logpdf(means, mean, sigma, np.linalg.inv(precision))
    assert entries.log_density(means[None], np.linalg.inv(sigma)[None])[0, 0] == pytest.approx(
        expected
    )


def test_alpha_gives_the_expected_number_of_components():
    alpha = alpha_expecting(12, 5000)
    assert np.sum(alpha / (alpha + np.arange(5000))) == pytest.approx(12)


def test_the_gamma_fit_is_scipys():
    draws = np.random.default_rng(0).gamma(4, 0.5, 200)
    shape, _, scale = stats.gamma.fit(draws, floc=0)
    assert fit_gamma(draws) == pytest.approx((shape, 1 / scale))


def test_piles_go_past_their_limit_and_integers_stay_within_their_step():
    values = np.random.default_rng(0).normal(3, 4, (20_000, 1)).round().clip(0, 7)
    conditioned = condition(values, 1)
    spread = conditioned.values * conditioned.spread + conditioned.centre
    inner = (values > 0) & (values < 7)
    assert np.abs(spread - values)[inner].max() < 0.53
    assert np.quantile(spread[values == 0], 0.2) < -1
    assert np.quantile(spread[values == 7], 0.8) > 8
    assert np.histogram(spread, np.arange(-3, 13, 0.25))[0].max() < 1200  # of 5,300 at the floor


def counts_with_zeros(rng, jitter):
    """Three markers whose latent normal is cut off at zero; `jitter` hides the zeros."""
    latent = rng.normal([-0.3, 0.4, 3], 0.6, (20_000, 3))
    latent[:2000, :2] += 4
    return latent, np.where(latent > 0, latent, jitter(latent.shape))


@pytest.mark.parametrize("kind", ["exact", "uniform", "normal"])
def test_zero_counts_get_back_the_tail_that_they_hide(kind):
    rng = np.random.default_rng(0)
    jitter = {
        "exact": np.zeros,
        "uniform": lambda shape: rng.uniform(-0.2, 0, shape),
        "normal": lambda shape: rng.normal(-0.1, 0.04, shape),
    }[kind]
    latent, events = counts_with_zeros(rng, jitter)
    conditioned = condition(events, 1)
    spread = conditioned.values * conditioned.spread + conditioned.centre
    assert conditioned.censored_zeros
    assert np.allclose(spread[events > 0], events[events > 0], atol=0.02)
    hidden = latent[:, :2] <= 0
    depths = [np.average(x[:, :2], axis=0, weights=hidden) for x in (spread, latent)]
    assert np.all((depths[0] / depths[1] > 0.8) & (depths[0] / depths[1] < 2))
    below, above = (((spread[:, :2] - at) ** 2 < 0.01).sum(axis=0) for at in (-0.1, 0.1))
    assert np.all(below < 1.5 * above)


def test_noise_about_zero_is_not_taken_for_zero_counts():
    latent = counts_with_zeros(np.random.default_rng(0), np.zeros)[0]
    assert not condition(latent, 1).censored_zeros
    assert not condition((latent - latent.mean(axis=0)) / latent.std(axis=0), 1).censored_zeros
