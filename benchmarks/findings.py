"""How well the findings match the changes that real studies are known to have.

python benchmarks/findings.py [known] [shuffled]
"""

import sys
from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

import harness
import numpy as np
import pandas as pd
import study_runs
from best_node import flowsom_trees
from public_data import DATA, ROOT, patients
from scipy import stats
from study_runs import SEEDS, f_scores, members, sheet, stored_cells, table

from skewgate.cohort.alignment_tests import ALIGNMENT
from skewgate.cohort.findings import find
from skewgate.cohort.regression import benjamini_hochberg
from skewgate.cohort.study import StudySummary
from skewgate.runs.plan import make_plan
from skewgate.steps.tabulating import read_node_table
from skewgate.study.findings import Findings
from skewgate.study.review import review


class Known(NamedTuple):
    """Cells that the contrast raises or lowers, by cuts on the stored values (model-labelled)."""

    cells: str
    sign: int


KNOWN = {
    "lung": [
        Known("`PD-1` > 650 and TIM3 > 450", 1),
        Known("GZMB > 600 and GNLY > 520", -1),
        Known("CD45RA > 650", -1),
    ],
    "brain": [
        Known("CD45 > 15000 and CD11b > 5000 and Ly6C > 5000 and Ly6G < 2500", 1),
        Known("NK11 > 1500 and CD3 < 1000", 1),
        Known("CD45 < 15000 and CD11b > 3000 and Ly6C < 2500", -1),
    ],
    "covid": [Known("CD38 > 0", 1)],
    "gbm": [Known("EGFR > 17", -1)],
}
# The column that is compared, and its two sides.
SIDES = {
    "lung": ("time", "blood", "tumour"),
    "brain": ("group", "Mock", "WNV"),
    "covid": ("group", "control", "COVID"),
}
SHUFFLED = {"covid": ["group"], "brain": ["group"], "gbm": ["days", "died"]}
SHUFFLES = 100


def compared(name: str) -> pd.DataFrame:
    rows = sheet(name)
    return rows[rows[SIDES[name][0]].isin(SIDES[name][1:])] if name in SIDES else rows


def matches(name: str, results: str) -> dict[tuple[str, str], float]:
    """Each known change's F with the most alike significant finding of its sign, and lead."""
    rows, found = compared(name), table(results, "findings")
    found = found[(found.p_adjusted < 0.05) & (found.feature == "abundance")]
    cells, ids = stored_cells(name, rows), list(dict.fromkeys(found.node))
    inside, scores = members(results, rows, ids), {}
    for known in KNOWN[name]:
        each = pd.Series(f_scores(cells.eval(known.cells).to_numpy(), inside), ids)
        right = found[np.sign(found.estimate) == known.sign]
        scores[known.cells, "skewgate"] = each[right.node].to_numpy().max(initial=0)
        scores[known.cells, "its leads"] = (
            each[right.node[right.lead == "yes"]].to_numpy().max(initial=0)
        )
    return scores


def of_flowsom(name: str, seed: int) -> dict[tuple[str, str], float]:
    """Every branch of its tree, by a t test of the log-odds, adjusted over the branches."""
    rows, (column, before, after) = compared(name), SIDES[name]
    events = {(s.patient, s.time): s.events for visits in patients(name) for s in visits}
    parts = [events[pair] for pair in zip(rows.patient, rows.time, strict=True)]
    ((leaf, holds),) = flowsom_trees([(np.vstack(parts), seed)])
    own = np.split(leaf, np.cumsum([len(part) for part in parts])[:-1])
    counts = holds[:-1] @ np.transpose([np.bincount(x, minlength=holds.shape[1]) for x in own])
    odds = np.log((counts + 0.5) / ([len(x) for x in own] - counts + 0.5))
    sides = odds[:, rows[column] == after], odds[:, rows[column] == before]
    test = (
        stats.ttest_rel(*sides, axis=1)
        if column == "time"
        else stats.ttest_ind(*sides, axis=1, equal_var=False)
    )
    clear, cells = benjamini_hochberg(test.pvalue) < 0.05, stored_cells(name, rows)
    return {
        (known.cells, "FlowSOM's tree"): f_scores(
            cells.eval(known.cells).to_numpy(),
            holds[:-1][clear & (np.sign(test.statistic) == known.sign)].T[leaf],
        ).max(initial=0)
        for known in KNOWN[name]
    }


def known() -> None:
    rows = [
        {"set": name, "change": change, "method": method, "F": f}
        for name in KNOWN
        for seed in SEEDS
        for (change, method), f in (
            matches(name, study_runs.run(name, seed))
            | (of_flowsom(name, seed) if name in SIDES else {})
        ).items()
    ]
    harness.show("Known changes", pd.DataFrame(rows).pivot_table("F", ["set", "change"], "method"))
    harness.show("Known changes by set", pd.DataFrame(rows).pivot_table("F", "set", "method"))


def shuffled() -> None:
    """The share of runs with any finding, once the groups or outcomes are dealt out at random."""
    rows, rng = {}, np.random.default_rng(0)
    for name, columns in SHUFFLED.items():
        results, file = study_runs.run(name, 1), ROOT / "benchmarks" / "studies" / f"{name}.yaml"
        keys = {"results": str(results), "samples": str(DATA / name / "samples.tsv")}
        plan = make_plan(review(file, Findings(), keys), defaultdict(str))
        study = StudySummary.from_plan(plan["jobs"]["findings"]["arguments"]["study"])
        nodes, context = read_node_table(study, results)
        found = []
        for _ in range(SHUFFLES):
            others = (study.samples[at].columns for at in rng.permutation(len(study.samples)))
            samples = [
                replace(row, columns=row.columns | {key: other[key] for key in columns})
                for row, other in zip(study.samples, others, strict=True)
            ]
            tests = find(replace(study, samples=samples), nodes, context)
            found.append(any(test.is_significant and test.of != ALIGNMENT for test in tests))
        rows[name] = {"runs": SHUFFLES, "with a finding": sum(found)}
    harness.show("Shuffled", pd.DataFrame(rows).T)


if __name__ == "__main__":
    for part in sys.argv[1:] or ["known", "shuffled"]:
        globals()[part]()
