"""The level, coverage and power of the contrasts, over simulated tables of counts.

python benchmarks/contrasts.py [level] [designs] [traps] [discoveries] [responders] [--tables 2000]
"""

import argparse
import sys
from collections.abc import Callable
from itertools import product

import harness
import numpy as np
import pandas as pd
import public_data
from scipy import special, stats

sys.path.insert(0, str(public_data.ROOT / "tests"))
from cohort import situations
from cohort.simulated_tables import (
    BETWEEN,
    BY_ARM,
    CHANGE,
    Trial,
    adjusted_p,
    flat_table,
    found_in,
    p_values,
    questions,
    rejected,
    sheet,
    simulate,
    simulate_types,
)

from skewgate.cohort.abundance import Counts, points_fit

SHARES = (1e-4, 5e-4, 5e-3, 0.3)
SIZES = ((5000, 5000), (20000, 2000))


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
        "difference in change": (questions(sheet(12), BY_ARM)["b - a"], arm * [0, 1]),
        "with a covariate": (questions(ages, BY_ARM | {"adjust": "age"})["b - a"], arm * [0, 1]),
        "between groups": (
            questions(sheet(12), BETWEEN | {"at": "1"})["b - a"],
            arm * [0, 1],
        ),
        "course": (questions(sheet(12, 4), {"over": list("0123")})["all"], [[0, 0, 0.5, 0.5]] * 12),
    }
    for (kind, (asked, effects)), share in product(kinds.items(), (5e-4, 0.05)):
        visits = np.shape(effects)[1]
        trial = Trial(share, (20000, 2000) * (visits // 2), 0.5, missed=0.15 * (visits > 2))
        null, risen = (simulate(trial, e * np.array(effects), rng, tables) for e in (0, 1))
        row = {"contrast": kind, "share": share}
        if visits > 2:
            found = [found_in(counts, asked) for counts in (null, risen)]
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


def traps(tables: int) -> None:
    """Trials that mislead a plain test, as tests/cohort/situations.py describes them."""
    cases: list[tuple[Callable, dict]] = [
        (situations.arms_in_runs, {}),
        (situations.arms_in_runs, {"batch": None}),
        (situations.visits_in_runs, {}),
        (situations.a_group_of_zeros, {}),
        (situations.medians_of_more_cells, {}),
        (situations.medians_of_more_cells, {"few": 6}),
        (situations.medians_of_a_small_group, {}),
        (situations.medians_at_a_lean_visit, {}),
        (situations.a_rise_at_two_depths, {}),
        (situations.a_rise_at_two_depths, {"sizes": (6, 60)}),
        (situations.a_small_shallow_group, {}),
        (situations.numbers_of_cells, {}),
        (situations.skewed_titres, {}),
        (situations.older_arm, {}),
        (situations.dropout, {}),
        (situations.dropout, {"keys": {"over": ["0", "1"]}}),
        (situations.dropout, {"keys": CHANGE}),
        *(
            (situations.randomised, {"baseline": baseline, "effect": effect})
            for baseline, effect in product(("change", "adjust"), (0, 0.4))
        ),
    ]
    rng, rows = np.random.default_rng(3), {}
    for situation, keys in cases:
        p = p_values(*situation(rng, tables, **keys))
        rows[f"{situation.__name__} {keys or ''}"] = {x: np.mean(p < x) for x in (0.05, 0.001)}
    harness.show("Misleading trials", pd.DataFrame(rows).T * 100)
    found = {by: situations.reported_alignments(rng, tables // 2, by) for by in (0, 1, 3)}
    harness.show("Alignments", pd.DataFrame({"reported": found}) * 100)


def discoveries(tables: int) -> None:
    """Whole studies: trees with no effect, arms that change alike, and a type that appears."""
    rng, rows, runs = np.random.default_rng(4), {}, tables // 10
    for (kind, keys), sizes in product(situations.NULL_TREES.items(), [(3, 5), (8, 16)]):
        if kind != "survival" or sum(sizes) > 8:
            found = situations.families_with_a_finding(rng, runs, keys, sizes)
            rows[f"{kind}, {sum(sizes)} patients"] = found.mean()
    found = situations.families_with_a_finding(rng, runs // 2, BY_ARM)
    rows["change by arm: the difference"] = found[:, -1].mean()
    rows["change by arm: any of four families"] = found.any(axis=1).mean()
    own, pooled = situations.false_differences(rng, runs)
    rows |= {"arms change alike": own, "the same, in one family": pooled}
    asked, appeared = questions(sheet(6))["all"], []
    for _ in range(runs):
        cells, medians = simulate_types(6, rng)
        share = np.outer(0.002 * rng.lognormal(0, 0.5, 6), [0, 1]).ravel()
        cells[0] = rng.poisson(cells[1:].sum(axis=0) * share)
        appeared.append(adjusted_p(flat_table(cells, medians, 0.5), asked)[1][0] < 0.05)
    rows["absent, then 0.2 %"] = np.mean(appeared)
    harness.show("Discoveries", pd.DataFrame({"with a finding": rows}) * 100)
    false = situations.beside_a_real_change(rng, runs // 3).mean(axis=0)
    names = ["findings", "clear leads", "first leads"]
    harness.show("Beside a real change", pd.DataFrame({"false": false}, names) * 100)


def responders(tables: int) -> None:
    """Each patient's verdict, beside Fisher's test."""
    rng, rows, judged = np.random.default_rng(5), {}, []
    plain = [{}, {"rate": 0.1}, {"rate": 0.9}, {"fold": 2}, {"fold": 5}, {"patients": 6}]
    noises = [{"doubt": 3}, {"runs": 0.3}, {"drift": 0.2}]
    cases: list[dict] = [*plain, *noises, *(each | {"rate": 0} for each in [{}, *noises])]
    for keys in cases:
        counts, responds = situations.tubes(rng, tables // 10, **keys)
        found = situations.verdicts(counts, keys.get("runs", 0))
        calls = found.responder, situations.fishers_calls(counts)
        rows[str(keys)] = [x for own in calls for x in situations.false_and_found(own, responds)]
        judged.append(np.c_[found.probability.ravel(), responds.ravel()])
    names = ["false", "found", "Fisher's false", "Fisher's found"]
    harness.show("Responders", pd.DataFrame(rows, names).T * 100)
    table = pd.DataFrame(np.concatenate(judged), columns=["probability", "responds"])
    bins = pd.cut(table["probability"], [-1, 0.05, 0.2, 0.5, 0.8, 0.95, 2])
    harness.show("Calibration of responses", table.groupby(bins, observed=True).mean() * 100)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (level, designs, traps, discoveries, responders)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="part", help=", ".join(parts))
    parser.add_argument("--tables", type=int, default=2000)
    arguments = parser.parse_args()
    for name in arguments.parts or parts:
        parts[name](arguments.tables)
