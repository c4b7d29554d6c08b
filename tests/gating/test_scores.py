import numpy as np
import pytest

from skewgate import SkewgateError, bootstrap_mean, score
from skewgate.model.mixture import Draw
from skewgate.model.point_estimates import (
    best_draw,
    binder_loss,
    share_together,
    variation_of_information,
)

GATES = list("aaaaaabbbc")
LABELS = [1, 1, 1, 1, 2, 2, 2, 2, 2, 2]


def test_scores_worked_out_on_paper():
    # a: 2·4/(6+4) with 1; b: 2·3/(3+6) with 2; c: 2·1/(1+6) with 2, but no match is left for it.
    scores = score(LABELS, GATES, limit=2)
    assert scores.total == pytest.approx((6 * 0.8 + 3 * 2 / 3 + 2 / 7) / 10)
    assert scores.matched == pytest.approx((0.8 + 2 / 3 + 0) / 3)
    # Only c is under 2 cells, so only cluster 2 counts, holding a a b b b c.
    assert scores.limited == pytest.approx((2 * 4 / 8 + 3 * 6 / 9 + 2 / 7) / 6)
    assert score(LABELS, GATES, limit=0.2).limited == scores.limited
    assert np.isnan(score(LABELS, GATES).limited)


def test_total_f_is_not_symmetric():
    assert score(GATES, LABELS).total == pytest.approx((4 * 0.8 + 6 * 2 / 3) / 10)


def test_ungated_cells_are_left_out():
    assert score([*LABELS, 1, 2, 1], [*GATES, "", None, np.nan])[:2] == score(LABELS, GATES)[:2]
    with pytest.raises(SkewgateError):
        score([1, 2], ["", ""])


def test_the_bootstrap_interval_of_a_mean():
    values = np.random.default_rng(0).normal(0.8, 0.1, 400)
    mean, low, high = bootstrap_mean([*values, np.nan])
    assert mean == pytest.approx(values.mean())
    assert (mean - low, high - mean) == pytest.approx([1.96 * values.std() / 20] * 2, rel=0.05)


def test_losses_worked_out_on_paper():
    table = np.array([[2, 0], [1, 1]])  # {1 2}{3 4} against {1 2 3}{4}
    assert binder_loss(table) == 3  # the pairs 13, 23 and 34
    assert variation_of_information(table) == pytest.approx(0.75 * np.log(3))


@pytest.mark.parametrize(
    ("method", "best"), [("f-measure", 2), ("binder", 2), ("vi", 2), ("map", 0)]
)
def test_the_point_estimate_is_the_draw_in_the_middle(method, best):
    middle = np.repeat([0, 1, 2], 20)
    labels = [middle.copy() for _ in range(5)]
    for index, cells in ((0, [0, 1]), (1, [20, 21]), (3, [40, 41]), (4, [5, 25])):
        labels[index][cells] = (middle[cells] + 1) % 3
    draws = [Draw(None, np.bincount(x), x, 1.0, 0.0, -index) for index, x in enumerate(labels)]
    assert best_draw(draws, method) == best


def test_coclustering_is_the_share_of_draws():
    together = share_together(np.array([[0, 0, 1], [2, 1, 1], [0, 0, 0], [3, 3, 1]]))
    np.testing.assert_array_equal(together, [[1, 0.75, 0.25], [0.75, 1, 0.5], [0.25, 0.5, 1]])
