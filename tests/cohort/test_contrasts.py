"""Contrasts against SciPy's tests and least squares, and their level over simulated tables."""

import numpy as np
import pytest
from cohort.simulated_tables import BY_ARM, CHANGE, Trial, questions, rejected, sheet, simulate
from scipy import special, stats

from skewgate.cohort.abundance import Counts, _thinned_log
from skewgate.cohort.contrasts import answer_counts, counts_of
from skewgate.cohort.regression import benjamini_hochberg

TRIALS = {
    "common": Trial(0.1, (5000, 5000)),
    "patients alike": Trial(0.1, (1000, 1000), spread=0.0),
    "uneven samples": Trial(0.05, (1000, 1000), unevenness=1.2),
    "uncertain gates": Trial(0.05, (2000, 2000), doubt=10),
    "missed visits": Trial(0.1, (5000, 5000), missed=0.1),
    "rare, smaller second visit": Trial(0.0005, (20000, 2000), spread=1),
}


def answer(cells, totals, group="all", extra=0.0, rows=None, tube_column=None, **keys):
    """`cells` is (patient, visit)."""
    rows = rows or sheet(*np.shape(cells))
    cells, totals, extra = (
        np.reshape(x, (1, -1)) for x in np.broadcast_arrays(cells, totals, extra)
    )
    asked = questions(rows, keys or CHANGE, tubes=tube_column)[group]
    found = answer_counts(counts_of(cells, totals, extra), asked)
    return found._make(field[0] for field in found)


def large(patients, visits=2):
    truth = np.random.default_rng(patients).uniform(0.1, 0.3, (patients, visits))
    return truth, special.logit(truth)


@pytest.mark.parametrize("trial", TRIALS)
def test_level_and_coverage_over_4000_tables(trial):
    rng, asked = np.random.default_rng(1), questions(sheet(12), BY_ARM)
    null, risen = (simulate(TRIALS[trial], [[0, e]] * 12, rng, 4000) for e in (0, 0.7))
    assert 0.035 < rejected(null, asked["all"]) < 0.065
    assert rejected(risen, asked["all"], 0.7) < 0.07
    assert rejected(risen, asked["b - a"]) < 0.065


@pytest.mark.parametrize("parent", [2, 6, 30])
def test_half_of_a_small_parent_beside_a_large_one_holds_the_level(parent):
    trial = Trial(0.5, (parent, 400), unevenness=0.8)
    cells, totals, _ = simulate(trial, np.zeros((60, 2)), np.random.default_rng(4), 1500)
    assert rejected(counts_of(cells, totals, 0 * cells), questions(sheet(60))["all"]) < 0.07


def test_rare_cells_in_unequal_samples_hold_the_level_in_200_patients():
    rng, trial = np.random.default_rng(2), TRIALS["rare, smaller second visit"]
    counts = simulate(trial, np.zeros((200, 2)), rng, 1500)
    assert 0.035 < rejected(counts, questions(sheet(200))["all"]) < 0.065
    arms = [simulate(trial._replace(cells=(n,)), np.zeros((50, 1)), rng, 1500) for n in trial.cells]
    counts = Counts(*map(np.hstack, zip(*arms, strict=True)))
    assert 0.03 < rejected(counts, questions(sheet(100, 1), {"between": "arm"})["b - a"]) < 0.07


@pytest.mark.parametrize("trial", ["common", "uneven samples", "rare, smaller second visit"])
def test_power_is_no_less_than_a_t_test_that_holds_its_level(trial):
    counts = simulate(TRIALS[trial], [[0, 0.25]] * 12, rng := np.random.default_rng(3), 2000)
    cells, totals = (x.reshape(2000, 12, 2).astype(int) for x in counts[:2])
    depth = totals.min(axis=2, keepdims=True)
    logs = special.logit((rng.hypergeometric(cells, totals - cells, depth) + 0.5) / (depth + 1))
    power = np.mean(stats.ttest_rel(logs[..., 1], logs[..., 0], axis=1).pvalue < 0.05)
    assert rejected(counts, questions(sheet(12))["all"]) > power - 0.01


def test_the_thinned_logarithm_is_the_binomial_average():
    cells, kept = np.array([1.0, 3, 40, 900]), np.array([0.5, 0.1, 0.02, 0.1])
    dealt = np.arange(901)[:, None]
    exact = (stats.binom.pmf(dealt, cells, kept) * np.log(dealt + 0.5)).sum(axis=0)
    assert _thinned_log(cells, kept) == pytest.approx(exact, abs=3e-4)


def test_large_samples_give_the_paired_t_test():
    truth, logits = large(9)
    found, test = answer(1e9 * truth, 1e9), stats.ttest_rel(*logits.T[::-1])
    assert found.p == pytest.approx(test.pvalue, rel=1e-4)
    assert found.effect[1:] == pytest.approx(np.array(test.confidence_interval()), abs=1e-4)
    points = stats.ttest_rel(*(100 * truth.T[::-1])).confidence_interval()
    assert found.points[1:] == pytest.approx(np.array(points), rel=1e-4)


@pytest.mark.parametrize("keys", [BY_ARM, {"between": "arm", "at": "1"}])
def test_large_samples_give_welchs_test_between_arms(keys):
    truth, logits = large(13)
    values = logits[:, 1] - logits[:, 0] * ("by" in keys)
    found = answer(1e9 * truth, 1e9, "b - a", **keys)
    test = stats.ttest_ind(values[7:], values[:7], equal_var=False)
    assert found.p == pytest.approx(test.pvalue, rel=1e-4)
    assert found.effect[1:] == pytest.approx(np.array(test.confidence_interval()), abs=1e-4)


def test_a_covariate_that_explains_a_difference_removes_it():
    rng = np.random.default_rng(4)
    age, site = np.r_[30:50:2, 42:62:2], np.tile(["x", "y"], 10)
    logits = -5 + 0.05 * age + 0.3 * (site == "y") + rng.normal(0, 0.05, 20)
    cells, rows = 1e9 * special.expit(logits)[:, None], sheet(20, 1, age=age, site=site)
    assert answer(cells, 1e9, "b - a", rows=rows, between="arm").p < 0.01
    found = answer(cells, 1e9, "b - a", rows=rows, between="arm", adjust=["age", "site"])
    matrix = np.column_stack([np.arange(20) >= 10, np.ones(20), age, site == "y"])
    assert found.effect[0] == pytest.approx(np.linalg.lstsq(matrix, logits)[0][0], abs=1e-4)
    assert found.p > 0.05


def test_a_run_that_changes_between_visits_is_adjusted_for_or_gives_no_estimate():
    late = np.array([[0, 1]] * 6 + [[0, 0], [1, 1], [1, 0]] * 2)
    cells = 1e9 * special.expit(late - 3 + np.random.default_rng(5).normal(0, 0.01, late.shape))
    keys = {"from": "0", "to": "1", "adjust": ["run"]}
    assert answer(cells, 1e9).effect[0] == pytest.approx(1 / 3, abs=0.02)
    found = answer(cells, 1e9, rows=sheet(12, run=np.where(late, "B", "A")), **keys)
    assert found.effect[0] == pytest.approx(0, abs=0.02)
    confounded = answer(cells, 1e9, rows=sheet(12, run=[["A", "B"]] * 12), **keys)
    assert np.isnan([confounded.p, *confounded.effect]).all()


def test_a_course_with_missed_visits_holds_its_level_and_finds_a_passing_rise():
    rng, trial = np.random.default_rng(6), Trial(0.01, (5000, 500, 5000, 5000), missed=0.2)
    asked = questions(sheet(16, 4), {"over": list("0123"), "by": "arm"})
    null = answer_counts(simulate(trial, np.zeros((16, 4)), rng, 600), asked["all"])
    assert 0.02 < np.mean(null.p < 0.05) < 0.07
    counts = simulate(trial, [[0, 0.3, 0, 0]] * 8 + [[0, 0.3, 1.5, 0]] * 8, rng, 50)
    found = answer_counts(counts, asked["b - a"])
    assert np.mean(found.p < 0.05) > 0.8
    assert found.times.count(("0", "2")) > 40
    assert np.nanmedian(found.effect[:, 0]) == pytest.approx(1.5, abs=0.15)
    assert np.median(found.patients) >= 15, "a missed visit must not cost the patient"


def test_tubes_are_compared_at_a_visit_and_in_their_change():
    rows = sheet(7, 4, tube=[["medium", "peptide"] * 2] * 7)
    rows = [type(row)(row.patient, str(int(row.time) // 2), "", "", row.columns) for row in rows]
    truth, logits = large(7, 4)
    keys = {"rows": rows, "tube_column": "tube", "tubes": ["medium", "peptide"]}
    for asked, signs in (
        ({"at": "1"}, [0, 0, -1, 1]),
        ({"from": "0", "to": "1"}, [1, -1, -1, 1]),
    ):
        found = answer(1e9 * truth, 1e9, **keys, **asked)
        assert found.p == pytest.approx(stats.ttest_1samp(logits @ signs, 0).pvalue, rel=1e-3)
        assert found.points[0] == pytest.approx(100 * np.mean(truth @ signs), rel=1e-4)


def test_an_uncertain_sample_counts_for_less():
    cells = np.column_stack([[1000] * 5, [2000, 2100, 1900, 2000, 500]])
    assert answer(cells, 10000).points[0] == pytest.approx(7)
    unsure = answer(cells, 10000, extra=1e6 * (cells == 500))
    assert unsure.points[0] == pytest.approx(10, abs=0.1)
    assert unsure.effect[0] == pytest.approx(special.logit(0.2) - special.logit(0.1), abs=0.02)


def test_patients_who_agree_exactly_keep_their_samples_uncertainty():
    few, many = (np.ptp(answer([[n, 2 * n]] * 6, 10 * n).effect) for n in (10, 1000))
    assert few / many == pytest.approx(10, rel=0.05)


@pytest.mark.parametrize("share", [0, 1])
def test_no_cells_or_all_cells_is_no_change_whatever_the_sample_sizes(share):
    found = answer([[share * 50000, share * 500]] * 12, [50000, 500])
    assert (found.p, *found.effect) == pytest.approx((1, 0, -np.inf, np.inf))


def test_a_rise_from_no_cells_has_a_lower_bound_and_no_upper():
    cells = np.column_stack([[0] * 6, [15, 30, 22, 9, 41, 18]])
    rise, fall = answer(cells, 2000), answer(cells[:, ::-1], 2000)
    assert rise.p < 0.001
    assert 2 < rise.effect[1] < rise.effect[0] < rise.effect[2] == np.inf
    assert fall.effect == pytest.approx(-rise.effect[[0, 2, 1]])
    assert rise.points[0] == pytest.approx(1.125)


def test_cells_that_appear_in_one_arm_are_a_difference_and_in_both_are_none():
    assert answer([[0, 0]] * 4 + [[0, 50]] * 4, 5000, "b - a", **BY_ARM).p < 0.001
    assert answer([[0, 48]] * 4 + [[0, 50]] * 4, 5000, "b - a", **BY_ARM).p > 0.5


def test_two_patients_with_cells_have_both_limits():
    assert np.isfinite(answer([[15, 28], [85, 92]], 500).effect).all()


def test_too_few_patients_give_no_test():
    one = answer([[10, 30], [0, 50]], [[100, 100], [0, 100]])
    assert (one.patients, one.points[0]) == (1, pytest.approx(20))
    assert one.effect[0] == pytest.approx(special.logit(0.3) - special.logit(0.1), abs=0.05)
    assert np.isnan([one.p, *one.effect[1:], *one.points[1:]]).all()
    assert np.isnan(answer([[0, 5]], [0, 10]).points[0])


def test_adjustment_agrees_with_scipy_and_passes_over_missing_tests():
    p = np.array([0.04, np.nan, 0.001, 0.03, 0.9, 0.031])
    adjusted = benjamini_hochberg(p)
    assert np.isnan(adjusted[1])
    assert np.delete(adjusted, 1) == pytest.approx(stats.false_discovery_control(np.delete(p, 1)))
