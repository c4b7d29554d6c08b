"""How well the tree holds the manual gates, beside FlowSOM's tree; and what each constant earns.

python benchmarks/tree.py [nodes] [unseen] [ablation]
"""

import sys
from itertools import permutations
from unittest import mock

import harness
import numpy as np
import pandas as pd
from best_node import flowsom_trees, gate_scores
from labelled_trees import DESIGNED_ON, LEFT_OUT, UNSEEN, Tree, grow, manual_gates, pooled_cells
from study_runs import SEEDS

import skewgate
from skewgate.atlas import tuning
from skewgate.atlas.shares import count_errors, limits

# Each value switches a mechanism off, or moves a constant far.
ABLATIONS = {
    "MOST_NODES": 100,
    "NODE_CELLS": 1000,
    "SIZE_POWER": 1.0,
    "DISTINCT_FIRST": 1.0,
    "AMONG_NEGATIVES": 1.0,
    "SHARED_VARIANCE": 1.0,
    "SURE_SPLIT": 0.0,
    "BORDER_MOVE": 0.0,
    "HOLD": 0.0,
    "PREVALENCE_POWER": 0.0,
    "STRAY": 100.0,
    "SHAPE_WEIGHT": 0.0,
    "TAIL": 100.0,
}


def best_node(tree: Tree, gates: np.ndarray) -> float:
    return np.mean(list(gate_scores(tree.branch, tree.holds, gates).values()))


def of_types(tree: Tree, gates: np.ndarray) -> dict[str, float]:
    """A type is right where it holds the cell's gate more than any other."""
    kind, gated = tree.catalogue.type_of[tree.branch], gates != ""
    probability = np.concatenate([own.labels.probability for own in tree.samples])
    commonest = pd.crosstab(kind[gated], gates[gated]).idxmax(axis=1)
    near = gated & (np.abs(probability - 0.8) < 0.05)
    total, matched, _ = skewgate.score(kind, gates)
    right = np.mean(commonest[kind[near]].to_numpy() == gates[near])
    return {"types' total F": total, "types' matched F": matched, "right at 0.8": right}


def held(tree: Tree, other: Tree) -> list[bool]:
    """Whether each interval holds another seed's share, in the nodes that both have (F of 0.8)."""
    both = np.zeros((tree.holds.shape[1], other.holds.shape[1]))
    np.add.at(both, (tree.branch, other.branch), 1)
    sizes = (tree.holds @ both.sum(axis=1))[:, None] + other.holds @ both.sum(axis=0)
    alike = 2 * tree.holds @ both @ other.holds.T / sizes.clip(1)
    kept, atlas, found = np.flatnonzero(alike.max(axis=1) > 0.8)[1:], tree.catalogue.atlas, []
    holds, twins = tree.holds[kept], other.holds[alike.argmax(axis=1)[kept]]
    for own, theirs in zip(tree.samples, other.samples, strict=True):
        cells = np.bincount(own.labels.branch, minlength=holds.shape[1])
        errors = count_errors(own.labels, holds, atlas.splits.parents(atlas.types), cells)
        _, low, high = limits(holds @ cells, cells.sum(), errors)
        share = twins @ np.bincount(theirs.labels.branch, minlength=twins.shape[1]) / cells.sum()
        found += ((low <= share) & (share <= high)).tolist()
    return found


def scores(name: str) -> dict[str, float]:
    gates, trees = manual_gates(name), [grow(name, seed) for seed in SEEDS]
    peers = flowsom_trees([(pooled_cells(name), seed) for seed in SEEDS])
    return {
        "best node": np.mean([best_node(tree, gates) for tree in trees]),
        "FlowSOM's tree": np.mean([[*gate_scores(*peer, gates).values()] for peer in peers]),
        **pd.DataFrame([of_types(tree, gates) for tree in trees]).mean(),
        "holds another seed": np.mean([np.mean(held(*p)) for p in permutations(trees, 2)]),
    }


def nodes() -> None:
    groups = {"designed on": DESIGNED_ON, "left out": LEFT_OUT}
    rows = {(group, name): scores(name) for group, names in groups.items() for name in names}
    harness.show("Best node", pd.DataFrame(rows).T)


def unseen() -> None:
    harness.show("Best node in unseen sets", pd.DataFrame({n: scores(n) for n in UNSEEN}).T)


def ablation() -> None:
    rows = {}
    for constant, value in {"defaults": None, **ABLATIONS}.items():
        with mock.patch.dict(vars(tuning), {constant: value}):
            rows[f"{constant} = {value}".removesuffix(" = None")] = {
                name: np.mean([best_node(grow(name, seed), manual_gates(name)) for seed in SEEDS])
                for name in DESIGNED_ON
            }
    table = pd.DataFrame(rows).T
    harness.show("Atlas ablation", table.assign(mean=table.mean(axis=1)))


if __name__ == "__main__":
    for part in sys.argv[1:] or ("nodes", "ablation"):
        globals()[part]()
