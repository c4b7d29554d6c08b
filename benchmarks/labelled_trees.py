"""The trees of the public sets that have manual gates, made without a results folder."""

from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
from harness import series
from public_data import Sample, patients

import skewgate
from skewgate.atlas.catalogue import Catalogue
from skewgate.atlas.gated import GatedSample
from skewgate.atlas.pipeline import LabelledSample, label, make_catalogue
from skewgate.events.transforms import Transform
from skewgate.naming.recognising import type_paths
from skewgate.naming.reference import choose_reference
from skewgate.storage.populations import read_sketch

DESIGNED_ON = ("blood", "signalling", "hipc", "pbmc", "euroflow", "gvhd")
LEFT_OUT = ("marrow", "cytof")
UNSEEN = ("samusik", "dlbcl")  # only ever scored


class Tree(NamedTuple):
    catalogue: Catalogue
    samples: list[LabelledSample]

    @property
    def branch(self) -> np.ndarray:
        return np.concatenate([own.labels.branch for own in self.samples])

    @property
    def holds(self) -> np.ndarray:
        return np.array([node.branches for node in self.catalogue.nodes])


@cache
def gated(name: str, seed: int) -> list[GatedSample]:
    return fit_and_gate(name, patients(name), seed)


def fit_and_gate(name: str, each: list[list[Sample]], seed: int, **keys: Any) -> list[GatedSample]:
    """`each` has a patient's visits, and `keys` are the sampler's."""
    found = []
    for number, visits in enumerate(each):
        events, gating = (visit.events for visit in visits), None
        chains = series(f"{name}-{number}", events, seed, True, **keys)
        for visit, chain in zip(visits, chains, strict=True):
            gating, markers = skewgate.gate(chain, visit.events, previous=gating), [*visit.events]
            about = len(markers), read_sketch(gating.dataset), visit.patient, visit.batch
            scales = [Transform()] * len(markers)
            found.append(GatedSample(visit.events.to_numpy(), markers, scales, *about))
    return found


def grow(name: str, seed: int) -> Tree:
    return tree_of(gated(name, seed))


def tree_of(samples: list[GatedSample]) -> Tree:
    grouping = partial(type_paths, choose_reference("auto", samples[0].markers))
    catalogue, _ = make_catalogue(samples, len(samples), grouping=grouping)
    return Tree(catalogue, [label(catalogue, sample) for sample in samples])


def manual_gates(name: str) -> np.ndarray:
    return np.concatenate([own.gates for visits in patients(name) for own in visits])


def pooled_cells(name: str) -> np.ndarray:
    return np.vstack([own.events for visits in patients(name) for own in visits])
