"""The exported gates on public studies: read back by FlowKit, and their learner beside its peers.

python benchmarks/gates.py [--no-peers] [STUDY ...]
"""

import sys
import time
import warnings
from pathlib import Path

import flowkit
import numpy as np
import pandas as pd
from convex_gating_peer import ENVIRONMENT, HOW, convex_gating
from flowutils.gating import points_in_polygon
from harness import show
from public_data import DATA, ROOT
from study_runs import RUNS, f_scores, run_study, table

import skewgate
from skewgate.exports.gates.polygons import Pool
from skewgate.storage.events import read_events

STUDIES = ["bcrxl", "ics", "bal", "pbmc", "marrow"]
LEARNT_ON = 5000  # cells, for ConvexGating's sake; as many others are held out


def with_gates(study: str) -> Path:
    results, sheet = RUNS / f"{study}-gates", DATA / study / "samples.tsv"
    keys = [f"results={results}", f"samples={sheet}", "exports=[gates]"]
    run_study(ROOT / "benchmarks" / "studies" / f"{study}.yaml", "--config", *keys)
    return results


def read_back(study: str, results: Path) -> float:
    """The largest difference between a stated purity or yield and FlowKit's, on the input files."""
    worst, stated = 0.0, table(results, "gates/samples").fillna({"tube": ""})
    keys = ["document", "file", "patient", "time", "tube"]
    for (document, file, *sample, tube), rows in stated.groupby(keys):
        path = DATA / study / file
        events = path if path.suffix == ".fcs" else pd.read_csv(path).drop(columns="gate")
        with warnings.catch_warnings(action="ignore"):  # bcrxl's offsets are one byte out
            events = flowkit.Sample(events, sample_id=file, ignore_offset_error=True)
        members = skewgate.membership(results, *sample, list(rows.node), tube=tube)
        for name, prefix in ((document, ""), ("study.xml", "study_")):
            found = flowkit.parse_gating_xml(str(results / "gates" / name)).gate_sample(events)
            inside = np.transpose([found.get_gate_membership(gate) for gate in rows.gate])
            both = (members & inside).sum()
            theirs = np.c_[both / inside.sum(axis=0), both / members.sum()]
            ours = rows[[f"{prefix}purity", f"{prefix}yield"]].to_numpy()
            worst = max(worst, np.abs(np.nan_to_num(theirs - ours)).max())
    return worst


def stated_figures(study: str, results: Path) -> list[dict]:
    gates, error = table(results, "gates/gates"), read_back(study, results)
    gates = gates.query("cells > 0 and node != 'L1'")  # all cells need no gate
    is_named, has_rule = gates.name != "", gates.node.str.contains(" ")
    groups = {
        "named lineages": is_named & (gates.kind == "lineage"),
        "other named nodes": is_named & ~has_rule & (gates.kind != "lineage"),
        "named subsets": is_named & has_rule,
        "nameless leads": ~is_named,
    }
    return [
        {
            "study": study,
            "of": group,
            "nodes": len(own),
            "F of 0.9": (own.f >= 0.9).sum(),
            "median F": own.f.median(),
            "least F": own.f.min(),
            "study.xml: median F": own.study_f.median(),
            "least": own.study_f.min(),
            "gates": own.steps.str.count("→| or ").mean() + 1,
            "FlowKit differs by": error,
        }
        for group, chosen in groups.items()
        if len(own := gates[chosen])
    ]


def best_box(cells: np.ndarray, wanted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The method of hypergate: from the box around the wanted cells, the best move of one side.

    This is not the R package, which also moves two sides at once.
    """
    sides = np.c_[cells, -cells]
    limits, f = sides[wanted].max(axis=0), 0.0
    while True:
        beyond, moves = sides > limits, []
        for side, others in enumerate((beyond.sum(axis=1)[:, None] - beyond).T):
            rows = np.flatnonzero(others == 0)
            rows = rows[np.argsort(sides[rows, side])]
            along = np.r_[sides[rows, side], np.inf]
            scores = 2 * wanted[rows].cumsum() / (np.arange(1, len(rows) + 1) + wanted.sum())
            at = np.argmax(scores * (np.diff(along) > 0))
            moves.append((scores[at], side, along[at : at + 2].mean()))
        best, side, limit = max(moves)
        if best <= f + 1e-9:
            break
        f, limits[side] = best, limit
    # One at a time, since two sides may each be needless only because of the other.
    beyond, is_used = sides[~wanted] > limits, np.ones(len(limits), bool)
    for side in np.argsort(beyond.sum(axis=0)):
        is_used[side] = (beyond[:, side] & (beyond[:, is_used].sum(axis=1) == 1)).any()
    high, low = np.split(np.where(is_used, limits, np.inf), 2)
    return -low, high


def learners(study: str, results: Path, with_convex_gating: bool) -> list[dict]:
    """One fixed set of gates for each named lineage, on the same cells of all samples."""
    tree = table(results, "atlas/tree").query("name != '' and kind == 'lineage' and node != 'L1'")
    cells, members = [], []
    for row in table(results, "gates/samples").drop_duplicates("document").fillna("").itertuples():
        events = read_events(results / row.document.removesuffix(".xml") / "events.nc")
        own = skewgate.membership(results, row.patient, row.time, tree.node, tube=row.tube)
        cells.append(events.values)
        members.append(own.to_numpy()[events.rows])
    drawn = np.random.default_rng(1).permutation(sum(map(len, cells)))[: 2 * LEARNT_ON]
    (known, fresh), truths = (np.split(np.concatenate(x)[drawn], 2) for x in (cells, members))
    slowly = set(tree.sort_values("cells").name.iloc[[0, -1]])  # it takes a minute or more for each
    rows = []
    for name, wanted, truth in zip(tree.name, truths[0].T, truths[1].T, strict=True):
        started = time.perf_counter()
        pool = Pool.of(known, np.ones(len(known)))
        learnt = pool.learn(wanted, np.ones(len(known), bool), 4, 0.005)
        row = {"study": study, "lineage": name, "cells": wanted.sum()}
        row |= {"skewgate": learnt.f, "gates": len(learnt.polygons)}
        row["seconds"] = time.perf_counter() - started
        low, high = best_box(known, wanted)
        ours = np.all([points_in_polygon(c, fresh[:, at]) for at, c in learnt.polygons], axis=0)
        scores = f_scores(truth, np.c_[ours, ((fresh >= low) & (fresh <= high)).all(axis=1)])
        row |= dict(zip(["skewgate, held out", "box, held out"], scores, strict=True))
        row["box's markers"] = (np.isfinite(low) | np.isfinite(high)).sum()
        if with_convex_gating and name in slowly:
            started = time.perf_counter()
            row["ConvexGating"], row["its gates"] = convex_gating(known, wanted)
            row["its seconds"] = time.perf_counter() - started
        rows.append(row)
    return rows


def main() -> None:
    studies = [word for word in sys.argv[1:] if not word.startswith("-")] or STUDIES
    folders = {study: with_gates(study) for study in studies}
    rows = [row for item in folders.items() for row in stated_figures(*item)]
    show("The exported gates, on every event", pd.DataFrame(rows).set_index(["study", "of"]))
    if "--no-peers" in sys.argv:
        return
    if not ENVIRONMENT.is_dir():
        print(f"ConvexGating is left out. To add it: {HOW}")
    rows = [row for item in folders.items() for row in learners(*item, ENVIRONMENT.is_dir())]
    compared = pd.DataFrame(rows).set_index(["study", "lineage"])
    means = {"all": compared.mean(), "with every peer": compared.dropna().mean()}
    for of, mean in means.items():
        compared.loc[("mean", of), :] = mean
    show(f"F of the named lineages, learnt on {LEARNT_ON:,} cells", compared)


if __name__ == "__main__":
    main()
