"""Contrasts against SciPy's tests, and their calibration over simulated tables."""

import numpy as np
import pytest
from cohort.simulated_tables import TRIALS, calibrate_change, calibrate_difference
from scipy import special, stats

from skewgate.cohort.contrasts import Shares, benjamini_hochberg, difference, paired_change


def shares(cells, parents, variance=0.0):
    return Shares(
        *(np.array([each], float) for each in np.broadcast_arrays(cells, parents, variance))
    )


def large_samples(seed, patients):
    truth = np.random.default_rng(seed).uniform(0.1, 0.3, (2, patients))
    return truth, paired_change(*(shares(1e9 * visit, 1e9) for visit in truth))


@pytest.mark.parametrize("calibrate", [calibrate_change, calibrate_difference])
@pytest.mark.parametrize("trial", TRIALS)
def test_calibration_over_5000_tables(calibrate, trial):
    found = calibrate(TRIALS[trial])
    assert found["false positives"] <= 0.06
    assert min(found["coverage"], found["coverage in points"]) >= 0.93
    assert 0.3 < found["t test's power"] < 0.8, "a loss of power would not show"
    assert found["power"] >= found["t test's power"] - 0.03


def test_large_samples_give_the_paired_t_test():
    truth, change = large_samples(1, 9)
    test = stats.ttest_rel(*special.logit(truth[::-1]))
    assert change.log_odds.p()[0] == pytest.approx(test.pvalue, rel=1e-4)
    points = stats.ttest_rel(*(100 * truth[::-1])).confidence_interval()
    assert np.ravel(change.points.interval()) == pytest.approx(np.array(points), rel=1e-4)


def test_large_samples_give_welchs_test_between_arms():
    (one, first), (other, second) = large_samples(2, 5), large_samples(3, 8)
    changes = (np.diff(special.logit(truth), axis=0)[0] for truth in (one, other))
    test = stats.ttest_ind(*changes, equal_var=False)
    assert difference(first, second).log_odds.p()[0] == pytest.approx(test.pvalue, rel=1e-4)


def test_an_uncertain_sample_counts_for_less():
    before, cells = shares([1000] * 5, 10000), [2000, 2100, 1900, 2000, 500]
    sure = paired_change(before, shares(cells, 10000))
    unsure = paired_change(before, shares(cells, 10000, [0, 0, 0, 0, 0.01]))
    assert sure.points.estimate[0] == pytest.approx(7)
    assert unsure.points.estimate[0] == pytest.approx(10, abs=0.1)


def test_patients_who_agree_exactly_keep_their_samples_uncertainty():
    few, many = (
        paired_change(shares([n] * 6, 10 * n), shares([2 * n] * 6, 10 * n)) for n in (10, 1000)
    )
    assert few.log_odds.error[0] / many.log_odds.error[0] == pytest.approx(10, rel=0.05)


@pytest.mark.parametrize("share", [0, 1])
def test_no_cells_or_all_cells_is_no_change_whatever_the_sample_sizes(share):
    change = paired_change(*(shares([share * n] * 12, n) for n in (50000, 500)))
    assert change.log_odds.estimate[0] == pytest.approx(0, abs=1e-9)
    assert change.log_odds.p()[0] == pytest.approx(1)


def test_a_rise_from_no_cells_is_found():
    change = paired_change(shares([0] * 6, 2000), shares([15, 30, 22, 9, 41, 18], 2000))
    assert change.log_odds.p()[0] < 0.01
    assert change.points.estimate[0] == pytest.approx(1.125)


def test_too_few_patients_give_no_test():
    one = paired_change(shares([10, 0], [100, 0]), shares([30, 50], 100))
    assert (one.points.patients[0], one.points.estimate[0]) == (1, pytest.approx(20))
    assert np.isnan([one.log_odds.p(), *one.points.interval()]).all()
    assert np.isnan(paired_change(shares([0], 0), shares([5], 10)).points.estimate[0])


def test_adjustment_agrees_with_scipy_and_passes_over_missing_tests():
    p = np.array([0.04, np.nan, 0.001, 0.03, 0.9, 0.031])
    adjusted = benjamini_hochberg(p)
    assert np.isnan(adjusted[1])
    assert np.delete(adjusted, 1) == pytest.approx(stats.false_discovery_control(np.delete(p, 1)))
