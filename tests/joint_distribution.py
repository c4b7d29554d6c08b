"""The joint-distribution test: sweeps alternating with fresh data must leave the prior as it is.

The prior's side is simulated with NumPy and SciPy alone. The tests run this briefly, and
benchmarks/joint.py at length.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import special, stats

from skewgate.model.sniw import Entries
from skewgate.sampler import sweep as sweep_module
from skewgate.sampler.components import base_from, draw_components
from skewgate.sampler.split_merge import split_or_merge
from skewgate.sampler.start import from_partition, guess_latents
from skewgate.sampler.state import Model
from skewgate.sampler.tail_priors import TAIL_PRIORS
from skewgate.sampler.weights import draw_weights
from skewgate.simd.cells import lay_out
from skewgate.simd.compiling import Random

CELLS, MARKERS = 6, 2
NAMES = ["alpha", "K", "pair", "entry", "xi", "xi2", "psi", "psi2", "W11", "W12", "log nu"]
NAMES += ["gamma", "s sqrt gamma", "Lambda11", "Lambda12", "lambda", "P11", "P22"]


class Case(NamedTuple):
    kernel: str = "skew-t"
    tail_prior: str = "exponential"
    hyperprior: bool = False
    split_merges: int = 0
    cap: int = 48


CASES = {
    "skew-t": Case(),
    "skew-normal": Case("skew-normal", split_merges=1),
    "normal": Case("normal", hyperprior=True, split_merges=1),
    "gamma tails": Case(tail_prior="gamma"),
    "hierarchical tails": Case(tail_prior="hierarchical"),
    "Jeffreys tails": Case(tail_prior="jeffreys"),
    "hyperprior": Case(hyperprior=True),
    "split and merge": Case(split_merges=4),
    "cap": Case(cap=2, split_merges=1),
}


def two_entries(skewed):
    columns = 2 if skewed else 1
    mean = np.array([np.zeros((2, 2)), [[0.5, 0.6], [-0.3, 0.2]]])
    precision = np.array([[[2.0, 0], [0, 3]], [[3, 1], [1, 2]]])
    scale = np.array([0.3 * np.eye(2), [[0.9, 0.3], [0.3, 0.6]]])
    parts = mean[:, :, :columns], precision[:, :columns, :columns]
    return Entries(np.array([0.6, 0.4]), *parts, scale, np.array([5.0, 7]))


def tail_density(name, dof):
    if name == "jeffreys":
        gap = special.polygamma(1, dof / 2) - special.polygamma(1, (dof + 1) / 2)
        exact = np.sqrt(np.abs(dof / (dof + 3) * (gap - 2 * (dof + 3) / (dof * (dof + 1) ** 2))))
        return np.where(dof > 3000, np.sqrt(6) / dof**2, exact)
    return {
        "exponential": stats.expon.pdf(dof, 1, 10),
        "gamma": stats.gamma.pdf(dof, 2, scale=10),
        "hierarchical": dof / (dof + 1.2) ** 3,
    }[name]


def prior_tails(name, count, rng):
    grid = np.geomspace(1, 1e7, 40_000)
    cumulative = np.cumsum(tail_density(name, grid) * grid)
    return np.interp(rng.random(count), cumulative / cumulative[-1], grid)


def summarise(alpha, k, pair, entry, xi, psi, inverse, dof, precision, offset, scale, vague):
    """Averages that have a finite variance under every prior."""
    xi, psi = np.tanh(xi), np.tanh(psi)
    shape = np.log(inverse[0]), np.tanh(inverse[1] / 10)
    latents = np.log(dof), precision, offset * np.sqrt(precision)
    return [
        alpha,
        k,
        pair,
        entry,
        xi,
        xi**2,
        psi,
        psi**2,
        *shape,
        *latents,
        *np.tanh(scale),
        *np.log(vague),
    ]


@cache
def from_the_prior(case, count=40_000):
    rng, skewed = np.random.default_rng(0), case.kernel != "normal"
    alpha = rng.gamma(2, 1 / 1.5, count)
    labels = np.zeros((count, CELLS), int)
    for cell in range(1, CELLS):
        copied = labels[np.arange(count), rng.integers(cell, size=count)]
        new = rng.random(count) < alpha / (alpha + cell)
        labels[:, cell] = np.where(new, labels.max(axis=1) + 1, copied)
    k = labels.max(axis=1) + 1
    entries = two_entries(skewed)
    entry = (rng.random(count) < entries.weight[1]).astype(int)
    vague = np.broadcast_to(entries.scale[0], (count, 2, 2))
    degrees, columns = np.full(count, entries.dof[0]), 1 + skewed
    diagonal = np.tile(np.diag(entries.precision[0]), (count, 1))
    if case.hyperprior:
        cells = np.exp(rng.uniform(np.log(2), np.log(200), count))
        vague = stats.wishart.rvs(3, 0.05 * np.eye(2), size=count, random_state=rng)
        vague, degrees = vague * cells[:, None, None], 3 + cells
        diagonal = rng.gamma(2, [0.025, 0.25][:columns], (count, columns))
    hyper = degrees, diagonal[:, 0], diagonal[:, -1]
    scale = np.where(entry[:, None, None], entries.scale[1], vague)
    degrees = np.where(entry, entries.dof[1], degrees)
    normals = np.tril(rng.standard_normal((count, 2, 2)))
    normals[:, [0, 1], [0, 1]] = np.sqrt(rng.chisquare(degrees[:, None] - [0, 1]))
    factor = np.linalg.cholesky(np.linalg.inv(scale)) @ normals
    inverse = factor @ factor.mT
    noise = rng.standard_normal((count, 2, 1 + skewed))
    across = np.where(
        entry[:, None, None], entries.precision[1], diagonal[:, None] * np.eye(columns)
    )
    across = np.linalg.cholesky(np.linalg.inv(across))
    means = entries.mean[entry] + np.linalg.cholesky(np.linalg.inv(inverse)) @ noise @ across.mT
    dof, precision = np.full(count, 1e12), np.ones(count)
    if case.kernel == "skew-t":
        dof = prior_tails(case.tail_prior, count, rng)
        precision = rng.gamma(dof / 2, 2 / dof)
    offset = np.abs(rng.standard_normal(count)) / np.sqrt(precision) * skewed
    parameters = means[:, 0, 0], means[:, 0, -1] * skewed, inverse[:, 0].T, dof
    pair = labels[:, 1] == 0
    values = summarise(
        alpha, k, pair, entry, *parameters, precision, offset, vague[:, :, 0].T, hyper
    )
    return np.array(values, float).T[k <= case.cap]


def from_the_sampler(case, sweeps, seed):
    rng, skewed = Random(seed), case.kernel != "normal"
    prior = TAIL_PRIORS.index(case.tail_prior)
    model = Model(skewed, case.kernel == "skew-t", prior, case.hyperprior, 2.0, 1.5, case.cap)
    events = rng.normal(0, 0.3, (CELLS, MARKERS))
    cells = lay_out(events)
    partition = guess_latents(events, np.zeros(CELLS, int), model, rng)
    state = from_partition(cells, partition, base_from(two_entries(skewed)), model, rng)
    rows = []
    for number in range(sweeps + 100):
        moves = sweep_module.Moves(True, number % 3 == 0, case.split_merges > 0)
        state = sweep_module.sweep(cells, state, model, moves, rng)
        if case.split_merges > 1:
            for _ in range(case.split_merges - 1):
                state = split_or_merge(cells, state, model, rng)
            draw_components(state.components, state.sums, state.base, skewed, rng)
            state = draw_weights(state, model, rng)
        label, offset, precision = (field[:CELLS] for field in state.latents)
        own = state.components.take(label)
        noise = (own.root @ rng.standard_normal((CELLS, MARKERS, 1)))[:, :, 0]
        events = own.location + own.skew * offset[:, None] + noise / np.sqrt(precision)[:, None]
        cells.values[0, :, :CELLS], cells.vectors[:CELLS, 2:4] = events.T, events
        inverse = np.linalg.inv(own.root[0] @ own.root[0].T)[0]
        partition = state.alpha, len(state.sums.counts), label[0] == label[1], own.entry[0]
        parameters = own.location[0, 0], own.skew[0, 0], inverse, own.tail_dof[0]
        scale = state.base.moments[0, 2:, 2].copy()
        hyper = state.base.dof[0], *np.diag(state.base.moments[0])[[0, int(skewed)]]
        rows.append(summarise(*partition, *parameters, precision[0], offset[0], scale, hyper))
    return np.array(rows[100:], float)


def z_scores(case, sweeps, seed=1):
    """How many Monte Carlo errors each of the sampler's averages lies from the prior's."""
    expected, found = (
        from_the_prior(case, max(40_000, 2 * sweeps)),
        from_the_sampler(case, sweeps, seed),
    )
    batches = found.reshape(25, -1, len(NAMES)).mean(axis=1)
    error = np.sqrt(batches.var(axis=0, ddof=1) / 25 + expected.var(axis=0) / len(expected))
    gaps = (found.mean(axis=0) - expected.mean(axis=0)) / (error + 1e-6)
    return dict(zip(NAMES, gaps.round(2).tolist(), strict=True))
