"""Samples whose populations are given, so that the atlas is tested without a fit."""

import numpy as np

from skewgate.atlas.cells import Cells
from skewgate.atlas.gated import GatedSample
from skewgate.atlas.pipeline import make_catalogue, type_sample
from skewgate.events.transforms import Transform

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


def sample(seed, gain=1.0, shift=0.0, joined=None, patient=None, batch="", **cells):
    """`gates` holds the truth. `joined` maps a kind to the one whose population hides it."""
    sizes, rng = USUAL | cells, np.random.default_rng(seed)
    truth = rng.permutation(np.repeat(list(sizes), list(sizes.values())))
    values = rng.normal([CENTRES[kind] for kind in truth], 0.35) * gain + shift
    numbers = dict(zip(CENTRES, rng.permutation(len(CENTRES)), strict=True))
    population = np.array([numbers[(joined or {}).get(kind, kind)] for kind in truth])
    own = Cells(values, population, np.ones(len(truth)))
    return GatedSample(own, MARKERS, [Transform()] * 5, patient or f"p{seed}", batch, truth)


def catalogue_of(samples):
    return make_catalogue(samples, len(samples), 1.0, {})


def names(catalogue, gated):
    return np.array([*catalogue.cell_types, "unassigned"])[
        type_sample(catalogue, gated).labels.label
    ]


def pairs(catalogue, samples):
    """Each (true kind, type) that any cell has."""
    return {
        pair
        for own in samples
        for pair in zip(own.gates.tolist(), names(catalogue, own).tolist(), strict=True)
    }


def is_one_to_one(found):
    return len(found) == len({kind for kind, _ in found}) == len({name for _, name in found})
