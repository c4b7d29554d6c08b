"""Tables of counts with a known change. Run this file to print the calibration in the manual."""

from typing import NamedTuple

import numpy as np
from scipy import special, stats

from skewgate.cohort.contrasts import Shares, difference, paired_change

TABLES, PATIENTS = 5000, 12


class Trial(NamedTuple):
    share: float
    cells: tuple[float, float]  # the median parent count at each visit
    effect: float  # in log-odds: about half power
    spread: float = 0.3  # of the change between patients
    unevenness: float = 0.3  # of the log parent counts
    missed: float = 0.0
    doubt: float = 1.0  # the most by which uncertain gating multiplies a sample's variance


TRIALS = {
    "common": Trial(0.1, (5000, 5000), 0.2),
    "patients alike": Trial(0.1, (1000, 1000), 0.1, spread=0.0),
    "uneven samples": Trial(0.05, (1000, 1000), 0.3, unevenness=1.2),
    "uncertain gates": Trial(0.05, (2000, 2000), 0.3, doubt=10),
    "missed visits": Trial(0.1, (5000, 5000), 0.25, missed=0.15),
    "rare, with zeros": Trial(0.002, (2000, 2000), 0.45),
    "rare, smaller second visit": Trial(0.002, (10000, 2000), 0.35),
}


def simulate(trial, effect, rng, patients=PATIENTS):
    """Both visits' shares, and the mean change in percentage points over all possible patients."""
    shape = (TABLES, patients)
    start = special.logit(trial.share) + rng.normal(0, 0.5, shape)
    departure = rng.normal(0, trial.spread, shape) / 2
    truths = special.expit([start - departure, start + departure + effect])
    visits = []
    for truth, cells in zip(truths, trial.cells, strict=True):
        parents = np.ceil(cells * rng.lognormal(0, trial.unevenness, shape)).astype(int)
        doubt = trial.doubt ** rng.random(shape)
        effective = np.ceil(parents / doubt).astype(int)
        counts = rng.binomial(effective, truth) * parents / effective
        share = (counts + 0.5) / (parents + 1)
        seen = rng.random(shape) >= trial.missed
        visits.append(Shares(counts * seen, parents * seen, share * (1 - share) / (effective + 2)))
    return *visits, 100 * np.mean(truths[1] - truths[0])


def observed_changes(before, after):
    first, second = (
        np.ma.array(special.logit((v.cells + 0.5) / (v.parent_cells + 1)), mask=v.parent_cells == 0)
        for v in (before, after)
    )
    return second - first


def covers(effect, truth):
    low, high = effect.interval()
    return np.mean((low <= truth) & (truth <= high))


def figures(null, change, effect, points, t_test):
    return {
        "false positives": np.mean(null.log_odds.p() < 0.05),
        "coverage": covers(change.log_odds, effect),
        "coverage in points": covers(change.points, points),
        "power": np.mean(change.log_odds.p() < 0.05),
        "t test's power": np.mean(t_test.pvalue < 0.05),
    }


def calibrate_change(trial):
    rng = np.random.default_rng(1)
    null = paired_change(*simulate(trial, 0, rng)[:2])
    before, after, points = simulate(trial, trial.effect, rng)
    t_test = stats.mstats.ttest_1samp(observed_changes(before, after), 0, axis=1)
    return figures(null, paired_change(before, after), trial.effect, points, t_test)


def calibrate_difference(trial):
    """Six patients in each arm. The control arm changes too."""
    rng = np.random.default_rng(2)
    effect = 2 * trial.effect
    control, same, treated = (
        simulate(trial, 0.2 + extra, rng, PATIENTS // 2) for extra in (0, 0, effect)
    )
    null, change = (
        difference(paired_change(*arm[:2]), paired_change(*control[:2])) for arm in (same, treated)
    )
    observed = (observed_changes(*arm[:2]) for arm in (treated, control))
    t_test = stats.mstats.ttest_ind(*observed, axis=1, equal_var=False)
    return figures(null, change, effect, treated[2] - control[2], t_test)


if __name__ == "__main__":
    print("| Effect | Tables | False positives | Coverage | In points | Power | t test's power |")
    print("|---" * 7 + "|")
    for effect, calibrate in (("change", calibrate_change), ("difference", calibrate_difference)):
        for name, trial in TRIALS.items():
            found = (f"{100 * share:.1f}" for share in calibrate(trial).values())
            print("|", " | ".join([effect, name, *found]), "|")
