"""The share of false positives at 5 %, in trials that mislead a plain test."""

import numpy as np
import pytest
from cohort import situations
from cohort.simulated_tables import CHANGE, found_in, p_values
from scipy import stats

from skewgate.cohort.contrasts import answer_counts

TABLES = 2000  # the error of a rate near 5 % is 0.5 %


def rate(situation, **keys):
    return found_in(*situation(np.random.default_rng(1), TABLES, **keys))


@pytest.mark.parametrize(
    ("situation", "keys", "least"),
    [
        (situations.arms_in_runs, {}, 0.035),
        (situations.visits_in_runs, {}, 0.035),
        (situations.visits_in_runs, {"missed": True}, 0.02),
        (situations.a_group_of_zeros, {}, 0.002),
        (situations.medians_of_more_cells, {}, 0.015),
        (situations.medians_of_more_cells, {"few": 6}, 0.015),
        (situations.medians_at_a_lean_visit, {}, 0.03),
        (situations.a_rise_at_two_depths, {}, 0.025),
        (situations.a_rise_at_two_depths, {"sizes": (6, 60)}, 0.025),
        (situations.a_small_shallow_group, {}, 0.03),
        (situations.rare_cells_at_a_lean_visit, {}, 0.03),
        (situations.dropout, {}, 0.03),
        (situations.older_arm, {}, 0.025),
        (situations.randomised, {}, 0.035),
        (situations.randomised, {"share": 2e-4}, 0.03),
        (situations.skewed_titres, {}, 0.035),
        (situations.numbers_of_cells, {}, 0.035),
    ],
    ids=lambda given: getattr(given, "__name__", str(given)),
)
def test_the_level_holds(situation, keys, least):
    assert least < rate(situation, **keys) < 0.07


@pytest.mark.parametrize(
    ("situation", "keys"),
    [
        (situations.arms_in_runs, {"batch": None}),
        (situations.visits_in_runs, {"batch": None}),
        (situations.visits_in_runs, {"batch": None, "missed": True}),
        (situations.dropout, {"keys": CHANGE}),
    ],
)
def test_the_same_trials_mislead_a_test_that_is_not_told(situation, keys):
    assert rate(situation, **keys) > 0.12


def test_allowing_for_the_run_or_the_dropouts_still_finds_an_effect():
    assert rate(situations.arms_in_runs, effect=0.5) > 0.8
    assert rate(situations.dropout, effect=0.35) > 0.8


@pytest.mark.parametrize(
    "situation", [situations.medians_of_more_cells, situations.medians_of_a_small_group]
)
def test_medians_at_one_depth_are_unbiased_and_show_a_shift(situation):
    medians, asked = situation(np.random.default_rng(2), 500)
    deep = medians.cells[0] > 100
    plain = medians.ladder[:, -1]
    assert plain[:, ~deep].mean() - plain[:, deep].mean() > 0.1
    assert found_in(medians, asked) < 0.05
    medians.ladder[..., deep] += 1
    assert found_in(medians, asked) > 0.8


def test_a_type_in_none_of_8_controls_and_12_of_40_patients_is_no_finding():
    counts, asked = situations.a_group_of_zeros(np.random.default_rng(3), 1)
    counts.cells[0] = np.r_[[0] * 36, np.random.default_rng(3).poisson(50, 12)]
    assert stats.fisher_exact([[0, 8], [12, 28]]).pvalue == pytest.approx(0.17, abs=0.01)
    assert answer_counts(counts, asked).p[0] > 0.05
    counts.cells[0, 8:36] = 50
    assert answer_counts(counts, asked).p[0] < 1e-4


def test_a_slope_does_not_rest_on_stray_cells_in_the_most_extreme_patient():
    counts, asked = situations.skewed_titres(np.random.default_rng(4), 1)
    counts.totals[0], counts.cells[0] = 500, np.r_[[0] * 22, 1, 2]
    assert p_values(counts, asked)[0] > 0.01


def test_adjusting_for_the_baseline_has_more_power_than_the_change():
    change, adjusted = (
        rate(situations.randomised, baseline=each, effect=0.4) for each in ("change", "adjust")
    )
    assert 0.45 < change < adjusted - 0.09


def test_alignments_are_reported_by_chance_in_one_study_of_twenty():
    rng = np.random.default_rng(5)
    assert 0.02 < situations.reported_alignments(rng, 500) < 0.08
    assert situations.reported_alignments(rng, 50, by=3) == 1
