"""Trials that mislead a plain test. Each gives simulated tables, and the question to ask of them.

The tests pin their levels, and benchmarks/contrasts.py measures them on more tables.
"""

import numpy as np
from cohort.simulated_tables import (
    BETWEEN,
    BY_ARM,
    CHANGE,
    adjusted_p,
    arms,
    counted,
    exact_medians,
    findings,
    flat_table,
    questions,
    sheet,
    simulate_tree,
    study_of,
    two_modes,
)
from scipy import special, stats

from skewgate.cohort.abundance import Counts
from skewgate.cohort.alignment_tests import Moves, moved_markers
from skewgate.cohort.regression import benjamini_hochberg
from skewgate.cohort.responses import judge


def patients_levels(rng, tables, patients, visits, share=0.02, between=0.5, within=0.3):
    """Log-odds as (table, patient, visit)."""
    own = rng.normal(special.logit(share), between, (tables, patients, 1))
    return own + rng.normal(0, within, (tables, patients, visits))


def arms_in_runs(rng, tables, batch="run", effect=0.0):
    """Arms of 12 and 24 are each three quarters in one run, and a run adds 0.6."""
    arm, late = arms(12, 24), np.repeat([0, 1, 0, 1], [9, 3, 6, 18])
    odds = patients_levels(rng, tables, 36, 1, between=0.2)
    odds += (0.6 * late + effect * (arm == "b"))[:, None]
    rows = sheet(36, 1, arm=arm, run=11 + late)
    return counted(odds, 10000, rng), questions(rows, BETWEEN, batch=batch)["b - a"]


def visits_in_runs(rng, tables, batch="run", missed=False):
    """Three quarters of 16 patients have their later visits in a run that adds 0.6."""
    late = np.array([[0, 1, 1]] * 12 + [[0, 0, 0], [1, 1, 1]] * 2)
    counts = counted(patients_levels(rng, tables, 16, 3) + 0.6 * late, 10000, rng)
    rows, keys = sheet(16, 3, run=late), {"over": list("012")} if missed else CHANGE
    seen = np.arange(48) % 10 != 2 if missed else np.ones(48, bool)
    return _of_seen(counts, rows, seen, keys, batch=batch)


def a_group_of_zeros(rng, tables):
    """A type is in a quarter of 8 controls and of 40 patients alike, and absent from the rest."""
    odds = patients_levels(rng, tables, 48, 1, 0.005)
    counts = counted(np.where(rng.random(odds.shape) < 0.25, odds, -30), 10000, rng)
    return counts, questions(sheet(48, 1, arm=arms(8, 40)), BETWEEN)["b - a"]


def medians_of_more_cells(rng, tables, few=12):
    """A marker is bright in 30 % of a type, whose cells go from `few` to 200 in 20 patients."""
    cells = rng.poisson(np.tile([few, 200], 20))
    return two_modes(cells.clip(1), 0.3, rng, tables), questions(sheet(20))["all"]


def medians_of_a_small_group(rng, tables):
    """The same marker, in 12 cells of 8 controls and 200 cells of 40 patients."""
    cells = rng.poisson(np.repeat([12, 200], [8, 40]))
    rows = sheet(48, 1, arm=arms(8, 40))
    return two_modes(cells, 0.3, rng, tables), questions(rows, BETWEEN)["b - a"]


def medians_at_a_lean_visit(rng, tables):
    """The same marker over 6 visits of 30 patients. One has 12 cells, and a tenth are missed."""
    cells = rng.poisson(np.tile([12, 200, 200, 200, 200, 200], 30))
    seen = np.arange(180) % 11 != 0
    rows = [row for row, own in zip(sheet(30, 6), seen, strict=True) if own]
    asked = questions(rows, {"over": list("012345")})["all"]
    return two_modes(cells[seen], 0.3, rng, tables), asked


def a_rise_at_two_depths(rng, tables, sizes=(12, 24), cells=(3000, 60000)):
    """A type of 0.02 % rises 50-fold in both arms, whose samples have 3,000 and 60,000 cells."""
    odds = patients_levels(rng, tables, sum(sizes), 2, 2e-4) + np.log([1, 50])
    counts = counted(odds, np.repeat(cells, sizes)[:, None], rng)
    return counts, questions(sheet(sum(sizes), arm=arms(*sizes)), BY_ARM)["b - a"]


def a_small_shallow_group(rng, tables):
    """A type of 0.05 % that varies much, in 2,000 cells of 6 controls and 40,000 of 70 patients."""
    odds = patients_levels(rng, tables, 76, 1, 5e-4, between=1.2)
    counts = counted(odds, np.repeat([2000, 40000], [6, 70])[:, None], rng)
    return counts, questions(sheet(76, 1, arm=arms(6, 70)), BETWEEN)["b - a"]


def rare_cells_at_a_lean_visit(rng, tables):
    """A type of 0.05 % over 6 visits of 30 patients. One has 2,000 cells and the rest 20,000."""
    odds = patients_levels(rng, tables, 30, 6, 5e-4)
    counts = counted(odds, [2000, *[20000] * 5], rng)
    return _of_seen(counts, sheet(30, 6), np.arange(180) % 11 != 0, {"over": list("012345")})


def dropout(rng, tables, keys=None, effect=0.0):
    """Of 40 patients, the 11 (27 %) with the lowest baseline miss the two later visits.

    All tables share one sheet, so each has its patients in the order of their baselines.
    """
    odds = patients_levels(rng, tables, 40, 3, 0.05, within=0.35) + effect * np.array([0, 1, 1])
    counts = counted(odds, 10000, rng)
    order = np.argsort((counts.cells / counts.totals)[:, ::3], axis=1)
    samples = (3 * order[..., None] + np.arange(3)).reshape(tables, -1)
    counts = counts._make(np.take_along_axis(x, samples, axis=1) for x in counts)
    seen = ~np.outer(np.arange(40) < 11, [False, True, True]).ravel()
    return _of_seen(counts, sheet(40, 3), seen, keys or {"over": list("012")})


def randomised(rng, tables, baseline="adjust", effect=0.0, share=0.02):
    """Arms of 14 and 28, whose two visits have a correlation of 0.5."""
    arm = arms(14, 28)
    odds = patients_levels(rng, tables, 42, 2, share, 0.4, 0.4) + np.outer(arm == "b", [0, effect])
    keys = BY_ARM | {"baseline": baseline}
    return counted(odds, 10000, rng), questions(sheet(42, arm=arm), keys)["b - a"]


def skewed_titres(rng, tables, slope=0.0, share=1e-3):
    """24 patients with a log-normal quantity, which also goes with their samples' size."""
    titre = np.exp(special.ndtri((np.arange(24) + 0.5) / 24))
    odds = patients_levels(rng, tables, 24, 1, share) + slope * titre[:, None]
    counts = counted(odds, 3000 * titre[:, None], rng)
    return counts, questions(sheet(24, 1, titre=titre), {"with": "titre"})["all"]


def older_arm(rng, tables):
    """A course goes with age, arm b is older, and a few visits are missed. Age is adjusted for."""
    age = np.r_[np.linspace(25, 55, 12), np.linspace(40, 70, 20)]
    values = patients_levels(rng, tables, 32, 3) + np.outer(0.02 * age, [0, 1, 2])
    rows, seen = sheet(32, 3, arm=arms(12, 20), age=age), np.arange(96) % 13 != 2
    keys = {"over": list("012"), "by": "arm", "adjust": "age"}
    rows = [row for row, own in zip(rows, seen, strict=True) if own]
    return exact_medians(values.reshape(tables, -1)[:, seen]), questions(rows, keys)["b - a"]


def _of_seen(counts, rows, seen, keys, **settings):
    rows = [row for row, own in zip(rows, seen, strict=True) if own]
    return counts._make(x[:, seen] for x in counts), questions(rows, keys, **settings)["all"]


def survivors(rng, patients, hazard=0.0):
    """Days to the event, with many ties and a quarter censored. `hazard` is a log ratio."""
    ends, leaves = rng.exponential(300 / np.exp(hazard), patients), rng.exponential(900, patients)
    return {"days": 10 * np.ceil(np.minimum(ends, leaves) / 10), "died": 1 * (ends < leaves)}


def tubes(rng, trials, fold=3.0, rate=0.4, doubt=1.0, runs=0.0, drift=0.0, patients=30, share=3e-4):
    """Counts as (trial, patient, tube) on a background of `share`, and who responds `fold`-fold.

    `doubt` multiplies a count's variance. `runs` and `drift` are deviations of a tube's log-odds.
    """
    shape = (trials, patients, 2)
    responds = rng.random(shape[:2]) < rate
    odds = patients_levels(rng, *shape, share, within=np.hypot(runs, drift))
    odds[..., 1] += responds * np.log1p((fold - 1) * rng.lognormal(0, 0.5, shape[:2]))
    cells, totals, inflation = (x.reshape(shape) for x in counted(odds, 40000 / doubt, rng))
    return Counts(cells * doubt, totals * doubt, inflation * doubt), responds


def verdicts(counts, runs=0.0):
    between = np.full(counts.cells.shape[:2], np.sqrt(2) * runs)
    return judge(counts, np.array([-1.0, 1.0]), between, either_way=False)


def fishers_calls(counts):
    """One-sided, at a false discovery rate of 5 % over each trial's patients."""
    cells, totals = (np.rint(x).astype(int) for x in counts[:2])
    p = stats.hypergeom.sf(cells[..., 1] - 1, totals.sum(axis=2), cells.sum(axis=2), totals[..., 1])
    return stats.false_discovery_control(p.clip(0, 1), axis=1) < 0.05


def false_and_found(calls, responds):
    """The mean share of a trial's calls that are false, and the share of responders called."""
    calls = calls > 0
    false = (calls & ~responds).sum(axis=1) / calls.sum(axis=1).clip(1)
    return false.mean(), calls[responds].mean() if responds.any() else np.nan


def numbers_of_cells(rng, tables):
    """A type's number holds while all cells rise eightfold in 16 of 24, which leaves 3 counted."""
    ill = arms(8, 16) == "b"
    per_organ = np.where(ill, 8e5, 1e5) * rng.lognormal(0, 0.3, 24)
    odds = np.log(240 / per_organ)[:, None] + rng.normal(0, 0.5, (tables, 24, 1))
    asked = questions(sheet(24, 1, arm=arms(8, 16)), BETWEEN)["b - a"]
    return counted(odds, 10000, rng).absolute(per_organ), asked


NULL_TREES = {
    "change": CHANGE,
    "between groups": BETWEEN,
    "slope": {"with": "titre", "at": "0"},
    "survival": {"until": "days", "event": "died", "at": "0"},
}


def families_with_a_finding(rng, runs, keys, sizes=(8, 16)):
    """As (run, family), for trees with no effect. Outcomes are dealt to the patients at random."""
    found, patients = [], sum(sizes)
    for _ in range(runs):
        outcomes = {"titre": rng.lognormal(0, 1, patients), **survivors(rng, patients)}
        study = study_of(sheet(patients, arm=arms(*sizes), **outcomes), keys)
        table = simulate_tree(patients, 2, rng)[0]
        adjusted = np.array([adjusted_p(table, q)[1] for q in study.layouts[0].questions()])
        assert np.isfinite(adjusted).mean() > 0.5
        found.append((adjusted < 0.05).any(axis=1))
    return np.array(found)


def beside_a_real_change(rng, runs):
    """A subset of T3 rises sixfold in 16 patients. Medians stay, and shares within other lineages.

    For each run: the share of its findings that are of those, that of its clear leads, and
    whether the first lead is.
    """
    study, found = study_of(sheet(16), CHANGE), []
    for _ in range(runs):
        table, census = simulate_tree(16, 2, rng, planted=("T3 CD0+", [1, 6] * 16))
        by_id = {node.id: node for node in table.nodes}
        rows = [row for row in findings(study, table, census=census) if row.is_significant]
        parents = [by_id[by_id[row.node].parent or row.node] for row in rows]
        apart = [not (parent.branches & by_id["T3"].branches).any() for parent in parents]
        false = [
            not row.of or (row.of == "parent" and x) for row, x in zip(rows, apart, strict=True)
        ]
        pairs = zip(false, rows, strict=True)
        leading = [own for own, row in pairs if row.lead and row.is_clear] or [False]
        found.append([np.mean(false or [0]), np.mean(leading), leading[0]])
    return np.array(found)


def changing_alike(rng):
    """A study and its table, in which 30 of 100 medians change in arms of 8 and 16 alike."""
    medians = rng.normal(0, 0.2, (5, 20, 48))
    medians[:, :6, 1::2] += 1
    study = study_of(sheet(24, arm=arms(8, 16)), BY_ARM)
    return study, flat_table(rng.poisson(2000, (5, 48)), medians)


def false_differences(rng, runs):
    """The share of such studies whose arms differ: by family, and with one adjustment over all."""
    found = []
    for _ in range(runs):
        study, table = changing_alike(rng)
        p, own = np.stack([adjusted_p(table, q) for q in study.layouts[0].questions()], axis=1)
        pooled = benjamini_hochberg(p.ravel()).reshape(p.shape)
        found.append([(adjusted[-1] < 0.05).any() for adjusted in (own, pooled)])
    return np.mean(found, axis=0)


def reported_alignments(rng, runs, by=0.0):
    """The share of studies that report an alignment. Each of 20 markers moves by 0.6 at random."""
    asked, found = questions(sheet(24, 1, arm=arms(8, 16)), BETWEEN)["b - a"], []
    for moves in rng.normal(0, 0.6, (runs, 40, 24)):
        moves[20, 8:] += by
        found.append(bool(moved_markers(Moves([f"CD{n}" for n in range(20)], moves), asked)))
    return np.mean(found)
