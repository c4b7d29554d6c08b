from collections import Counter

import numpy as np
import pytest
from joint_distribution import CASES, two_entries, z_scores
from scipy import integrate, special, stats

from skewgate.sampler import sweep as sweep_module
from skewgate.sampler.components import base_from
from skewgate.sampler.split_merge import split_or_merge
from skewgate.sampler.start import from_partition, guess_latents
from skewgate.sampler.state import Model
from skewgate.sampler.weights import draw_weights
from skewgate.simd.cells import lay_out
from skewgate.simd.compiling import Random

SWEEPS = 5000


@pytest.mark.parametrize("name", CASES)
def test_the_sweep_leaves_the_joint_distribution_alone(name):
    scores = z_scores(CASES[name], SWEEPS * (1 + CASES[name].hyperprior))  # P mixes slowly
    assert max(map(abs, scores.values())) < 4, scores


def test_the_joint_test_fails_when_precisions_are_left_out_of_the_sums(monkeypatch):
    add_up = sweep_module.add_up

    def unweighted(cells, latents, *rest):
        return add_up(cells, latents._replace(precision=np.ones_like(latents.precision)), *rest)

    monkeypatch.setattr(sweep_module, "add_up", unweighted)
    assert max(map(abs, z_scores(CASES["skew-t"], SWEEPS).values())) > 6


def partitions(n):
    found = [(0,)]
    for _ in range(n - 1):
        found = [(*labels, new) for labels in found for new in range(max(labels) + 2)]
    return found


def marginal_likelihood(events, entries):
    """By the chain of Student predictive densities, which the sampler never uses."""
    total = 0
    for weight, mean, precision, scale, dof in zip(*entries, strict=True):
        mean, cells, product = mean[:, 0], precision[0, 0], weight
        for event in events:
            shape = scale * (cells + 1) / (cells * (dof - 1))
            product *= stats.multivariate_t.pdf(event, mean, shape, dof - 1)
            scale = scale + np.outer(event - mean, event - mean) * cells / (cells + 1)
            mean, cells, dof = (mean * cells + event) / (cells + 1), cells + 1, dof + 1
        total += product
    return total


@pytest.mark.parametrize("only_split_and_merge", [False, True])
def test_partition_frequencies_match_the_enumerated_posterior(only_split_and_merge):
    events = np.array([[0, 0.1], [0.2, -0.1], [0.7, -0.4], [0.9, -0.2], [-0.5, 0.4], [0.4, 0.5]])
    entries, everything = two_entries(False), partitions(6)
    assert len(everything) == 203

    def of_alpha(alpha, k):
        return alpha**k / special.poch(alpha, 6) * stats.gamma.pdf(alpha, 2, scale=1 / 1.5)

    by_count = [integrate.quad(of_alpha, 0, 60, args=(k,))[0] for k in range(7)]
    exact = np.array([by_count[max(labels) + 1] for labels in everything])
    for index, labels in enumerate(np.array(everything)):
        for k, size in enumerate(np.bincount(labels)):
            exact[index] *= special.gamma(size) * marginal_likelihood(events[labels == k], entries)
    exact /= exact.sum()

    rng, model, cells = (
        Random(3),
        Model(False, False, 0, False, 2.0, 1.5, 48),
        lay_out(events),
    )
    start = guess_latents(events, np.zeros(6, int), model, rng)
    state, seen = from_partition(cells, start, base_from(entries), model, rng), Counter()
    for _ in range(20_000):
        if only_split_and_merge:
            for _ in range(3):
                state = split_or_merge(cells, state, model, rng)
            state = draw_weights(state, model, rng)
        else:
            state = sweep_module.sweep(cells, state, model, sweep_module.Moves(), rng)
        order = {}
        seen[tuple(order.setdefault(k, len(order)) for k in state.latents.label[:6].tolist())] += 1
    found = np.array([seen[labels] for labels in everything]) / 20_000
    assert np.abs(found - exact).sum() / 2 < 0.06
    counts = np.array([max(labels) for labels in everything])
    np.testing.assert_allclose(np.bincount(counts, found), np.bincount(counts, exact), atol=0.02)
