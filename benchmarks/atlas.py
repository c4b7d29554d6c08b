"""The atlas on public data, beside FlowSOM on the pooled cells.

python benchmarks/atlas.py [accuracy] [stored] [scale]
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
from atlas_studies import atlas_of, by_atlas, by_flowsom, whole
from best_node import gate_scores
from labelled_trees import Tree, gated, manual_gates
from public_data import patients

import skewgate
from skewgate.atlas.gated import GatedSample
from skewgate.atlas.pipeline import label, make_catalogue
from skewgate.gating.sketch import Sketch

SEEDS = range(1, 1 + int(os.environ.get("SKEWGATE_SEEDS", "3")))
SIZES = (20, 200, 2000)


def accuracy() -> None:
    """Over all samples at once. FlowSOM's row is its best number of metaclusters, by total F."""
    rows = {}
    for name in ("marrow", "euroflow", "hipc", "cytof"):
        samples = [own for visits in patients(name) for own in visits]
        gates = np.concatenate([own.gates for own in samples])
        ours = [np.concatenate(by_atlas(whole(name, seed))) for seed in SEEDS]
        choices = sorted({10, 20, 30, len(set(gates) - {""})})
        theirs = map(
            np.concatenate, by_flowsom([(samples, *job) for job in product(choices, SEEDS)])
        )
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


def scale() -> None:
    """Each size in a process of its own. Files are not read or written."""
    rows = {}
    for count, seed in product(SIZES, SEEDS):
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            rows[count, seed] = pool.submit(_scaled, gated("euroflow", seed), count).result()
    harness.show("Atlas scale", pd.DataFrame(rows).T.groupby(level=0).mean())


def _scaled(fitted: list[GatedSample], count: int) -> dict[str, float]:
    """Each sample is half of a fitted one's sketch, on an instrument of its own.

    The tree is scored on the whole of the fitted samples, each on an instrument that it never saw.
    """

    def measured(number: int) -> GatedSample:
        own, rng = fitted[number % len(fitted)], np.random.default_rng(number)
        gain, shift = rng.normal([[1], [0]], [[0.05], [150]], (2, own.clustered))
        return own._replace(values=own.values * gain + shift, patient=str(number))

    def sample(number: int) -> GatedSample:
        own = measured(number)
        half = np.random.default_rng(number).random(len(own.sketch.rows)) < 0.5
        return own._replace(sketch=Sketch(*(field[half] for field in own.sketch)))

    start = time.process_time()
    catalogue, _ = make_catalogue(map(sample, range(count)), count)
    seconds = time.process_time() - start
    tree = Tree(catalogue, [label(catalogue, measured(count * 8 + n)) for n in range(len(fitted))])
    gates = manual_gates("euroflow")
    return {
        "building s": seconds,
        "peak MB": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024,
        "types": catalogue.atlas.types,
        "types' total F": skewgate.score(catalogue.type_of[tree.branch], gates).total,
        "best node": np.mean([*gate_scores(tree.branch, tree.holds, gates).values()]),
    }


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
    for part in sys.argv[1:] or ("accuracy", "stored", "scale"):
        globals()[part]()
