"""Each compiled kernel against a plain NumPy twin."""

import numba
import numpy as np
import pytest
from scipy import special, stats

from skewgate.model.kernels import SkewT
from skewgate.model.membership import memberships
from skewgate.model.mixture import LIGHT_TAIL, blank_components
from skewgate.model.sniw import Entries
from skewgate.sampler import streams
from skewgate.sampler.allocation import Allocation, allocate
from skewgate.sampler.components import base_from, draw_components, log_evidence
from skewgate.sampler.start import all_in_reach
from skewgate.sampler.state import Latents, Model, Sums
from skewgate.sampler.sums import add_up, draw_precisions
from skewgate.sampler.tail_priors import TAIL_PRIORS, draw_tail, log_tail_prior
from skewgate.sampler.tails import sum_changes
from skewgate.simd import lane_maths
from skewgate.simd.cells import in_blocks, lay_out
from skewgate.simd.lanes import LANES, load, store

MODEL = Model(True, True, 0, True, 1.0, 1.0, 48)


def some_components(d, rng, dofs=(2.5, 9.0, LIGHT_TAIL)):
    count = len(dofs)
    return blank_components(np.array(dofs), d)._replace(
        weight=rng.dirichlet(np.full(count, 5)),
        location=rng.normal(0, 0.7, (count, d)),
        skew=rng.normal(0, 1, (count, d)),
        root=np.tril(rng.normal(0, 0.15, (count, d, d)), -1) + 0.7 * np.eye(d),
    )


def twin_log_terms(events, components):
    fields = components.location, components.skew, components.root, components.tail_dof
    kernels = [
        SkewT(location, skew, root @ root.T, np.inf if dof == LIGHT_TAIL else dof)
        for location, skew, root, dof in zip(*fields, strict=True)
    ]
    return np.array([kernel.log_density(events) for kernel in kernels]).T + np.log(
        components.weight
    )


def on_lanes(function, values):
    @numba.njit
    def loop(values, out):
        for at in range(0, len(values), LANES):
            store(out, at, function(load(values, at)))

    out = np.empty_like(values)
    loop(values, out)
    return out


@pytest.mark.parametrize(
    ("function", "twin", "values", "floor"),
    [
        (lane_maths.log2, np.log2, np.geomspace(1e-30, 1e30, 6400), 2e-7),
        (lane_maths.log2_1p, lambda x: np.log1p(x) / np.log(2), np.geomspace(1e-14, 1e9, 6400), 0),
        (lane_maths.exp2, np.exp2, np.linspace(-79, 0, 6400), 0),
        (lane_maths.exp2_m1, lambda x: np.expm1(x * np.log(2)), np.geomspace(1e-14, 30, 6400), 0),
        (lane_maths.cos_pi, lambda x: np.cos(np.pi * x), np.linspace(0, 1, 6400), 3e-7),
    ],
)
def test_lane_maths_has_single_precision(function, twin, values, floor):
    values = values.astype(np.float32)
    np.testing.assert_allclose(on_lanes(function, values), twin(values.astype(float)), 6e-7, floor)


def test_a_stream_is_xoshiro128_plus():
    @numba.njit
    def first_draws(stream, out):
        for at in range(0, len(out), LANES):
            store(out, at, streams.uniform(stream))

    words = np.random.default_rng(0).integers(0, 2**32, (4, LANES), np.uint32)
    found = np.empty((50, LANES), np.float32)
    first_draws(words.view(np.int32).ravel().copy(), found.ravel())
    for row in found:
        np.testing.assert_array_equal(row, ((words[0] + words[3]) >> 8 | 1) / 2**24)
        shifted = words[1] << 9
        words[2] ^= words[0]
        words[3] ^= words[1]
        words[1] ^= words[2]
        words[0] ^= words[3]
        words[2] ^= shifted
        words[3] = words[3] << 11 | words[3] >> 21


@pytest.mark.parametrize("d", [1, 2, 7, 19])
def test_memberships_and_density(d):
    rng = np.random.default_rng(d)
    components, events = some_components(d, rng), rng.normal(0, 1.2, (333, d))
    terms = twin_log_terms(events, components)
    probabilities, density = memberships(events, components)
    np.testing.assert_allclose(density, special.logsumexp(terms, axis=1), atol=0.01)
    np.testing.assert_allclose(probabilities, special.softmax(terms, axis=1), atol=0.003)


def test_allocation_draws_components_and_offsets_from_their_conditional():
    rng, n = np.random.default_rng(5), 60_000
    components, event = some_components(2, rng), np.array([0.3, -0.4])
    cells = lay_out(np.tile(event, (n, 1)))
    _, table, slices, stream = all_in_reach(cells, components, rng)
    latents = Latents(np.zeros(n, np.int32), slices + 1, slices + 1)
    for _ in range(8):
        drawn, counts = allocate(cells, latents, table, slices, stream, MODEL, 3, 1)
        latents = latents._replace(label=drawn.label, offset=drawn.offset)
    expected = special.softmax(twin_log_terms(event, components)[0])
    assert stats.chisquare(counts, expected * n).pvalue > 0.001
    for k in range(3):
        away, skew = np.linalg.solve(
            components.root[k], np.c_[event - components.location[k], components.skew[k]]
        ).T
        variance, dof = 1 / (1 + skew @ skew), components.tail_dof[k]
        mean = variance * skew @ away
        distance = away @ away - mean**2 / variance
        law = stats.t(dof + 2, mean, np.sqrt(variance * (dof + distance) / (dof + 2)))
        offsets = drawn.offset[drawn.label == k].astype(float)
        assert stats.kstest(law.sf(offsets) / law.sf(0), "uniform").pvalue > 0.001
        residuals = away - offsets[:, None] * skew
        twin = offsets**2 + (residuals**2).sum(axis=1)
        np.testing.assert_allclose(drawn.distance[drawn.label == k], twin, rtol=1e-4)


@pytest.mark.parametrize("dof", [1.01, 8, 5000])
def test_precisions_are_gamma(dof):
    rng, n = np.random.default_rng(1), 64_000
    cells, distance = lay_out(np.zeros((n, 3))), rng.chisquare(4, n).astype(np.float32)
    stream = all_in_reach(cells, some_components(3, rng), rng)[3]
    allocation = Allocation(np.zeros(n, np.int32), distance, distance)
    precision = draw_precisions(cells, allocation, np.array([dof]), stream, 1)
    assert (
        stats.kstest(precision * (dof + distance) / 2, stats.gamma((dof + 4) / 2).cdf).pvalue
        > 0.001
    )


def test_tail_changes():
    rng, n = np.random.default_rng(2), 5001
    cells, label, distance = lay_out(np.zeros((n, 4))), rng.integers(3, size=n), rng.chisquare(5, n)
    dofs, changes = np.array([[2, 30, 1e7], [3, 9, 40]]), np.zeros((cells.blocks, 3))
    allocation = Allocation(
        cells.padded(label, np.int32), *[cells.padded(distance, np.float32)] * 2
    )
    scratch = np.empty((cells.blocks, LANES), np.float32)
    in_blocks(sum_changes, cells, 1, allocation, dofs.astype(np.float32), changes, scratch)
    old, new = (dofs[:, label] + 5) / 2 * np.log1p(distance / dofs[:, label])
    np.testing.assert_allclose(changes.sum(axis=0), np.bincount(label, old - new), atol=0.003)


@pytest.mark.parametrize("d", [1, 6, 7, 15])
def test_sums_drop_empty_components(d):
    rng, n = np.random.default_rng(d), 4999
    events, offset, precision = rng.normal(size=(n, d)), rng.random(n), rng.random(n)
    label, cells = rng.choice([0, 2, 3], n), lay_out(events)
    latents = Latents(
        cells.padded(label, np.int32), *(cells.padded(x, np.float32) for x in (offset, precision))
    )
    sums = add_up(cells, latents, np.bincount(label), 1)
    vectors = np.column_stack([np.ones(n), offset, events])
    twin = [np.tril(vectors.T * precision * (label == k) @ vectors) for k in (0, 2, 3)]
    np.testing.assert_allclose(sums.moments, twin, atol=1e-4)
    np.testing.assert_array_equal(latents.label[:n], np.searchsorted([0, 2, 3], label))


def test_the_conjugate_update():
    rng, d, n, draws = np.random.default_rng(3), 3, 12, 20_000
    mean, precision, scale, dof = (
        rng.normal(size=(d, 2)),
        np.array([[2, 0.7], [0.7, 1]]),
        np.eye(d) + 0.2,
        6.0,
    )
    x, y, gamma = np.c_[np.ones(n), rng.random(n)], rng.normal(size=(n, d)), rng.random(n) + 0.5
    after = precision + x.T * gamma @ x
    centre = (mean @ precision + y.T * gamma @ x) @ np.linalg.inv(after)
    spread = scale + y.T * gamma @ y + mean @ precision @ mean.T - centre @ after @ centre.T

    def constant(precision, scale, dof):
        determinants = dof * np.linalg.slogdet(scale)[1] + d * np.linalg.slogdet(precision)[1]
        return special.multigammaln(dof / 2, d) - determinants / 2

    base = base_from(Entries(np.ones(1), mean[None], precision[None], scale[None], np.array([dof])))
    moments = np.tril(np.c_[x, y].T * gamma @ np.c_[x, y])
    gain = constant(after, spread, dof + n) - constant(precision, scale, dof)
    assert log_evidence(base, n, moments, np.empty(1)) == pytest.approx(gain)

    drawn = blank_components(np.ones(draws), d)
    draw_components(
        drawn, Sums(np.full(draws, n), np.tile(moments, (draws, 1, 1))), base, True, rng
    )
    expected = spread / (dof + n - d - 1)
    np.testing.assert_allclose((drawn.root @ drawn.root.mT).mean(axis=0), expected, atol=0.02)
    stacked = np.c_[drawn.location, drawn.skew]
    np.testing.assert_allclose(stacked.mean(axis=0), centre.T.ravel(), atol=0.02)
    np.testing.assert_allclose(
        np.cov(stacked.T), np.kron(np.linalg.inv(after), expected), atol=0.03
    )


@pytest.mark.parametrize("name", TAIL_PRIORS)
def test_tail_priors(name):
    from joint_distribution import prior_tails, tail_density

    prior, rng = TAIL_PRIORS.index(name), np.random.default_rng(4)
    grid = np.array([1.1, 3, 20, 99, 101, 600])
    found = np.array([log_tail_prior(prior, dof) for dof in grid])
    assert np.ptp(found - np.log(tail_density(name, grid))) < 1e-5
    draws = [draw_tail(prior, rng) for _ in range(4000)]
    assert stats.ks_2samp(draws, prior_tails(name, 20_000, rng)).pvalue > 0.001


def test_jeffreys_prior_keeps_its_precision_for_light_tails():
    assert log_tail_prior(TAIL_PRIORS.index("jeffreys"), 1e7) == pytest.approx(
        np.log(6**0.5 / 1e14)
    )
