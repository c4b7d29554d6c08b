import json

import numpy as np
import pytest
from quick import blobs, fit, paper_sample

import skewgate
from skewgate.diagnostics.convergence import rhat_and_ess
from skewgate.gating.merging.joining import Tree
from skewgate.model import conditioning

EVENTS, TRUTH = paper_sample(1500)


@pytest.fixture(scope="module")
def chain():
    return fit(EVENTS, warmup=400, draws=60)


def populations(events, **settings):
    return skewgate.gate(fit(events, **settings), events).cells.population


def test_the_tables_agree_with_each_other_and_with_the_truth(chain):
    result = skewgate.gate(chain, EVENTS)
    table = result.populations
    assert list(result.cells) == ["event", "component", "population", "probability", "phenotype"]
    assert table.cells.to_dict() == result.cells.population.value_counts().to_dict()
    shares = np.sort(np.bincount(TRUTH))[::-1] / len(TRUTH)
    assert (table.low < shares).all() and (shares < table.high).all()
    binomial = 2 * 1.96 * np.sqrt(shares * (1 - shares) / len(TRUTH))
    assert ((table.high - table.low) / binomial).between(0.8, 1.6).all()
    assert table.proportion.sum() == pytest.approx(1)
    assert 0.97 < result.cells.probability.mean() < 1
    assert table.description["P1"] == "CD3+ CD4-"


def test_resolution_cuts_the_stored_tree(chain):
    stored = skewgate.gate(chain, EVENTS).dataset
    tree = Tree(*(stored[f"join_{name}"].to_numpy() for name in Tree._fields))
    assert [len(set(tree.cut(r))) for r in (0.01, 1, 1e9)] == [1, 4, stored.sizes["leaf"]]
    # Just under the resolution of each of the last three joins, that join is made.
    for count, separation in zip((3, 2, 1), np.sort(tree.separation)[-3:], strict=True):
        cells = skewgate.gate(chain, EVENTS, resolution=0.99 / separation).cells
        assert cells.population.nunique() == len(set(tree.cut(0.99 / separation))) <= count
        whole = cells.groupby(TRUTH).population.agg(lambda x: x.value_counts(True).max())
        assert (whole > 0.95).all()


@pytest.fixture(scope="module")
def curved():
    rng = np.random.default_rng(0)
    along = rng.normal(0, 0.55, 3000)
    arc = np.c_[along, along**2] + rng.normal(0, 0.12, (3000, 2))
    events = np.r_[arc, rng.normal((8, 8), 0.4, (1000, 2)), rng.normal((8, 0), 0.4, (1000, 2))]
    return fit(events), events


@pytest.mark.parametrize("estimate", ["f-measure", "binder", "vi", "map"])
def test_components_as_populations(curved, estimate):
    cells = skewgate.gate(*curved, populations="components", point_estimate=estimate).cells
    assert cells.population[:3000].value_counts().iloc[1] > 300
    assert skewgate.score(cells.population, cells.component).total > 0.9
    assert cells.population.nunique() >= cells.component.value_counts().gt(250).sum()


def test_a_curved_population_is_one_population_of_several_components(curved):
    cells = skewgate.gate(*curved).cells
    assert cells.component[:3000].value_counts().iloc[1] > 300
    assert skewgate.score(cells.population, np.repeat([0, 1, 2], [3000, 1000, 1000])).total > 0.99


@pytest.mark.parametrize("seed", range(3))
def test_a_markers_origin_and_unit_do_not_matter(seed):
    rng = np.random.default_rng(seed)
    moved = EVENTS * 10.0 ** rng.uniform(-6, 6, 2)
    moved += moved.std() * rng.normal(0, 1000, 2)
    assert skewgate.score(populations(moved), populations(EVENTS)).total > 0.99


@pytest.mark.parametrize(
    "spoil",
    [
        lambda x: x.assign(flat=7.0),
        lambda x: x.assign(twin=x.CD3),
        lambda x: x.assign(CD3=x.CD3.where(x.index != 3, 1e30)),
        lambda x: (x * 4).round(),
        lambda x: x.clip(-2.6, 2.2),
    ],
    ids=["constant", "identical", "1e30", "integers", "piles"],
)
def test_awkward_markers_give_sound_populations(spoil):
    assert skewgate.score(populations(spoil(EVENTS)), TRUTH).total > 0.97


@pytest.mark.parametrize(("cells", "markers"), [(10, 1), (12, 10), (40, 3)])
def test_the_smallest_samples_go_through(cells, markers):
    events = np.random.default_rng(0).normal(size=(cells, markers))
    chain = fit(events)
    later = fit(events, start_from=skewgate.approximate_posterior(chain))
    result = skewgate.gate(later, events, previous=skewgate.gate(chain, events))
    assert result.populations.cells.sum() == cells
    assert np.isfinite(result.populations[["proportion", "low", "high"]]).all(axis=None)


def test_a_rare_population_is_found():
    events, truth = blobs([(0, 0, 0), (3, 0, 0), (3, 3, 3)], [12_000, 8000, 20], 0)
    assert skewgate.score(populations(events, start_components=1), truth).matched > 0.97


def test_each_step_stores_what_it_decided(chain):
    first = skewgate.gate(chain, EVENTS)
    decided = json.loads(first.dataset.attrs["decisions"])
    assert list(decided) == ["merge", "track", "assign", "phenotype"]
    assert decided["merge"]["clusters"] == 4 and decided["track"] == {"compared": False}
    again = json.loads(skewgate.gate(chain, EVENTS, previous=first).dataset.attrs["decisions"])
    assert again["track"]["compared"] and not again["track"]["conflict"]


def test_rhat_sees_chains_that_disagree_or_drift():
    draws = np.random.default_rng(0).normal(size=(2, 200))
    assert rhat_and_ess(draws)[0] < 1.02 and rhat_and_ess(draws)[1] > 250
    assert rhat_and_ess(draws + np.array([[0], [2]]))[0] > 1.3
    assert rhat_and_ess(draws[:1] + np.linspace(0, 6, 200))[0] > 1.3


@pytest.mark.parametrize(
    ("lengths", "cure"),
    [
        ({"warmup": 0, "draws": 30, "thin": 1}, "warmup"),
        ({"warmup": 20, "draws": 10, "thin": 1}, "warmup"),
        ({"draws": 4}, "draws"),
    ],
)
def test_a_run_cut_too_short_says_what_to_change(lengths, cure):
    chain = skewgate.fit(EVENTS, **lengths)
    (warning,) = json.loads(skewgate.gate(chain, EVENTS).dataset.attrs["warnings"])
    assert warning.startswith("Not converged") and cure in warning


def test_a_border_on_which_sound_chains_differ_is_in_the_interval_and_is_no_warning():
    rng = np.random.default_rng(0)
    ends = rng.choice([0.0, 4.0], (5000, 1))
    bridge = rng.uniform(0, 4, (3000, 1))
    events = np.r_[ends, bridge] * [1, 0, 0] + rng.laplace(0, 0.3, (8000, 3))
    result = skewgate.gate(skewgate.fit(events, chains=3), events)
    table, means = result.populations, result.dataset["proportion_draws"].mean("draw").to_numpy()
    assert result.dataset.attrs["warnings"] == "[]" and len(table) == 2
    assert np.allclose(table.chain_gap, np.ptp(means, axis=0)) and table.chain_gap.max() > 0
    assert (table.low <= means.min(axis=0)).all() and (means.max(axis=0) <= table.high).all()


def test_patterns_of_zero_counts_are_no_populations(monkeypatch):
    rng, truth = np.random.default_rng(0), np.repeat(range(3), (2500, 1500, 500))
    means = np.full((3, 8), 0.25) + 80 * np.eye(8)[:3] + 80 * np.eye(8)[3:6]
    counts = rng.poisson(means[truth] * rng.lognormal(0, 0.5, (len(truth), 8)))
    events = np.arcsinh((counts - rng.random(counts.shape)) / 5)
    result = skewgate.gate(fit(events), events)
    assert skewgate.score(result.cells.population, truth).total > 0.99
    monkeypatch.setattr(conditioning, "has_zero_counts", lambda events: False)
    as_they_stand = fit(events, chains=1)["sample_stats"]["components"].mean()
    assert result.dataset.attrs["components"] < 0.7 * as_they_stand


def test_fifty_cells_in_thirty_markers_borrow_their_shape_and_are_found():
    centres = np.r_[2.5 * np.eye(30)[:3] + 2.5 * np.eye(30)[3:6], np.zeros((1, 30))]
    centres[3] = centres[0] + 2.2 * np.eye(30)[9]
    events, truth = blobs(centres, [900, 700, 500, 50], 0, markers=list(map(str, range(30))))
    assert skewgate.score(populations(events), truth).matched > 0.97
