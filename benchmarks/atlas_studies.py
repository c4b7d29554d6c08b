"""Gated studies for benchmarks/atlas.py."""

from typing import Any, NamedTuple

import numpy as np
from flowsom_peer import flowsom
from harness import series
from public_data import Sample, patients

import skewgate


class Gated(NamedTuple):
    sample: Sample
    gating: Any


def followed(name: str, visits: list[Sample], seed: int) -> list[Gated]:
    """One patient's visits, fitted and gated one after the other."""
    gated: list[Gated] = []
    chains = series(name, (v.events for v in visits), seed, True)
    for visit, chain in zip(visits, chains, strict=True):
        previous = gated[-1].gating if gated else None
        gated.append(Gated(visit, skewgate.gate(chain, visit.events, previous=previous)))
    return gated


def whole(name: str, seed: int) -> list[Gated]:
    """Every sample of a public set."""
    found = (followed(f"{name}-{n}", visits, seed) for n, visits in enumerate(patients(name)))
    return [gated for visits in found for gated in visits]


def atlas_of(gated: list[Gated], **keys: Any) -> Any:
    gatings, events = [own.gating for own in gated], [own.sample.events for own in gated]
    return skewgate.build_atlas(
        gatings, events, patients=[own.sample.patient for own in gated], **keys
    )


def by_atlas(gated: list[Gated]) -> list[np.ndarray]:
    """The samples' cells, by an atlas of themselves."""
    atlas = atlas_of(gated)
    found = (skewgate.assign_cell_types(atlas, own.gating, own.sample.events) for own in gated)
    return [own.cells.cell_type.cat.codes.to_numpy() for own in found]


def by_flowsom(jobs: list[tuple[list[Sample], int, int]]) -> list[list[np.ndarray]]:
    """For each job (samples, metaclusters, seed), FlowSOM's labels from the pooled cells."""
    pooled = [(np.vstack([own.events for own in samples]), *rest) for samples, *rest in jobs]
    return [
        np.split(labels.astype(int), np.cumsum([len(own.gates) for own in samples])[:-1])
        for (samples, *_), (labels, _) in zip(jobs, flowsom(pooled), strict=True)
    ]
