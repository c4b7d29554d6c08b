import numpy as np
import pytest
from quick import blobs, fit, follow
from scipy import stats

import skewgate
from skewgate.cuts.rules import parse_phenotypes

MARKERS = ["CD4", "HLA-DR", "CD27"]
NESTED = {"active": {"parent": "helper", "markers": "HLA-DR+"}, "helper": "CD4+", "other": "CD4-"}
CENTRES = [(0, 0, 0), (3, 0, 0), (3, 3, 0)]


@pytest.mark.parametrize(
    "text", ["CD4+ HLA-DR- CD27-", "CD4+HLA-DR-CD27-", "cd4+, hla dr−, CD27 -", "CD27-CD4+HLADR-"]
)
def test_spellings(text):
    (phenotype,) = parse_phenotypes({"x": text}, MARKERS)
    assert phenotype.terms == {"CD4": True, "HLA-DR": False, "CD27": False}


@pytest.mark.parametrize(
    ("phenotypes", "words"),
    [
        ({"x": "CD4"}, "Put \\+ or -"),
        ({"x": "CD4+ HLA-DR"}, "Put \\+ or -"),
        ({"x": "CD4++"}, "Put \\+ or -"),
        ({"x": "CD44+"}, "Did you mean CD4"),
        ({"x": "CD4+ CD4-"}, "both"),
        ({"x": {"parent": "y", "markers": "CD4+"}}, "y is not a phenotype"),
        ({"x": {"parent": "x", "markers": "CD4+"}}, "own ancestor"),
    ],
)
def test_mistakes_are_explained(phenotypes, words):
    with pytest.raises(skewgate.SkewgateError, match=words):
        parse_phenotypes(phenotypes, MARKERS)


def test_parents_nest_and_a_marker_may_have_no_positive_cells():
    events, truth = blobs(CENTRES, (1000, 900, 100), 0, markers=MARKERS)
    result = skewgate.gate(fit(events), events, phenotypes=NESTED | {"none": "CD27+"})
    table = result.phenotypes
    assert table.cells.to_dict() == {"helper": 1000, "active": 100, "other": 1000, "none": 0}
    assert table.low["active"] < 0.1 < table.high["active"] < 0.13
    assert table.low["none"] == 0 < table.high["none"] < 0.003
    assert (result.cells.phenotype == np.array(["other", "helper", "active"])[truth]).all()
    np.testing.assert_allclose(result.cells.active, truth == 2, atol=0.05)
    assert "CD27 has a single mode" in result.dataset.attrs["warnings"]


def test_a_given_threshold_is_used_as_it_is():
    events = blobs(CENTRES, (500, 400, 100), 0, markers=MARKERS)[0]
    result = skewgate.gate(fit(events), events, phenotypes=NESTED, thresholds={"cd4": 3})
    assert result.phenotypes.cells["helper"] == (events.CD4 > 3).sum()
    assert result.dataset.threshold_source.to_numpy().tolist() == ["given", "found"]


def test_a_marker_that_all_cells_carry_is_positive():
    events = blobs([(4, 0), (4, 3)], (500, 500), 0)[0]
    assert (
        skewgate.gate(fit(events), events, phenotypes={"x": "a+ b+"}).phenotypes.cells["x"] == 500
    )


def test_a_continuum_is_cut_in_the_middle():
    rng = np.random.default_rng(0)
    events = blobs([(0, 0)], [4000], 0, spread=0.15)[0].assign(
        a=lambda x: x.a + rng.uniform(0, 4, 4000)
    )
    result = skewgate.gate(fit(events), events, phenotypes={"high": "a+"})
    assert result.dataset.threshold.item() == pytest.approx(2, abs=0.25)
    assert result.cells.high.between(0.1, 0.9).any()


def test_thresholds_follow_the_drift_and_not_the_sizes():
    centres = np.array([(0, 0), (1.3, 0), (0, 3)])
    visits = [blobs(centres, (1500, 1500, 800), 0), blobs(centres, (300, 2700, 800), 1)]
    visits.append(blobs(centres + 0.5, (300, 2700, 800), 2))
    results = follow([events for events, _ in visits], phenotypes={"x": "a+"})
    first, grown, shifted = (result.dataset.threshold.item() for result in results)
    assert grown == pytest.approx(first, abs=0.04)
    assert shifted == pytest.approx(first + 0.5, abs=0.05)


@pytest.mark.parametrize("cells", [12, 25])
def test_a_first_visit_of_a_few_cells_binds_no_later_one(cells):
    sizes = [(cells // 2, cells // 2), (750, 250)]
    visits = [blobs([(0, 0), (3, 3)], own, seed)[0] for seed, own in enumerate(sizes)]
    first, later = follow(visits, phenotypes={"x": "a+"})
    assert first.dataset.threshold_doubt.item() == "no divide"
    assert later.phenotypes.cells["x"] == 250 and not later.dataset.threshold_doubt.item()


def test_positive_cells_may_first_appear_at_a_later_visit():
    visits = [
        blobs(CENTRES, sizes, seed, markers=MARKERS)[0]
        for seed, sizes in enumerate([(500, 500, 0), (500, 400, 100)])
    ]
    assert [result.phenotypes.cells["active"] for result in follow(visits, phenotypes=NESTED)] == [
        0,
        100,
    ]


@pytest.mark.parametrize("seed", range(4))
def test_a_dip_among_the_positives_does_not_beat_the_gap_below_them(seed):
    events, truth = blobs([(0, 0), (4, 0)], (300, 1000), seed)
    angle = np.random.default_rng(seed).uniform(0, np.pi, 1000)
    events.loc[truth == 1] += np.transpose([2.5 * np.cos(angle), 4 * np.sin(angle)])
    result = skewgate.gate(fit(events), events, phenotypes={"x": "a+"})
    assert result.phenotypes.cells["x"] == pytest.approx(1000, abs=30)


def test_limits_are_jeffreys_and_complements_sum_to_one():
    events = blobs([(0, 0), (4, 0)], (25, 5), 0)[0]
    halves = {"low": "a-", "high": "a+"}
    chain = fit(events, draws=100)
    table = skewgate.gate(chain, events, phenotypes=halves, thresholds={"a": 2}).phenotypes
    limits = stats.beta.ppf([0.025, 0.975], 25.5, 5.5)
    np.testing.assert_allclose(table.loc["low", ["low", "high"]].astype(float), limits, atol=0.005)
    assert table.proportion.sum() == pytest.approx(1)


def test_a_lone_population_is_described():
    events = blobs([(4, 0)], [500], 0)[0]
    assert skewgate.gate(fit(events), events).populations.description.tolist() == ["a+ b-"]
