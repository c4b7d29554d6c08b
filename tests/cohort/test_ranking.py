"""The order of the discoveries, and the caveats that stand beside them."""

from dataclasses import replace

import numpy as np
import pytest
from cohort.simulated_tables import sheet, study_of
from skewgate.cohort.discoveries import TypeTable
from skewgate.cohort.ranking import CONFOUNDED, rank

from skewgate.cohort.caveats import Places

PATIENTS = 8
CHANGE = {"from": "0", "to": "1"}
AFTER = np.s_[1::2]


@pytest.fixture
def table():
    """Six types whose counts and medians hold steady. Neighbours have neighbouring numbers."""
    rng = np.random.default_rng(0)
    usual = np.array([4000, 3000, 2000, 500, 500, 200])[:, None]
    cells = np.rint(usual * rng.lognormal(0, 0.04, (6, 2 * PATIENTS)))
    medians = rng.normal(1, 0.05, (6, 2, 2 * PATIENTS))
    types = [f"T{n}" for n in range(6)]
    return TypeTable(types, cells, None, 0 * cells, ["M0", "M1"], medians, 0 * medians + 0.3)


def significant(table, study=None, suspects=(), moved=0):
    study = study or study_of(sheet(PATIENTS), CHANGE)
    table = replace(table, totals=table.cells.sum(axis=0))
    suspect = np.isin(np.arange(2 * PATIENTS), suspects)
    centres = np.arange(6.0)[:, None] / 6
    medians = centres[..., None] + np.random.default_rng(1).normal(0, 0.002, (6, 1, 2 * PATIENTS))
    medians[..., AFTER] += moved
    ranked = rank(study, table, Places(["CD4"], centres, medians), suspect)
    return {(r.lead.cell_type, r.lead.feature): r.caveats for r in ranked if r.is_significant}


def test_a_large_response_ranks_above_a_small_regular_one(table):
    table.medians[0, 0, AFTER] = table.medians[0, 0, ::2] + 0.2
    table.medians[1, 1, AFTER] += np.linspace(1.5, 3, PATIENTS)
    assert list(significant(table).items())[:2] == [(("T1", "M1"), []), (("T0", "M0"), [])]


def test_falls_that_mirror_a_rise_say_so_and_a_real_fall_does_not(table):
    table.cells[5, AFTER] *= 20
    table.cells[2, AFTER] //= 2
    found = significant(table)
    assert list(found)[:2] == [("T5", "abundance"), ("T2", "abundance")]
    assert found["T5", "abundance"] == found["T2", "abundance"] == []
    assert "mirror the change in T5" in found["T0", "abundance"][0]


def test_cells_that_cross_to_a_neighbour_are_no_clear_finding(table):
    table.cells[3:5, AFTER] += [[-300], [300]]
    found = significant(table)
    assert "neighbour T4" in found["T3", "abundance"][0]
    assert "neighbour T3" in found["T4", "abundance"][0]


def test_a_rise_beside_a_neighbour_that_moves_closer_says_so(table):
    table.cells[5, AFTER] *= 2
    assert (
        "CD4 also moves in its neighbour T4" in significant(table, moved=0.05)["T5", "abundance"][0]
    )
    assert significant(table, moved=-0.05)["T5", "abundance"] == []


def test_a_shift_of_all_types_is_told_from_one_types_response(table):
    table.medians[:, 0, AFTER] += 0.5
    table.medians[2, 0, AFTER] += 2
    found = significant(table)
    assert found["T2", "M0"] == []
    assert "in 6 of 6 types" in found["T0", "M0"][0]


def test_a_finding_that_needs_the_flagged_samples_says_so(table):
    table.medians[0, 0, AFTER] += 1
    assert significant(table, suspects=[1])["T0", "M0"] == []
    assert "without the 7 samples" in significant(table, suspects=range(1, 15, 2))["T0", "M0"][0]


def test_a_median_of_few_cells_says_so(table):
    table.cells[5] = 7
    table.medians[5, 0, AFTER] += 2
    assert significant(table)["T5", "M0"] == ["Most samples have under 10 of these cells."]


def test_a_confounded_batch_stands_beside_every_finding(table):
    table.medians[0, 0, AFTER] += 1
    for runs, caveats in (
        (["AB"[v] for _ in range(8) for v in range(2)], [CONFOUNDED]),
        ("AB" * 4, []),
    ):
        study = study_of(sheet(PATIENTS, run=list(runs)), CHANGE)
        study = replace(study, settings={"batch": "run"})
        assert significant(table, study) == {("T0", "M0"): caveats}


def test_a_change_in_one_arm_is_not_taken_for_a_difference(table):
    table.medians[0, 0, 1:8:2] += 1
    table.medians[0, 0, 9::2] += [-3, 0, 1, 3]
    study = study_of(sheet(PATIENTS), CHANGE | {"by": "arm"})
    assert significant(table, study)["T0", "M0"] == [
        "The difference between the groups is not clear."
    ]
