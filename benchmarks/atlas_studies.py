"""Gated studies for benchmarks/atlas.py, and the discoveries that labels of their cells give."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from flowsom_peer import flowsom
from harness import series
from public_data import DATA, Sample, patients, study
from skewgate.cohort.discoveries import TypeTable, discover

import skewgate
from skewgate.cohort.study import SheetRow, StudySummary
from skewgate.events.prepare import prepare_events
from skewgate.events.settings import EventSettings
from skewgate.study.contrast_settings import Contrast

HEALTHY = ("c1", "c2", "c4", "c5", "c9", "c10")
PHOSPHO = ["pNFkB", "pp38", "pStat5", "pAkt", "pStat1", "pSHP2", "pZap70"]
PHOSPHO += ["pStat3", "pSlp76", "pBtk", "pPlcg2", "pErk", "pLat", "pS6"]


class Gated(NamedTuple):
    sample: Sample
    gating: Any


class Labelled(NamedTuple):
    """A sample's cells by type, and what doubt adds to the variance of each type's count."""

    label: np.ndarray
    variance: np.ndarray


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


def halves(sample: Sample, cells: int, seed: int) -> list[Sample]:
    """Two visits of at most `cells` cells each, dealt at random from one sample."""
    rows = np.random.default_rng(seed).permutation(len(sample.gates))[: 2 * cells]
    return [
        Sample(sample.patient, time, sample.events.iloc[own], sample.gates[own])
        for time, own in zip("12", np.array_split(rows, 2), strict=True)
    ]


def state_markers() -> list[pd.DataFrame]:
    """The phosphoproteins of each sample of bcrxl, with the rows of its events."""
    settings = EventSettings(markers=study("bcrxl")["markers"], state_markers=PHOSPHO)
    files = pd.read_csv(DATA / "bcrxl" / "samples.tsv", sep="\t").file
    found = (prepare_events(DATA / "bcrxl" / file, settings).unclustered for file in files)
    return [pd.DataFrame({name: own[name].values for name in PHOSPHO}) for own in found]


def atlas_of(gated: list[Gated], **keys: Any) -> Any:
    gatings, events = [own.gating for own in gated], [own.sample.events for own in gated]
    return skewgate.build_atlas(
        gatings, events, patients=[own.sample.patient for own in gated], **keys
    )


def by_atlas(gated: list[Gated]) -> list[Labelled]:
    """The samples' cells, by an atlas of themselves."""
    atlas = atlas_of(gated)
    found = (skewgate.assign_cell_types(atlas, own.gating, own.sample.events) for own in gated)
    return [
        Labelled(own.cells.cell_type.cat.codes.to_numpy(), own.dataset["variance"].to_numpy())
        for own in found
    ]


def by_flowsom(jobs: list[tuple[list[Sample], int, int]]) -> list[list[Labelled]]:
    """For each job (samples, metaclusters, seed), FlowSOM's labels from the pooled cells."""
    pooled = [(np.vstack([own.events for own in samples]), *rest) for samples, *rest in jobs]
    return [
        [
            Labelled(part, np.zeros(clusters))
            for part in np.split(
                labels.astype(int), np.cumsum([len(own.gates) for own in samples])[:-1]
            )
        ]
        for (samples, clusters, _), (labels, _) in zip(jobs, flowsom(pooled), strict=True)
    ]


def discoveries(
    labelled: list[Labelled], states: list[pd.DataFrame] | None = None, arms: Any = None
) -> pd.DataFrame:
    """For patients with two visits each: tests of the change, or of a difference of `arms`."""
    count, markers = len(labelled[0].variance), list(states[0]) if states else []
    cells = np.stack([np.bincount(own.label, minlength=count) for own in labelled], -1)
    quartiles = np.full((3, count, len(markers), len(labelled)), np.nan)
    for at, (own, table) in enumerate(zip(labelled, states or [], strict=bool(states))):
        for label, values in table.groupby(own.label):
            quartiles[:, label, :, at] = np.nanquantile(values, [0.25, 0.5, 0.75], axis=0)
    variance = np.stack([own.variance for own in labelled], -1)
    spreads = (quartiles[2] - quartiles[0]) / 1.349
    types = TypeTable(
        list(map(str, range(count))),
        cells,
        cells.sum(axis=0),
        variance,
        markers,
        quartiles[1],
        spreads,
    )
    rows = [
        SheetRow(
            str(at // 2), "12"[at % 2], "", "", {"arm": "" if arms is None else str(arms[at // 2])}
        )
        for at in range(len(labelled))
    ]
    keys = {"from": "1", "to": "2"} if arms is None else {"between": "arm", "at": "1"}
    summary = StudySummary("", False, {}, ["1", "2"], [1, 2], rows, [], {"c": Contrast(**keys)})
    return pd.DataFrame(discover(summary, types)).astype({"cell_type": int})
