"""Each patient's verdict: its false discoveries and calibration, beside Fisher's test."""

import numpy as np
import pytest
from cohort.simulated_tables import CHANGE, flat_table, sheet, study_of
from cohort.situations import false_and_found, fishers_calls, tubes, verdicts
from scipy import stats

from skewgate.cohort.abundance import Counts
from skewgate.cohort.responders import find_responses, response_rates
from skewgate.cohort.responses import judge, polyfunctionality


def trials(count=100, **keys):
    return tubes(np.random.default_rng(1), count, **keys)


@pytest.mark.parametrize(("rate", "least"), [(0.1, 0.35), (0.4, 0.6), (0.9, 0.9)])
def test_few_calls_are_false_and_responders_are_found(rate, least):
    counts, responds = trials(rate=rate)
    false, found = false_and_found(verdicts(counts).responder, responds)
    assert false < 0.05 and found > least


def test_where_most_respond_shared_strength_finds_more_than_fishers_test():
    counts, responds = trials(rate=0.9)
    found = false_and_found(verdicts(counts).responder, responds)[1]
    assert found > false_and_found(fishers_calls(counts), responds)[1] + 0.05


@pytest.mark.parametrize("noise", [{"doubt": 3}, {"runs": 0.3}, {"drift": 0.2, "share": 0.02}])
def test_noise_that_misleads_fishers_test_makes_no_responders(noise):
    counts, responds = trials(rate=0, **noise)
    assert false_and_found(verdicts(counts, noise.get("runs", 0)).responder, responds)[0] <= 0.05
    assert false_and_found(fishers_calls(counts), responds)[0] > 0.3


def test_probabilities_are_calibrated():
    dealt = [trials(fold=fold) for fold in (2, 3, 5)]
    probability = np.array([verdicts(counts).probability for counts, _ in dealt])
    responds = np.array([own for _, own in dealt])
    bins = np.digitize(probability, [0.05, 0.3, 0.7, 0.95])
    for own in (bins == at for at in range(5)):
        assert responds[own].mean() == pytest.approx(probability[own].mean(), abs=0.1)


def test_limits_hold_the_difference_and_the_detection_limit_is_detected():
    rng, totals = np.random.default_rng(2), np.broadcast_to([20000.0, 50000], (40, 50, 2))

    def with_rise(rise):
        cells = rng.poisson(totals * [1e-3, 1e-3 + rise])
        return verdicts(Counts(1.0 * cells, totals, np.ones(cells.shape)))

    limit = with_rise(0).detection_limit.mean()
    found = with_rise(limit)
    assert np.mean((found.low < limit) & (limit < found.high)) == pytest.approx(0.95, abs=0.02)
    assert np.mean(found.low > 0) == pytest.approx(0.8, abs=0.06)


def test_a_fall_responds_only_between_visits_and_a_patient_without_cells_has_no_verdict():
    cells = np.array([[[100.0, 100]] * 6 + [[100, 5], [100, 5], [0, 0]]])
    counts = Counts(cells, 1e4 * (cells > 0), np.ones(cells.shape))
    for either_way in (False, True):
        found = judge(counts, np.array([-1.0, 1]), np.zeros((1, 9)), either_way)
        assert found.responder[0, :8].tolist() == [0] * 6 + [either_way] * 2
        assert np.isnan([each[0, 8] for each in found]).all()


@pytest.mark.parametrize("drift", [0.1, 0.3, 0.5])
def test_visits_that_differ_by_chance_make_no_responders(drift):
    counts, responds = trials(60, rate=0, drift=drift, share=0.05)
    found = judge(counts, np.array([-1.0, 1]), np.zeros(responds.shape), either_way=True)
    assert false_and_found(found.responder, responds)[0] < 0.1


def test_responders_are_found_among_visits_that_drift():
    counts, responds = trials(40, rate=0.5, fold=5, drift=0.3, share=0.01)
    verdict = judge(counts, np.array([-1.0, 1]), np.zeros(responds.shape), either_way=True)
    false, found = false_and_found(verdict.responder, responds)
    assert false < 0.05 and found > 0.65


def test_the_controls_variation_counts_only_between_runs():
    """Two patients rise alike, one within a run. The control varies as much between runs."""
    runs = [["r", "r"]] * 7 + [["r", "s"], ["r", "s"], ["t", "u"]]
    rows = sheet(10, run=runs, control=[""] * 8 + ["yes"] * 2)
    cells = np.array([500] * 12 + [500, 1000] * 2 + [300, 800, 900, 400])
    study = study_of(rows, CHANGE, batch="run", controls="control")
    (found,) = find_responses(study, flat_table(np.array([cells, 20000 - cells])))
    assert found.patients == [f"p{n}" for n in range(8)]
    assert found.verdicts.responder[0].tolist() == [0] * 6 + [1, 0]
    assert found.verdicts.low[0, 7] < 0 < found.verdicts.low[0, 6]


def test_rates_have_exact_limits_and_fishers_p():
    responder = np.r_[[1] * 14, [0] * 6, np.nan, [1] * 2, [0] * 8]
    every, placebo, drug = response_rates(
        responder, np.repeat(["drug", "placebo"], [21, 10]), "placebo"
    )
    assert [each[1:3] for each in (every, placebo, drug)] == [(30, 16), (10, 2), (20, 14)]
    assert (drug.low, drug.high) == pytest.approx(tuple(stats.binomtest(14, 20).proportion_ci()))
    assert drug.p == pytest.approx(stats.fisher_exact([[14, 6], [2, 8]]).pvalue)


def test_polyfunctionality_weighs_a_pattern_by_its_number_of_markers():
    degree = np.array([3, 2, 2, 2, 1, 1, 1])
    probability = np.column_stack([np.ones(7), degree == 3, np.eye(7)[-1]])
    expected = [[1, 1 / 7, 1 / 7], [1, 1 / 2, 1 / 18]]
    assert polyfunctionality(probability, degree, 3) == pytest.approx(np.array(expected))
