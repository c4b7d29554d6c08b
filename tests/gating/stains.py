"""Samples whose marker X has a known share of positive cells, for tests and benchmarks."""

import json

import numpy as np
from quick import fit

from skewgate.api.gating import Asked, gate_in_full
from skewgate.api.inputs import Events
from skewgate.events.prepared import Unclustered
from skewgate.events.transforms import Transform

ARCSINH = Transform("arcsinh", cofactor=256.0)


def flow(centre, spread):
    """Values as an instrument with a cofactor of 256 reads them."""
    return lambda rng, n: np.arcsinh(rng.normal(centre, spread, n) / 256)


def bright(median, spread=0.3):
    return lambda rng, n: np.arcsinh(
        (median * rng.lognormal(0, spread, n) + rng.normal(0, 60, n)) / 256
    )


def decade(start):
    return lambda rng, n: np.arcsinh(start * 10 ** rng.random(n) / 256)


def ions(mean, spread=0.0, randomised=True):
    def draw(rng, n):
        counts = rng.poisson(mean * rng.lognormal(0, spread, n))
        return np.arcsinh((counts - randomised * rng.random(n)) / 5)

    return draw


NOISE = flow(60, 70)
# Each: the negative cells, the positive ones, and the share of those at each visit.
CASES = {
    "no response": (NOISE, None, [0]),
    "0.1 % over a decade": (NOISE, decade(1000), [0.001]),
    "0.5 %, dim": (NOISE, decade(450), [0.005]),
    "10 % over a decade": (NOISE, decade(500), [0.1]),
    "heavy-tailed noise": (lambda r, n: np.arcsinh(r.standard_t(5, n) * 0.25 + 0.2), None, [0]),
    "skewed noise": (bright(150, 0.5), None, [0]),
    "skewed noise, 0.3 %": (bright(150, 0.4), decade(2000), [0.003]),
    "wide noise": (flow(0, 500), None, [0]),
    "noise in two humps": (flow(100, 1200), None, [0]),
    "high background": (flow(400, 100), None, [0]),
    "high background, 2 %": (flow(400, 100), bright(9000), [0.02]),
    "gated before": (None, bright(12000), [1]),
    "gated before, wide": (None, bright(8000, 0.8), [1]),
    "gated before, at its mode": (None, lambda r, n: 3.5 + np.abs(r.normal(0, 0.6, n)), [1]),
    "gated before, dim and bright": (
        None,
        lambda r, n: r.normal(4 + (r.random(n) < 0.3), 0.25),
        [1],
    ),
    "gated loosely": (NOISE, bright(12000), [0.99]),
    "a mode below zero": (
        lambda r, n: np.where(r.random(n) < 0.3, flow(-900, 200)(r, n), NOISE(r, n)),
        None,
        [0],
    ),
    "a mode below zero, 5 %": (
        lambda r, n: np.where(r.random(n) < 0.3, flow(-900, 200)(r, n), NOISE(r, n)),
        bright(9000),
        [0.05],
    ),
    "all negatives below zero": (flow(-600, 200), bright(9000), [0.3]),
    "a response appears": (NOISE, decade(1000), [0, 0.005, 0]),
    "a response goes": (NOISE, bright(5000), [0.1, 0]),
    "every cell responds": (NOISE, bright(12000), [0, 1]),
    "negative cells appear": (NOISE, bright(12000), [1, 0.7]),
    "background widens": ([NOISE, flow(60, 250)], None, [0, 0]),
    "background rises": ([NOISE, flow(450, 150)], None, [0, 0]),
    "background rises under 5 %": ([NOISE, flow(600, 300)], bright(7000), [0.05, 0.05]),
    "background falls under 5 %": ([flow(600, 300), NOISE], bright(7000), [0.05, 0.05]),
    "ions: none, then 2 %": (ions(0.1, 0, False), ions(150, 0.4), [0, 0.02]),
    "ions: all zeros, then 0.2 %": (ions(0.002, 0, False), ions(100, 0.6), [0, 0.002]),
    "ions: noise": (ions(1.5), None, [0]),
    "ions: uneven noise, then 1 %": (ions(0.7, 0.9), ions(200, 0.4), [0, 0.01]),
    "ions: whole counts of noise": (ions(3, 0, False), None, [0]),
    "ions: background rises": ([ions(0.3), ions(4, 0.5)], ions(150, 0.4), [0.05, 0.05]),
    "ions: background alone rises": ([ions(0.3), ions(4, 0.5)], None, [0, 0]),
    "ions: gated before": (None, ions(200, 0.5), [1]),
}


def lineages(rng, cells):
    """CD4 and CD8: half of the cells have the first, and three tenths the second."""
    kind = rng.choice(3, cells, p=[0.5, 0.3, 0.2])
    return np.column_stack(
        [np.where(kind == k, bright(9000)(rng, cells), NOISE(rng, cells)) for k in range(2)]
    )


def follow_case(name, cells=6000, seed=0, clustered=True, transform=ARCSINH, chain=None):
    """For each visit: the true and the found share of CD4+ cells that are X+, and the doubts.

    With X not `clustered`, one `chain` of `lineages` at this seed may serve all cases.
    """
    negatives, positives, shares = CASES[name]
    others, previous, found = lineages(np.random.default_rng(seed), cells), None, []
    for visit, share in enumerate(shares):
        rng = np.random.default_rng([seed, visit, 1])
        positive, column = rng.permutation(cells) < round(share * cells), np.zeros(cells)
        noise = negatives[visit] if isinstance(negatives, list) else negatives
        for chosen, draw in ((~positive, noise), (positive, positives)):
            column[chosen] = draw(rng, chosen.sum()) if chosen.any() else 0
        asked = Asked({"CD4": "CD4+", "X": {"parent": "CD4", "markers": "X+"}}, {})
        if clustered:
            events = as_sample(np.column_stack([others, column]), transform)
        else:
            events = as_sample(others, transform)
            asked = asked._replace(unclustered={"X": Unclustered(column, transform)})
        previous = gate_in_full(chain or fit(events, chains=2), events, previous, asked, 1, {})[0]
        counts = previous.phenotypes.cells
        doubts = [doubt for doubt in previous.dataset.threshold_doubt.to_numpy() if doubt]
        found.append((positive[others[:, 0] > 2].mean(), counts["X"] / counts["CD4"], doubts))
    return found


def as_sample(values, transform=ARCSINH):
    markers = ["CD4", "CD8", "X"][: values.shape[1]]
    return Events(values, markers, json.dumps([transform.spec()] * len(markers)))


def is_right(true, found):
    """Within a tenth of the rarer side, with 0.1 points allowed."""
    return abs(found - true) <= max(0.1 * min(true, 1 - true), 0.001)
