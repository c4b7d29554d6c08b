"""Samples whose populations are given, so that the atlas is tested without a fit."""

import numpy as np

from skewgate.atlas.gated import GatedSample
from skewgate.atlas.pipeline import label, make_catalogue
from skewgate.events.transforms import Transform
from skewgate.gating.sketch import Sketch
from skewgate.naming.pipeline import unnamed

MARKERS = ["CD3", "CD4", "CD8", "CD19", "CD56"]
CENTRES = {
    "helper": [4, 4, 0, 0, 0],
    "killer": [4, 0, 4, 0, 0],
    "B": [0, 0, 0, 4, 0],
    "NK": [0, 0, 0, 0, 4],
    "other": [0, 0, 0, 0, 0],
    "NKT": [4, 0, 4, 0, 3],
    "lymphoma": [0, 2.5, 0, 4, 0],
}
USUAL = {"helper": 500, "killer": 350, "B": 200, "NK": 120, "other": 70}


class Simulated(GatedSample):
    """`gates` holds the truth."""

    def changed(self, **fields):
        other = self._replace(**fields)
        other.gates = self.gates
        return other


def gated(values, population, truth, markers=MARKERS, patient="", batch=""):
    rows, count = np.arange(len(values)), len(markers)
    sketch = Sketch(rows, population, population, np.ones(len(rows)))
    own = Simulated(values, list(markers), [Transform()] * count, count, sketch, patient, batch)
    own.gates = truth
    return own


def sample(seed, gain=1.0, shift=0.0, joined=None, patient=None, batch="", **cells):
    """`joined` maps a kind to the one whose population hides it."""
    sizes, rng = USUAL | cells, np.random.default_rng(seed)
    truth = rng.permutation(np.repeat(list(sizes), list(sizes.values())))
    values = rng.normal([CENTRES[kind] for kind in truth], 0.35) * gain + shift
    numbers = dict(zip(CENTRES, rng.permutation(len(CENTRES)), strict=True))
    population = np.array([numbers[(joined or {}).get(kind, kind)] for kind in truth])
    return gated(values, population, truth, MARKERS, patient or f"p{seed}", batch)


def catalogue_of(samples):
    return make_catalogue(samples, len(samples), 1.0, {})[0]


def names(catalogue, own, named=None):
    types = (named or unnamed(catalogue)).types
    return np.array([*types, "unassigned"])[label(catalogue, own).cells.kind]


def pairs(catalogue, samples, named=None):
    """Each (true kind, type) that any cell has."""
    return {
        pair
        for own in samples
        for pair in zip(own.gates.tolist(), names(catalogue, own, named).tolist(), strict=True)
    }


def is_one_to_one(found):
    return len(found) == len({kind for kind, _ in found}) == len({name for _, name in found})
