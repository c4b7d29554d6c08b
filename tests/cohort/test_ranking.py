"""The order of the leads, and the caveats that stand beside findings."""

from dataclasses import replace

import numpy as np
import pytest
from cohort.simulated_tables import BY_ARM, CHANGE, findings, flat_table, sheet, study_of

from skewgate.atlas.census import Census
from skewgate.cohort.alignment_tests import Moves
from skewgate.cohort.caveats import CONFOUNDED

PATIENTS = 8
AFTER = np.s_[1::2]


def steady(patients=PATIENTS):
    """Six types whose counts and medians hold steady."""
    rng = np.random.default_rng(0)
    usual = np.array([4000, 3000, 2000, 500, 500, 200])[:, None]
    cells = np.rint(usual * rng.lognormal(0, 0.04, (6, 2 * patients)))
    return cells, rng.normal(1, 0.05, (6, 2, 2 * patients))


def significant(cells, medians, study=None, **known):
    """Each one's caveat, the leads first. T4 and T5 are told apart by CD4."""
    table = flat_table(cells, medians)
    nodes = [n._replace(basis="differs in CD4") if n.id in ("T4", "T5") else n for n in table.nodes]
    study = study or study_of(sheet(cells.shape[1] // 2), CHANGE)
    signs, found = np.zeros((6, 0), bool), {}
    census = Census(np.arange(6), cells.mean(axis=1), signs, signs, [])
    for row in findings(study, replace(table, nodes=nodes), census=census, **known):
        if row.is_significant:
            found.setdefault((row.node, row.feature), row.caveat)
    return found


def realigned(by):
    """CD4's bright cells were moved back by so many deviations at the second visit."""
    moves = np.random.default_rng(1).normal(0, 0.1, (4, 2 * PATIENTS))
    moves[2, AFTER] += by
    return Moves(["CD4", "CD8"], moves)


def test_a_large_response_ranks_above_a_small_regular_one():
    cells, medians = steady()
    medians[0, 0, AFTER] = medians[0, 0, ::2] + 0.2
    medians[1, 1, AFTER] += np.linspace(1.5, 3, PATIENTS)
    found = significant(cells, medians)
    assert list(found.items())[:2] == [(("T1", "M1"), ""), (("T0", "M0"), "")]


def test_an_infinite_odds_ratio_on_a_few_cells_ranks_below_a_plain_rise():
    cells, medians = steady()
    cells[5], cells[3, AFTER] = [0, 8] * PATIENTS, 2 * cells[3, AFTER]
    assert list(significant(cells, medians))[:2] == [("T3", "abundance"), ("T5", "abundance")]


def test_falls_that_mirror_a_rise_say_so_and_a_real_fall_does_not():
    cells, medians = steady()
    cells[5, AFTER] *= 20
    cells[2, AFTER] //= 2
    found = significant(cells, medians)
    assert list(found)[:2] == [("T5", "abundance"), ("T2", "abundance")]
    assert found["T5", "abundance"] == found["T2", "abundance"] == ""
    assert "mirror the change in T5" in found["T0", "abundance"]


def test_cells_that_cross_a_border_which_moved_are_no_clear_finding():
    cells, medians = steady()
    cells[4:, AFTER] += [[-200], [200]]
    cells[3, AFTER] *= 1.5
    found = significant(cells, medians, moves=realigned(1.5))
    assert "CD4 moves by 1.5" in found["T4", "abundance"]
    assert "crossed a border" in found["T5", "abundance"]
    assert found["T3", "abundance"] == ""
    assert significant(cells, medians, moves=realigned(0))["T5", "abundance"] == ""


def test_a_border_that_moved_a_little_does_not_explain_a_large_rise():
    cells, medians = steady()
    cells[5, AFTER] *= 60
    assert significant(cells, medians, moves=realigned(1.1))["T5", "abundance"] == ""


@pytest.mark.parametrize("by", [3, 6])
def test_an_alignment_that_follows_the_contrast_is_reported(by):
    study, table = study_of(sheet(PATIENTS), CHANGE), flat_table(*steady())
    (row,) = (r for r in findings(study, table, moves=realigned(by)) if r.of == "alignment")
    assert (row.feature, row.scale, row.is_clear) == ("CD4", "deviations", False)
    assert row.low < by < row.high
    assert "bright cells" in row.caveat


def test_an_untouched_type_that_a_large_realignment_displaces_is_no_clear_finding():
    cells, medians = steady()
    cells[3, AFTER] //= 10
    assert "CD4 moves by 6.0" in significant(cells, medians, moves=realigned(6))["T3", "abundance"]


def test_a_shift_of_all_types_is_told_from_one_types_response():
    cells, medians = steady()
    medians[:, 0, AFTER] += 0.5
    medians[2, 0, AFTER] += 2
    found = significant(cells, medians)
    assert found["T2", "M0"] == ""
    assert "in 6 of 6 types" in found["T0", "M0"]


def test_a_finding_that_needs_the_flagged_samples_says_so():
    cells, medians = steady(20)
    flagged = range(1, 20, 2)
    medians[0, 0, AFTER] += 1
    medians[1, 0, flagged] += 1
    found = significant(cells, medians, suspects=flagged)
    assert found["T0", "M0"] == ""
    assert "without the 10 samples" in found["T1", "M0"]


def test_where_a_whole_visit_is_flagged_that_is_the_effect_itself():
    cells, medians = steady()
    medians[0, 0, AFTER] += 1
    assert significant(cells, medians, suspects=range(1, 15, 2))["T0", "M0"] == ""


def test_a_median_of_few_cells_says_so():
    cells, medians = steady()
    cells[5] = 7
    medians[5, 0, AFTER] += 2
    assert significant(cells, medians)["T5", "M0"] == "Most samples have under 10 of these cells."


@pytest.mark.parametrize(("runs", "caveat"), [([["A", "B"]] * 8, CONFOUNDED), (["A", "B"] * 4, "")])
def test_a_confounded_batch_stands_beside_every_finding(runs, caveat):
    cells, medians = steady()
    medians[0, 0, AFTER] += 1
    study = study_of(sheet(PATIENTS, run=runs), CHANGE, batch="run")
    assert significant(cells, medians, study) == {("T0", "M0"): caveat}


def test_a_change_in_one_arm_is_not_taken_for_a_difference():
    cells, medians = steady()
    medians[0, 0, 1:8:2] += 1
    medians[0, 0, 9::2] += [-3, 0, 1, 3]
    found = significant(cells, medians, study_of(sheet(PATIENTS), BY_ARM))
    assert found["T0", "M0"] == "The difference between the groups is not clear."
