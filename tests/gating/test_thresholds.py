"""Noise and gated markers are never cut, rare cells are, and a threshold keeps its meaning."""

import numpy as np
import pandas as pd
import pytest
from gating.stains import CASES, NOISE, as_sample, bright, follow_case, ions, is_right, lineages
from quick import fit, follow

import skewgate
from skewgate.api.gating import Asked, gate_in_full
from skewgate.api.inputs import Events
from skewgate.cuts.brightness import counted_markers
from skewgate.cuts.carrying import carried
from skewgate.cuts.divides import Stain
from skewgate.cuts.threshold import Basis, Threshold
from skewgate.events.prepared import Unclustered
from skewgate.events.transforms import Transform

CELLS = 3000
EVENTS = as_sample(lineages(np.random.default_rng(0), CELLS))


@pytest.fixture(scope="module")
def chain():
    return fit(EVENTS, chains=1, draws=4)


def gate(chain, column, previous=None, same_visit=False):
    unclustered = {"X": Unclustered(column, Transform("arcsinh", cofactor=256.0))}
    asked = Asked({"X": "X+", "not X": "X-"}, {}, unclustered, ["X"], same_visit)
    return gate_in_full(chain, EVENTS, previous, asked, 1, {})[0]


def mixed(rng, noise, share):
    return np.where(np.arange(CELLS) < share * CELLS, bright(9000)(rng, CELLS), noise(rng, CELLS))


@pytest.mark.parametrize("name", CASES)
def test_a_marker_that_was_not_clustered(name, chain):
    for true, found, doubts in follow_case(name, CELLS, clustered=False, chain=chain):
        assert is_right(true, found), (true, found)
        assert not doubts


@pytest.mark.parametrize("name", ["gated before", "ions: none, then 2 %", "0.1 % over a decade"])
def test_a_marker_that_the_mixture_may_cut_into_components(name):
    for true, found, doubts in follow_case(name, CELLS):
        assert is_right(true, found), (true, found)
        assert not doubts


def test_a_small_population_sets_a_threshold_with_no_valley():
    rng = np.random.default_rng(1)
    small = np.arange(CELLS) < 120
    events = pd.DataFrame(
        rng.normal(0, 0.3, (CELLS, 2)) + np.outer(small, [3, 0]), columns=["a", "b"]
    )
    events["X"] = rng.normal(0, 0.7, CELLS) + 2.2 * small
    result = skewgate.gate(fit(events), events, phenotypes={"x": "X+"})
    assert result.dataset.threshold_basis.item() == "populations"
    assert result.phenotypes.cells["x"] == pytest.approx(120, rel=0.25)


@pytest.mark.parametrize("share", [0.5, 0.85])
def test_a_blurred_stain_is_cut_and_in_doubt_and_never_all_on_one_side(chain, share):
    positive = np.arange(CELLS) < share * CELLS
    result = gate(chain, np.random.default_rng(6).normal(1 + 2.2 * positive, 1.1))
    assert result.phenotypes.proportion["X"] == pytest.approx(share, abs=0.3)
    assert 0.3 < result.phenotypes.proportion["X"] < 0.9
    assert result.dataset.threshold_doubt.item() == "no divide"


@pytest.mark.parametrize(("stretch", "shift"), [(0.6, -0.5), (0.6, 2.5), (1.5, -1)])
def test_a_tables_column_may_have_a_scale_of_its_own(chain, stretch, shift):
    values = np.random.default_rng(7).normal(3.0 * (np.arange(CELLS) % 2), 0.8)
    table = Events(EVENTS.values, EVENTS.markers)
    unknown = chain.copy()
    unknown.attrs["transforms"] = ""
    column = pd.DataFrame({"X": stretch * values + shift})
    result = skewgate.gate(unknown, table, phenotypes={"X": "X+"}, state_markers=column)
    assert result.phenotypes.proportion["X"] == pytest.approx(0.5, abs=0.03)


def test_a_threshold_in_ion_counts_does_not_follow_dimming_cells():
    rng, kind = np.random.default_rng(8), np.arange(1500) % 3
    other = np.where(kind == 0, ions(200, 0.3)(rng, 1500), ions(0.3)(rng, 1500))
    visits = [
        pd.DataFrame({"a": other, "X": np.where(kind == 0, bright_cells, ions(0.3)(rng, 1500))})
        for bright_cells in (ions(200, 0.3)(rng, 1500), ions(90, 0.3)(rng, 1500))
    ]
    first, second = follow(visits, phenotypes={"x": "X+"})
    assert second.dataset.threshold.item() == first.dataset.threshold.item()


def test_cells_that_hid_in_the_noise_at_one_visit_make_no_rise_at_the_next(chain):
    rng, dim = np.random.default_rng(2), np.arange(CELLS) < 300
    first, second = (rng.normal(0.3 + 1.5 * dim, spread) for spread in (0.6, 0.15))
    before = gate(chain, first)
    after = gate(chain, second, before)
    assert after.phenotypes.cells["X"] <= before.phenotypes.cells["X"] + 10
    assert after.dataset.threshold_doubt.item() == "unlike the earlier sample"
    assert gate(chain, second).phenotypes.cells["X"] == 300


def test_a_visits_tubes_share_a_threshold_which_is_in_doubt_if_it_cuts_the_second(chain):
    rng = np.random.default_rng(3)
    control = gate(chain, mixed(rng, NOISE, 0))
    for shift, doubt in ((0, ""), (1.2, "unlike the earlier sample")):
        stimulated = gate(chain, mixed(rng, NOISE, 0.06) + shift, control, same_visit=True)
        assert stimulated.dataset.threshold.item() == control.dataset.threshold.item()
        assert stimulated.dataset.threshold_doubt.item() == doubt
        assert (stimulated.phenotypes.cells["X"] == 180) == (not doubt)


def test_a_cell_with_no_value_is_on_neither_side_and_medians_pass_over_it(chain):
    column = mixed(np.random.default_rng(4), ions(1), 0.1)
    column[-50:] = np.nan
    result = gate(chain, column)
    assert result.phenotypes.cells.tolist() == [300, CELLS - 350]
    assert result.dataset.phenotype_median[0].item() == np.median(column[:300])


def test_state_markers_from_python(chain):
    table = pd.DataFrame({"Ki67": mixed(np.random.default_rng(5), NOISE, 0.1)})
    result = skewgate.gate(chain, EVENTS, phenotypes={"cycling": "Ki-67+"}, state_markers=table)
    assert result.phenotypes.cells["cycling"] == 300
    with pytest.raises(skewgate.SkewgateError, match="a value for each event"):
        skewgate.gate(chain, EVENTS, state_markers=table[:100])


@pytest.mark.parametrize(("background", "expected"), [(0.0, 1.3), (0.4, 1.7), (1.0, 2.0)])
def test_groups_raise_a_threshold_on_ion_counts_only_as_far_as_the_background_rose(
    background, expected
):
    earlier = Threshold(1.3, basis=Basis.CONTINUUM, negative=0.0, positive=2.0)
    own = Threshold(2.2, 0, 0, Basis.POPULATIONS, 2.0, 2.4, background, 3.0)
    values = np.linspace(0, 4, 100)
    stain = Stain(values, values, np.ones(100), np.zeros(100, int), np.zeros(100, int), True)
    assert carried(earlier, 0.0, [own], stain).value == pytest.approx(expected)


def test_a_marker_on_a_logarithmic_scale_counts_no_ions_whatever_its_panel():
    rng = np.random.default_rng(0)
    values = np.arcsinh(rng.poisson(0.3, (2000, 12)) / 5)
    values[:, 0] = rng.normal(0.1 + 0.5 * (rng.random(2000) < 0.4), 0.04)
    scales = [str(Transform("logicle")), *[str(Transform("arcsinh"))] * 11]
    assert counted_markers(values, scales).tolist() == [False] + [True] * 11
