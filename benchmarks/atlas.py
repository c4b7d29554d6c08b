"""The atlas on public data, beside FlowSOM on the pooled cells with the same tests.

python benchmarks/atlas.py [accuracy] [stored] [bcrxl] [lymphoma] [null] [scale]
"""

import os
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from itertools import combinations, product
from multiprocessing import get_context

import harness
import numpy as np
import pandas as pd
from atlas_studies import (
    HEALTHY,
    Gated,
    Labelled,
    atlas_of,
    by_atlas,
    by_flowsom,
    discoveries,
    followed,
    halves,
    state_markers,
    whole,
)
from public_data import Sample, patients

import skewgate
from skewgate.atlas.cells import Cells
from skewgate.atlas.gated import GatedSample
from skewgate.atlas.pipeline import make_catalogue, type_sample
from skewgate.events.transforms import Transform

SEEDS = range(1, 1 + int(os.environ.get("SKEWGATE_SEEDS", "3")))
LEVEL = 0.05
NULL_RUNS, NULL_DEALS, NULL_CELLS = 100, 2, 4000


def accuracy() -> None:
    """Over all samples at once. FlowSOM's row is its best number of metaclusters, by total F."""
    rows = {}
    for name in ("marrow", "euroflow", "hipc", "cytof"):
        samples = [own for visits in patients(name) for own in visits]
        gates = np.concatenate([own.gates for own in samples])
        ours = [_pooled(by_atlas(whole(name, seed))) for seed in SEEDS]
        choices = sorted({10, 20, 30, len(set(gates) - {""})})
        theirs = map(_pooled, by_flowsom([(samples, *job) for job in product(choices, SEEDS)]))
        runs = [[next(theirs) for _ in SEEDS] for _ in choices]
        peers = [_scores(labels, gates) for labels in runs]
        rows[name, "skewgate"] = _scores(ours, gates)
        rows[name, "FlowSOM"] = max(peers, key=lambda scores: scores["total F"])
    harness.show("Atlas accuracy", pd.DataFrame(rows).T)


def stored() -> None:
    """Three marrow mice make the atlas and lend it their gates' names, which the fourth gets."""
    rows = []
    for seed, out in product(SEEDS, range(4)):
        rest = whole("marrow", seed)
        sample, gating = rest.pop(out)
        atlas = atlas_of(rest, gates=[own.sample.gates for own in rest])
        named = skewgate.assign_cell_types(atlas, gating, sample.events).cells.cell_type
        rows.append(
            {"mouse": sample.patient, "right": (named == sample.gates)[sample.gates != ""].mean()}
        )
    harness.show("Stored atlas", pd.DataFrame(rows).groupby("mouse").mean())


def bcrxl() -> None:
    """The types, and the clearest discoveries."""
    gated, states = whole("bcrxl", 1), state_markers()
    samples = [own.sample for own in gated]
    cells = pd.concat([own.events for own in samples])
    for method, labelled in (
        ("skewgate", by_atlas(gated)),
        ("FlowSOM", by_flowsom([(samples, 20, 1)])[0]),
    ):
        table, label = discoveries(labelled, states), _pooled(labelled)
        donors = np.repeat([own.patient for own in samples], [len(own.gates) for own in samples])
        types = cells.groupby(label).median().round(1)
        types["share"] = np.bincount(label)[types.index] / len(label)
        types["fewest in a donor"] = pd.crosstab(label, donors).min(axis=1)
        types["discoveries"] = table[table.p_adjusted < LEVEL].groupby("cell_type").size()
        harness.show(f"bcrxl types {method}", types)
        shown = table[["cell_type", "feature", "estimate", "p", "p_adjusted"]]
        harness.show(f"bcrxl discoveries {method}", shown.head(15))


def lymphoma() -> None:
    """Healthy donors dealt into two visits of 15,000 cells, with lymphoma cells in each second."""
    donors, rows = {visits[0].patient: visits[0] for visits in patients("euroflow")}, {}
    for source, added in product(("c22", "c26"), (30, 15, 8)):
        ill = donors[source]
        abnormal, gated = np.flatnonzero(np.char.startswith(ill.gates, "Abnormal")), []
        for seed, name in enumerate(HEALTHY):
            first, second = halves(donors[name], 15_000, seed)
            chosen = np.random.default_rng(seed).choice(abnormal, added, replace=False)
            events = pd.concat([second.events, ill.events.iloc[chosen]])
            second = Sample(name, "2", events, np.r_[second.gates, ill.gates[chosen]])
            gated += followed(f"{name}+{source}-{added}", [first, second], 1)
        samples = [own.sample for own in gated]
        is_added = np.char.startswith(np.concatenate([own.gates for own in samples]), "Abnormal")
        peers = by_flowsom([(samples, clusters, 1) for clusters in (20, 40)])
        for method, labelled in zip(
            ("skewgate", "FlowSOM 20", "FlowSOM 40"), [by_atlas(gated), *peers], strict=True
        ):
            table, label = discoveries(labelled).set_index("cell_type"), _pooled(labelled)
            own = np.bincount(label[is_added]).argmax()
            rows[source, f"{added / 150:.2f} %", method] = {
                "F of its type": 2
                * np.sum(is_added & (label == own))
                / (is_added.sum() + np.sum(label == own)),
                "adjusted p": table.p_adjusted[own],
                "other discoveries": (table.p_adjusted.drop(own) < LEVEL).sum(),
            }
    harness.show("Lymphoma", pd.DataFrame(rows).T)


def null() -> None:
    """The share of runs with any discovery, where there is nothing to find.

    Each real sample is dealt a few times, and each deal is fitted as two visits. A run draws six
    patients and a deal of each, makes their atlas, and tests the visits and then shuffled arms.
    """
    rows, rng = {}, np.random.default_rng(0)
    for name in ("euroflow", "bcrxl"):
        samples = [own for visits in patients(name) for own in visits]
        states = state_markers() if name == "bcrxl" else [own.events[[]] for own in samples]
        bank: dict[str, list] = {}
        for (sample, state), deal in product(zip(samples, states, strict=True), range(NULL_DEALS)):
            if sample.time == samples[0].time:
                pair = followed(
                    f"{name}-{sample.patient}-deal{deal}", halves(sample, NULL_CELLS, deal), 1
                )
                own = [(gated, state.loc[gated.sample.events.index]) for gated in pair]
                bank.setdefault(sample.patient, []).append(own)
        runs = [
            [
                visit
                for p in rng.permutation(list(bank))[:6]
                for visit in bank[p][rng.integers(NULL_DEALS)]
            ]
            for _ in range(NULL_RUNS // 2)
        ]
        peers = by_flowsom(
            [([gated.sample for gated, _ in run], 20, n) for n, run in enumerate(runs)]
        )
        for run, peer in zip(runs, peers, strict=True):
            gated, measured = map(list, zip(*run, strict=True))
            tests = {"halves": None, "shuffled arms": rng.permutation(list("aaabbb"))}
            methods = {"skewgate": by_atlas(gated), "FlowSOM": peer}
            for method, test in product(methods, tests):
                table = discoveries(methods[method], measured, tests[test])
                rows.setdefault((name, test, method), []).append((table.p_adjusted < LEVEL).any())
    harness.show("Atlas null", pd.DataFrame(rows).agg(["sum", "size"]).T)


def scale() -> None:
    """Each size in a process of its own. Files are not read or written."""
    gated = [
        own._replace(gating=own.gating.cells.population.cat.codes.to_numpy())
        for own in whole("euroflow", 1)
    ]
    rows = {}
    for count in (20, 200, 2000):
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            rows[count] = pool.submit(_timed, gated, count).result()
    harness.show("Atlas scale", pd.DataFrame(rows).T)


def _timed(gated: list[Gated], count: int) -> dict[str, float]:
    """Each sample is 5,000 cells of a fitted one, on an instrument of its own."""

    def sample(number: int) -> GatedSample:
        (source, population), rng = gated[number % len(gated)], np.random.default_rng(number)
        rows, d = rng.choice(len(population), 5000, replace=False), source.events.shape[1]
        values = source.events.to_numpy()[rows] * rng.normal(1, 0.05, d) + rng.normal(0, 150, d)
        cells = Cells(values, population[rows].astype(int), np.ones(len(rows)))
        return GatedSample(cells, list(source.events), [Transform()] * d, str(number))

    start = time.process_time()
    catalogue = make_catalogue(map(sample, range(count)), count, 1.0, {})
    built = time.process_time()
    labels = [type_sample(catalogue, sample(number)).labels.label for number in range(20)]
    seconds = {"building s": built - start, "naming s a sample": (time.process_time() - built) / 20}
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    gates = [
        gated[n % len(gated)].sample.gates[
            np.random.default_rng(n).choice(30_000, 5000, replace=False)
        ]
        for n in range(20)
    ]
    total = skewgate.score(np.concatenate(labels), np.concatenate(gates)).total
    return seconds | {"peak MB": peak, "types": len(catalogue.names), "total F": total}


def _pooled(labelled: list[Labelled]) -> np.ndarray:
    return np.concatenate([own.label for own in labelled])


def _scores(runs: list[np.ndarray], gates: np.ndarray) -> dict[str, float]:
    total, matched, _ = np.mean([skewgate.score(labels, gates) for labels in runs], axis=0)
    agreement = [skewgate.score(*pair).total for pair in combinations(runs, 2)]
    types = np.mean([len(np.unique(labels)) for labels in runs])
    return {
        "total F": total,
        "matched F": matched,
        "types": types,
        "seeds agree": np.mean(agreement),
    }


if __name__ == "__main__":
    for part in sys.argv[1:] or ("accuracy", "stored", "bcrxl", "lymphoma", "null", "scale"):
        globals()[part]()
