"""What is lost by sweeping a selection of a large sample's cells, and not all of them.

python benchmarks/selection.py [trees] [rare] [coverage]
"""

import sys
from itertools import product

import harness
import numpy as np
import pandas as pd
from best_node import gate_scores
from calibration import show_coverage
from enlarged import enlarged
from labelled_trees import fit_and_gate, tree_of
from public_data import Sample, patients
from rules import flow_sample
from study_runs import SEEDS

from skewgate.settings import SamplerSettings

USUAL = SamplerSettings().cells
# The real sets are too small for the usual selection, so they get a smaller one.
SWEPT = {"enlarged": USUAL, "pbmc": 6000, "hipc": 3000, "euroflow": 6000}
MILLION, RARE_CELLS = 1_000_000, 100
SIMULATIONS = 60


def best_nodes(name: str, each: list[list[Sample]], seed: int, swept: int | str) -> dict:
    label = name if swept == "all" else f"{name}-{swept}"
    tree = tree_of(fit_and_gate(label, each, seed, cells=swept))
    gates = np.concatenate([own.gates for visits in each for own in visits])
    return gate_scores(tree.branch, tree.holds, gates)


def tree_score(name: str, seed: int, selected: bool) -> list[dict]:
    each = [[_sample(*enlarged(250_000, 21, 0))]] if name == "enlarged" else patients(name)
    scores = best_nodes(name, each, seed, SWEPT[name] if selected else "all")
    return [{"set": name, "selected": selected, "best node": np.mean([*scores.values()])}]


def trees() -> None:
    rows = harness.gather(tree_score, list(product(SWEPT, SEEDS, (False, True))))
    harness.show("Best node by selection", rows.pivot_table("best node", "set", "selected"))


def rare_score(kind: str, seed: int) -> list[dict]:
    """Among real cells, the rare ones are NK cells made brighter for CD25 than nearly all."""
    if kind == "simulated":
        values, label = flow_sample(MILLION)
        events, gates = pd.DataFrame(values).add_prefix("CD"), np.where(label == 12, "rare", "rest")
    else:
        (events, real), gates = enlarged(MILLION, 21, seed), np.full(MILLION, "rest")
        rng = np.random.default_rng(seed)
        rows = rng.choice(np.flatnonzero(real == "NK"), RARE_CELLS, replace=False)
        events.loc[rows, "CD25"] = rng.normal(4.5, 0.35, RARE_CELLS).astype(np.float32)
        gates[rows] = "rare"
    found = best_nodes(f"rare-{kind}", [[_sample(events, gates)]], seed, USUAL)
    return [{"cells": kind, "seed": seed, "F": found["rare"]}]


def rare() -> None:
    rows = harness.gather(rare_score, list(product(("simulated", "enlarged"), SEEDS)))
    harness.show("A hundred cells in a million", rows.pivot_table("F", "cells", "seed"))


def coverage() -> None:
    for size, swept in ((50_000, USUAL), (50_000, "all"), (25_000, "all")):
        tasks = [(seed, size, swept) for seed in range(SIMULATIONS)]
        show_coverage(f"Calibration with {swept} of {size} cells swept", tasks)


def _sample(events: pd.DataFrame, gates: np.ndarray) -> Sample:
    return Sample("P1", "0", events, gates)


if __name__ == "__main__":
    for part in sys.argv[1:] or ("trees", "rare", "coverage"):
        globals()[part]()
