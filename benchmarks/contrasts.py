"""The level, coverage and power of the contrasts, over simulated tables of counts.

python benchmarks/contrasts.py [level] [designs] [discoveries] [--tables 4000]
"""

import argparse
import sys
from itertools import product

import harness
import numpy as np
import pandas as pd
import public_data
from scipy import special, stats

sys.path.insert(0, str(public_data.ROOT / "tests"))
from cohort.simulated_tables import (
    Trial,
    questions,
    rejected,
    sheet,
    simulate,
    simulate_types,
    study_of,
)
from skewgate.cohort.discoveries import discover

from skewgate.cohort.abundance import Counts, points_fit
from skewgate.cohort.contrasts import answer_counts

SHARES = (1e-4, 5e-4, 5e-3, 0.3)
SIZES = ((5000, 5000), (20000, 2000))
BY_ARM = {"start": "0", "end": "1", "by": "arm"}


def level(tables: int) -> None:
    """A paired change, over patients, shares, spreads and the sizes of the two visits."""
    rng, rows = np.random.default_rng(1), []
    for patients, share, spread, cells in product((6, 12, 50, 200), SHARES, (0, 1), SIZES):
        trial, asked = Trial(share, cells, spread), questions(sheet(patients))["all"]
        null, risen = (simulate(trial, [[0, e]] * patients, rng, tables) for e in (0, 0.7))
        row = {"patients": patients, "share": share, "spread": spread, "cells": cells}
        row |= {"false positives": rejected(null, asked)}
        rows.append(row | {"coverage": 1 - rejected(risen, asked, 0.7)})
    table = pd.DataFrame(rows).set_index(["patients", "share", "spread", "cells"]) * 100
    harness.show("Level of a change", table.groupby(["patients", "share"]).agg(["min", "max"]))


def designs(tables: int) -> None:
    """Each kind of contrast in 12 patients, at a spread of 0.5 and samples of unequal size."""
    rng, rows, arm = np.random.default_rng(2), [], np.arange(12)[:, None] >= 6
    ages = sheet(12, age=rng.integers(20, 70, 12))
    kinds = {
        "change": (questions(sheet(12))["all"], [[0, 0.5]] * 12),
        "difference in change": (questions(sheet(12), **BY_ARM)["b - a"], arm * [0, 1]),
        "with a covariate": (questions(ages, **BY_ARM, adjust=["age"])["b - a"], arm * [0, 1]),
        "between groups": (questions(sheet(12), between="arm", at="1")["b - a"], arm * [0, 1]),
        "course": (questions(sheet(12, 4), over=list("0123"))["all"], [[0, 0, 0.5, 0.5]] * 12),
    }
    for (kind, (asked, effects)), share in product(kinds.items(), (5e-4, 0.05)):
        visits = np.shape(effects)[1]
        trial = Trial(share, (20000, 2000) * (visits // 2), 0.5, missed=0.15 * (visits > 2))
        null, risen = (simulate(trial, e * np.array(effects), rng, tables) for e in (0, 1))
        row = {"contrast": kind, "share": share}
        if visits > 2:
            found = [np.mean(answer_counts(c, asked).p < 0.05) for c in (null, risen)]
        else:
            found = [rejected(counts, asked) for counts in (null, risen)]
            row["in points"] = np.mean(points_fit(null, asked.parts[0]).p() < 0.05)
        if kind == "change":
            row["t test's false positives"], row["t test's power"] = map(_t_test, (null, risen))
        rows.append(row | {"false positives": found[0], "power": found[1]})
    harness.show("Kinds of contrast", pd.DataFrame(rows).set_index(["contrast", "share"]) * 100)


def _t_test(counts: Counts) -> float:
    logits = special.logit((counts.cells + 0.5) / (counts.totals + 1))
    return np.mean(stats.ttest_rel(logits[:, 1::2], logits[:, ::2], axis=1).pvalue < 0.05)


def discoveries(tables: int) -> None:
    """Studies of 20 cell types and 4 state markers: any discovery, and a type that appears."""
    rng, rows = np.random.default_rng(3), []
    asked = {"change": {"from": "0", "to": "1"}, "between": {"between": "arm", "at": "0"}}
    for (kind, keys), patients in product(asked.items(), (6, 12)):
        study, runs = study_of(sheet(patients), keys), []
        for _ in range(tables // 10):
            table = simulate_types(patients, rng)
            run = {"any discovery": any(row.p_adjusted < 0.05 for row in discover(study, table))}
            if kind == "change" and patients == 6:
                share = np.outer(0.002 * rng.lognormal(0, 0.5, patients), [0, 1]).ravel()
                table.cells[-1] = rng.binomial(table.totals, share)
                found = {r.cell_type for r in discover(study, table) if r.p_adjusted < 0.05}
                run["absent, then 0.2 %"] = table.types[-1] in found
            runs.append(run)
        rows.append({"contrast": kind, "patients": patients, **pd.DataFrame(runs).mean() * 100})
    harness.show("Discoveries", pd.DataFrame(rows).set_index(["contrast", "patients"]))


if __name__ == "__main__":
    parts = {part.__name__: part for part in (level, designs, discoveries)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="part", help=", ".join(parts))
    parser.add_argument("--tables", type=int, default=4000)
    arguments = parser.parse_args()
    for name in arguments.parts or parts:
        parts[name](arguments.tables)
