"""The driver's rows and its error rates, on simulated trees."""

import numpy as np
import pandas as pd
import pytest
from cohort.simulated_tables import (
    BETWEEN,
    BY_ARM,
    CHANGE,
    adjusted_p,
    arms,
    findings,
    flat_table,
    sheet,
    simulate_tree,
    simulate_types,
    study_of,
)
from cohort.situations import (
    NULL_TREES,
    beside_a_real_change,
    changing_alike,
    false_differences,
    families_with_a_finding,
)

from skewgate.cohort.regression import benjamini_hochberg
from skewgate.report.finding_tables import write_discoveries

COLUMNS = "contrast cell_type feature effect group scale patients estimate low high p p_adjusted"


def test_a_new_type_and_a_shifted_marker_are_found_and_nothing_else(tmp_path):
    cells, medians = simulate_types(6, np.random.default_rng(1))
    cells[3] = np.ravel([[0, n] for n in (31, 60, 44, 19, 52, 38)])
    medians[0, 1, 1::2] += 2
    found = findings(study_of(sheet(6), CHANGE), flat_table(cells, medians, 0.5))
    write_discoveries(found, {f"T{n}": f"T{n}" for n in range(20)}, ["c0"], tmp_path / "d.tsv")
    rows = pd.read_csv(tmp_path / "d.tsv", sep="\t")
    assert list(rows) == [*COLUMNS.split(), "name", "caveat"]
    assert len(rows) == 20 * (1 + 4)
    found = (
        rows[rows["p_adjusted"] < 0.05].set_index(["cell_type", "feature", "scale"]).sort_index()
    )
    assert set(found.index) == {("T3", "abundance", "log-odds"), ("T0", "M1", "transformed")}
    assert found.loc["T3", "high"].item() == np.inf
    assert found.loc["T0", "low"].item() < 2 < found.loc["T0", "high"].item()
    assert rows.query("cell_type == 'T3' and feature == 'M0'")["p"].isna().tolist() == [True]


def test_a_study_with_no_contrast_type_or_state_marker_has_what_applies():
    cells, medians = simulate_types(4, np.random.default_rng(0))
    study = study_of(sheet(4), BETWEEN)
    assert findings(study_of(sheet(4)), flat_table(cells, medians)) == []
    assert {row.feature for row in findings(study, flat_table(cells))} == {"abundance"}
    assert findings(study, flat_table(cells[:0])) == []


@pytest.mark.parametrize("kind", NULL_TREES)
def test_a_tree_with_no_effect_seldom_has_a_finding(kind):
    # At a true rate of 5 %, over 7 of 60 has a chance of 1 %. The benchmark runs many more.
    found = families_with_a_finding(np.random.default_rng(1), 60, NULL_TREES[kind])
    assert found.any(axis=1).sum() <= 7


def test_features_that_change_in_both_arms_alike_give_no_difference_between_them():
    own, pooled = false_differences(np.random.default_rng(2), 60)
    assert own < 0.12 < 0.4 < pooled


@pytest.mark.parametrize("searched", [False, True])
def test_the_driver_adjusts_each_effect_and_group_as_a_family(searched):
    """This ties it to `adjusted_p`, whose error rates the two tests above measure."""
    study, table = changing_alike(rng := np.random.default_rng(2))
    if searched:
        table = simulate_tree(24, 2, rng, planted=("T3 CD0+", [1, 4] * 24))[0]
    rows = findings(study, table)
    assert sum(row.is_significant for row in rows) > 20
    for asked in study.layouts[0].questions():
        own = np.sort([r.p_adjusted for r in rows if (r.effect, r.group) == asked[:2]])
        expected = np.sort(adjusted_p(table, asked)[1])
        # Of the search's subsets, only the significant are listed.
        limit = 0.05 if searched else 2
        assert own[own < limit] == pytest.approx(expected[expected < limit])


@pytest.mark.parametrize("node", ["T12", "T3 CD0+ CD1+"])
def test_a_planted_change_leads_among_a_thousand_tests(node):
    table, census = simulate_tree(16, 2, np.random.default_rng(3), planted=(node, [1, 6] * 16))
    first, *rest = findings(study_of(sheet(16), CHANGE), table, census=census)
    assert (first.lead, first.caveat) == (1, "")
    members = {n.id: census.members(n.branches, n.rule) for n in table.nodes}
    led, true = members[first.node], members[node]
    assert 2 * (census.weight @ (led & true)) / (census.weight @ (1.0 * led + true)) > 0.8
    assert first.estimate == pytest.approx(np.log(6), abs=0.3)
    rising = [row for row in rest if row.feature == "abundance" and row.estimate > 0]
    again = [row for row in rising if row.is_significant and (members[row.node] & true).any()]
    assert again and not any(row.lead for row in again)


def test_primary_endpoints_come_first_as_their_own_family_whatever_they_show():
    table, census = simulate_tree(12, 2, np.random.default_rng(4), planted=("T5", [1, 6] * 12))
    ids, study = [node.id for node in table.nodes], study_of(sheet(12), CHANGE)
    rows = findings(study, table, census=census, primary={"c0": [ids.index("T2"), ids.index("T8")]})
    assert {(row.node, row.of, row.primary) for row in rows[:2]} == {
        ("T2", "all", True),
        ("T8", "all", True),
    }
    p, adjusted = np.transpose([(row.p, row.p_adjusted) for row in rows[:2]])
    assert adjusted == pytest.approx(benjamini_hochberg(p))
    assert adjusted.min() > 0.05
    assert (rows[2].node, rows[2].lead) == ("T5", 1)
    assert not any(row.primary for row in rows[2:])


def test_another_contrast_changes_no_adjusted_p():
    table, census = simulate_tree(12, 2, np.random.default_rng(5), planted=("L3", [1, 4] * 12))
    rows = sheet(12, arm=arms(4, 8))
    alone, beside = (
        {r[1:7]: r.p_adjusted for r in findings(study, table, census=census) if r.contrast == "c0"}
        for study in (study_of(rows, BETWEEN), study_of(rows, BETWEEN, BY_ARM))
    )
    assert beside == pytest.approx(alone, nan_ok=True)


def test_weights_share_the_error_and_add_none():
    rng, weight = np.random.default_rng(6), np.geomspace(1, 1e4, 200)
    found = [benjamini_hochberg(p, weight).min() < 0.05 for p in rng.random((4000, 200))]
    assert 0.04 < np.mean(found) < 0.06
    adjusted = benjamini_hochberg(np.array([0.02, 0.02, 0.9]), np.array([8.0, 1, 1]))
    assert adjusted[:2] == pytest.approx([0.025, 0.1])


def test_numbers_of_cells_lead_and_a_share_that_only_mirrors_them_says_so():
    """As in an inflamed brain: T0 stays, T1 rises a hundredfold, and T2 sevenfold."""
    rng, ill = np.random.default_rng(7), arms(5, 9) == "b"
    numbers = np.where(ill, [[3e5], [1.5e6], [7e4]], [[3e5], [1.5e4], [1e4]])
    numbers *= rng.lognormal(0, 0.2, numbers.shape)
    table = flat_table(rng.multinomial(20000, (numbers / numbers.sum(axis=0)).T).T)
    study, per_organ = study_of(sheet(14, 1, arm=arms(5, 9)), BETWEEN), numbers.sum(axis=0)
    per_organ[-1] = np.nan
    found = findings(study, table, per_share=per_organ)
    rows = {(row.node, row.of): row for row in found}
    for node, logs in zip(("T0", "T1", "T2"), np.log(numbers), strict=True):
        row = rows[node, "absolute"]
        assert row.estimate == pytest.approx(logs[5:-1].mean() - logs[:5].mean(), abs=0.05)
        assert (row.scale, row.patients, row.is_clear) == ("log ratio", 13, node != "T0")
    assert rows["T0", "all"].is_significant and "only mirrors" in rows["T0", "all"].caveat
    assert [(row.node, row.of) for row in found if row.lead] == [
        ("T1", "absolute"),
        ("T2", "absolute"),
    ]


def test_clear_leads_beside_a_real_change_are_seldom_false():
    _, leads, first = beside_a_real_change(np.random.default_rng(0), 12).mean(axis=0)
    assert leads < 0.1 and first == 0
