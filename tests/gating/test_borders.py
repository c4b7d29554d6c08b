from itertools import pairwise

import numpy as np
from quick import blobs, fit

import skewgate
from skewgate.gating.borders import straighten
from skewgate.gating.merging.joining import Tree, join
from skewgate.gating.merging.leaves import Subsample
from skewgate.gating.merging.separation import Separations
from skewgate.gating.pipeline import gate_sample
from skewgate.gating.sample import FittedSample, Request
from skewgate.gating.tracking.matching import Block, Tracks
from skewgate.model.drift import shift_groups
from skewgate.model.mixture import blank_components
from skewgate.settings import GateSettings
from skewgate.storage.chain import read_posterior


def two_sided(log_odds):
    probability = 1 / (1 + np.exp(-np.clip(log_odds, -14, 14)))
    return np.column_stack([1 - probability, probability]).astype("f4")


def test_slanted_seams_through_a_continuum_come_to_the_same_plain_border():
    events, truth = blobs([(0, 0), (3, 0)], (4000, 4000), 0, spread=1.0)
    values = events.to_numpy("f4")
    seams = [two_sided(3 * (values[:, 0] - 1.5 + slant * values[:, 1])) for slant in (-0.8, 0.8)]
    before = [probabilities.argmax(axis=1) for probabilities in seams]
    after = [straighten(values, probabilities).argmax(axis=1) for probabilities in seams]
    assert np.mean(before[0] == before[1]) < 0.83 < 0.93 < np.mean(after[0] == after[1])
    assert np.mean(before[0] == truth) < 0.89 < 0.92 < np.mean(after[0] == truth)


def test_a_border_through_a_gap_stays_although_it_is_slanted():
    rng = np.random.default_rng(0)
    truth = np.repeat([0, 1], [3000, 300])
    along = rng.uniform(-3, 3, (len(truth), 1))
    values = (along + [[1.5, 0]] * truth[:, None] + rng.normal(0, 0.1, (len(truth), 2))).astype(
        "f4"
    )
    probabilities = straighten(values, two_sided(30 * (values[:, 0] - values[:, 1] - 0.75)))
    assert (probabilities.argmax(axis=1) == truth).all()
    assert np.allclose(probabilities.sum(axis=1), 1)


def slices_of_two_blobs():
    """Each blob takes four leaves, one for each quadrant."""
    events, truth = blobs([(0, 0, 0), (5, 0, 0)], (4000, 4000), 1, spread=0.6)
    values = events.to_numpy()
    blurred = values[:, 1:] + np.random.default_rng(2).normal(0, 0.8, (len(truth), 2))
    leaf = 4 * truth + (blurred > 0) @ [1, 2]
    order = np.argsort(leaf, kind="stable")
    return Separations(Subsample(values[order], leaf[order], np.ones(len(order)), order))


def test_the_tree_is_nested_and_its_default_cut_is_the_populations():
    tree = join(slices_of_two_blobs())
    assert tree.cut(1.0).tolist() == [0] * 4 + [1] * 4
    cuts = [Tree(*tree).cut(resolution) for resolution in np.geomspace(0.01, 1000, 30)]
    assert (cuts[0].max(), cuts[-1].max()) == (0, 7)
    for coarse, fine in pairwise(cuts):
        assert len(set(zip(coarse, fine, strict=True))) == fine.max() + 1


def test_proportions_follow_the_plain_borders():
    rng = np.random.default_rng(3)
    truth = np.repeat([0, 1, 2], [3000, 2000, 1000])
    centres = np.array([(0, 0, 0), (3.4, 0, 0), (0, 3.4, 0)])
    events = centres[truth] + rng.uniform(-1.4, 1.4, (6000, 3)) + rng.normal(0, 0.3, (6000, 3))
    result = skewgate.gate(fit(events), events)
    table = result.populations
    assert result.dataset.attrs["components"] > len(table) == 3
    assert np.allclose(table.proportion, table.cells / 6000, atol=0.002)
    # The border yields a little to the larger side.
    assert np.allclose(table.proportion, [1 / 2, 1 / 3, 1 / 6], atol=0.02)
    assert (table.high - table.low > 3.5 * np.sqrt(table.proportion * 0.5 / 6000)).all()


def test_a_population_follows_its_cells_but_does_not_walk_off_to_strangers():
    components = blank_components(np.full(2, 30.0), 2)
    components.location[1], components.root[:] = (10, 0), np.eye(2)
    events = blobs([(0.6, 0), (10, 4)], (2000, 2000), 0, spread=1.0)[0].to_numpy("f4")
    moved = shift_groups(events, np.ones(4000), components, np.arange(2))
    assert np.allclose(moved.location, [(0.6, 0), (10, 1)], atol=0.07)


def test_dropping_a_new_population_renumbers_the_rest_and_their_relatives():
    blocks = [Block([0], [0]), Block([1], [2]), Block([2], [3]), Block([3], [4])]
    tracks = Tracks(5, blocks, split_from={2: 0, 4: 0}, joined_into={1: 3}).only([0, 1, 4, 3])
    assert tracks == Tracks(4, [blocks[0], Block([2], [3]), Block([3], [2])], {2: 0}, {1: 3})


def test_the_two_humps_that_a_narrow_transform_makes_of_noise_stay_one_population():
    rng, truth = np.random.default_rng(0), np.repeat(range(3), (4000, 2000, 2000))
    signal = 2e4 * np.eye(3)[[1, 0, 2]][truth] * rng.lognormal(0, 0.4, (len(truth), 3))
    noise = np.array([(400, 100, 100), (100, 100, 100), (100, 100, 100)])[truth]
    events = np.arcsinh(rng.normal(signal, noise) / 80)
    assert skewgate.score(skewgate.gate(fit(events), events).cells.population, truth).total > 0.99


def two_lineages_with_subsets(other_markers):
    """Each half of the first lineage is 15 % of the cells; the second has a subset of 1 %.

    Both pairs differ alike on marker 0. Each further marker has a lineage of its own.
    """
    rng, markers = np.random.default_rng(4), 2 + other_markers
    centres = np.zeros((4 + other_markers, markers))
    centres[[1, 3], 0], centres[2:4, 1] = 1.8, 4
    centres[4:, 2:] = 4 * np.eye(other_markers)
    centres[4:, 0] = 4
    sizes = [1500, 1500, 1500, 100] + [5400 // other_markers] * other_markers
    leaf = np.repeat(range(len(sizes)), sizes)
    values = rng.normal(centres[leaf], 0.45)
    cells = Subsample(values, leaf, np.ones(len(leaf)), np.arange(len(leaf)))
    return join(Separations(cells)).cut(1.0)


def test_a_rich_panel_keeps_large_lineages_whole_and_still_parts_a_small_subset():
    small, rich = two_lineages_with_subsets(2), two_lineages_with_subsets(12)
    assert len(set(small)) == len(small)
    assert rich[0] == rich[1]
    assert len(set(rich)) == len(rich) - 1


def test_markers_of_noise_do_not_make_a_panel_rich():
    plain = slices_of_two_blobs()
    noise = np.random.default_rng(0).normal(size=(len(plain.subsample.leaf), 20))
    values = np.column_stack([plain.subsample.values, noise])
    padded = Separations(plain.subsample._replace(values=values))
    assert padded.informative_markers < plain.informative_markers + 0.1


def test_a_population_that_one_chain_alone_has_keeps_its_cells():
    events, truth = blobs([(0, 0), (2.2, 0), (0, 8)], (3000, 150, 1000), 5)
    chain = fit(events)
    posterior = read_posterior(chain)
    coarse = read_posterior(fit(events, max_components=2)).chains[0]
    posterior = posterior._replace(chains=[posterior.chains[0], coarse])
    values = ((events - posterior.centre) / posterior.spread).to_numpy("f4")
    sample = FittedSample(events.to_numpy(), values, list(events), posterior, False, 0)
    found = gate_sample(sample, Request(GateSettings(), [], {}, {}, [], {}, False), None).assigned
    assert skewgate.score(found.label, truth).matched > 0.97
    assert np.allclose(found.proportions.mean(axis=1)[:, 2], 150 / 4150, rtol=0.15)


def test_an_interval_holds_the_true_share_where_a_plain_border_misses_it(monkeypatch):
    monkeypatch.setattr("skewgate.gating.tuning.CELLS_EACH", np.inf)  # no border is trusted
    rng, truth = np.random.default_rng(0), np.repeat([0, 1], [8000, 2000])
    # Two slanted populations side by side, which no outline along the markers fits.
    events = rng.normal(0, [2, 0.35], (len(truth), 2)) + np.outer(truth, [0, 1.6])
    events = events @ [[1, 1], [-1, 1]]
    smaller = skewgate.gate(fit(events, kernel="normal"), events).populations.iloc[1]
    assert smaller.low < smaller.proportion < 0.19 and smaller.high > 0.2
