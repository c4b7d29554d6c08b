"""Each design's questions, against SciPy's tests and least squares on values with no error."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from cohort.simulated_tables import BETWEEN, BY_ARM, arms, questions, sheet, study_of
from scipy import special, stats

from skewgate.cohort.contrasts import answer_counts, counts_of

ARM = arms(5, 8, 11)


def values(*shape):
    return np.random.default_rng(shape).normal(-2, 0.4, shape)


def answer(log_odds, question):
    """Its p, and its estimate with the limits."""
    cells = 1e10 * special.expit(log_odds).reshape(1, -1)
    found = answer_counts(counts_of(cells, 1e10, 0 * cells), question)
    return np.r_[found.p, found.effect[0]]


def welch(first, second):
    test = stats.ttest_ind(second, first, equal_var=False)
    found = test.pvalue, second.mean() - first.mean(), *test.confidence_interval()
    return pytest.approx(found, abs=2e-4)


def one_sample(own):
    test = stats.ttest_1samp(own, 0)
    return pytest.approx((test.pvalue, own.mean(), *test.confidence_interval()), abs=2e-4)


def asked(rows, keys):
    return [(q.effect, q.group) for q in study_of(rows, keys).layouts[0].questions()]


@pytest.mark.parametrize(
    ("keys", "pairs"),
    [
        ({}, {"b - a": ("a", "b"), "c - a": ("a", "c"), "c - b": ("b", "c")}),
        ({"against": "b"}, {"a - b": ("b", "a"), "c - b": ("b", "c")}),
        ({"pairs": [["c", "a"]]}, {"a - c": ("c", "a")}),
        ({"groups": {"dosed": ["b", "c"]}, "against": "a"}, {"dosed - a": ("a", "bc")}),
    ],
)
def test_the_chosen_groups_are_compared_and_no_others(keys, pairs):
    rows, own = sheet(24, 1, arm=ARM), values(24)
    assert asked(rows, BETWEEN | keys) == [("difference", name) for name in pairs]
    for name, sides in pairs.items():
        expected = welch(*(own[np.isin(ARM, list(side))] for side in sides))
        assert answer(own, questions(rows, BETWEEN | keys)[name]) == expected


def test_the_overall_test_is_simes_over_all_pairs():
    own = values(24) + 0.4 * (ARM == "c")
    question = questions(sheet(24, 1, arm=ARM), BETWEEN | {"overall": True, "against": "a"})
    p = [
        stats.ttest_ind(own[a == ARM], own[b == ARM], equal_var=False).pvalue
        for a, b in combinations("abc", 2)
    ]
    expected = stats.false_discovery_control(p).min()
    assert answer(own, question["overall", "all"])[0] == pytest.approx(expected, rel=1e-3)


def test_two_factors_give_each_difference_their_mean_and_their_interaction():
    arm, sex = arms(9, 15), np.repeat(list("fmfm"), [3, 6, 10, 5])
    own = values(24) + 0.8 * (sex == "m")
    found = questions(sheet(24, 1, arm=arm, sex=sex), BETWEEN | {"by": "sex"})
    cells = [own[(arm == a) & (sex == s)] for s in "fm" for a in "ab"]
    assert answer(own, found["b - a in m"]) == welch(*cells[2:])
    means, n = np.array([x.mean() for x in cells]), np.array([len(x) for x in cells])
    parts = np.array([x.var(ddof=1) for x in cells]) / n
    dof = parts.sum() ** 2 / (parts**2 / (n - 1)).sum()
    for key, weights in (
        (("difference", "b - a"), np.array([-1, 1, -1, 1]) / 2),
        (("interaction", "b - a, m - f"), np.array([1, -1, -1, 1])),
    ):
        p = 2 * stats.t.sf(abs(weights @ means) / np.sqrt(weights**2 @ parts), dof)
        assert answer(own, found[key])[:2] == pytest.approx([p, weights @ means], abs=2e-4)


def test_two_factors_have_an_overall_test_if_asked():
    sex = np.tile(["f", "m"], 12)
    found = questions(sheet(24, 1, arm=ARM, sex=sex), BETWEEN | {"by": "sex", "overall": True})
    own = values(24) + 0.4 * (ARM == "c")
    p = [answer(own, found["difference", pair])[0] for pair in ("b - a", "c - a", "c - b")]
    expected = stats.false_discovery_control(p).min()
    assert answer(own, found["overall", "all"])[0] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("keys", "later"), [({"from": "0", "to": "2"}, ["2"]), ({"over": list("012")}, ["1", "2"])]
)
def test_animals_that_are_sampled_once_are_compared_as_groups(keys, later):
    times, own = np.repeat(list("012"), [5, 8, 11]), values(24)
    rows = [replace(row, time=str(time)) for row, time in zip(sheet(24, 1), times, strict=True)]
    overall = [("overall", "all")] * (len(later) > 1)
    assert asked(rows, keys) == [("difference", f"{time} - 0") for time in later] + overall
    assert answer(own, questions(rows, keys)["2 - 0"]) == welch(own[:5], own[13:])


def test_unpaired_visits_by_arm_give_the_difference_between_the_arms_changes():
    times, arm, own = np.tile(list("012"), 8), arms(9, 15), values(24)
    rows = sheet(24, 1, arm=arm)
    rows = [replace(row, time=str(time)) for row, time in zip(rows, times, strict=True)]
    means = [own[(arm == a) & (times == t)].mean() for a in "ab" for t in "01"]
    found = answer(own, questions(rows, BY_ARM)["interaction", "1 - 0, b - a"])
    assert found[1] == pytest.approx(np.dot(means, [1, -1, -1, 1]), abs=2e-4)


def test_a_crossover_is_compared_within_patients_and_free_of_the_period():
    drug_first = np.arange(14) < 4
    given = np.where(drug_first[:, None], ["drug", "placebo"], ["placebo", "drug"])
    own = values(14, 2) + 3 * values(14, 1) + 6 + [0, 0.7] + 0.5 * (given == "drug")
    keys = {"between": "given", "against": "placebo"}
    found = answer(own, questions(sheet(14, given=given), keys)["drug - placebo"])
    half = np.diff(own)[:, 0] / 2  # Hills and Armitage's test
    test = stats.ttest_ind(half[~drug_first], half[drug_first])
    estimate = half[~drug_first].mean() - half[drug_first].mean()
    assert found == pytest.approx([test.pvalue, estimate, *test.confidence_interval()], abs=2e-4)


def test_a_trend_is_the_mean_of_the_patients_slopes_over_the_real_times():
    weeks, arm = np.array([0, 1, 4, 12]), arms(6, 12)
    own = values(18, 4) + np.outer(arm == "b", 0.05 * weeks)
    rows = [replace(row, time=str(weeks[int(row.time)])) for row in sheet(18, 4, arm=arm)]
    found = questions(rows, {"over": list(map(str, weeks)), "trend": True, "by": "arm"})
    slopes = np.polyfit(weeks, own.T, 1)[0]
    assert answer(own, found["trend", "b"]) == one_sample(slopes[6:])
    difference = answer(own, found["trend difference", "b - a"])
    test = stats.ttest_ind(slopes[6:], slopes[:6], equal_var=False)
    assert difference[1] == pytest.approx(slopes[6:].mean() - slopes[:6].mean(), abs=1e-5)
    assert difference[2:] == pytest.approx(np.array(test.confidence_interval()), abs=0.01)


@pytest.mark.parametrize("visits", [{"at": "1"}, {"from": "0", "to": "1"}])
def test_a_slope_is_that_of_least_squares_per_unit_of_the_quantity(visits):
    titre = np.random.default_rng(1).lognormal(4, 0.5, 20)
    own = values(20, 2) + np.outer(0.004 * titre, [0, 1])
    rows = sheet(20, titre=["NA", *titre[1:]])
    line = stats.linregress(titre[1:], (own[:, 1] - own[:, 0] * ("to" in visits))[1:])
    reach = stats.t.ppf(0.975, 17) * line.stderr
    expected = line.pvalue, line.slope, line.slope - reach, line.slope + reach
    found = answer(own, questions(rows, {"with": "titre", **visits})["slope", "all"])
    assert found == pytest.approx(expected, rel=2e-3)


def test_adjusting_for_the_baseline_is_the_analysis_of_covariance():
    arm, own = arms(8, 16), values(24, 2) + values(24, 1) + 2
    own[8:] += 0.5
    found = questions(sheet(24, arm=arm), BY_ARM | {"baseline": "adjust"})["b - a"]
    matrix = np.column_stack([arm == "b", np.ones(24), own[:, 0]])
    expected = np.linalg.lstsq(matrix, own[:, 1])[0][0]
    assert answer(own, found)[1] == pytest.approx(expected, abs=2e-4)
