"""The tree below the types, where the truth is known."""

import numpy as np
import pandas as pd
import pytest
import quick
from atlas.simulated_samples import MARKERS, catalogue_of, gated, sample

import skewgate
from skewgate.atlas.pipeline import label
from skewgate.storage.atlas import read_catalogue


def best_f(catalogue, branch, truth):
    inside = np.array([node.branches for node in catalogue.nodes])[:, branch]
    return (2 * inside[:, truth].sum(axis=1) / (inside.sum(axis=1) + truth.sum())).max()


def f_of(kind, samples):
    catalogue = catalogue_of(samples)
    branch = np.concatenate([label(catalogue, own).labels.branch for own in samples])
    return best_f(catalogue, branch, np.concatenate([own.gates for own in samples]) == kind)


def subtypes(samples):
    return [node for node in catalogue_of(samples).nodes if node.kind == "subtype"]


def test_plain_populations_have_no_subtypes():
    assert subtypes([sample(seed) for seed in range(6)]) == []


def test_a_subset_that_no_fit_found_is_a_node():
    samples = [sample(seed, killer=3000, NKT=15, joined={"NKT": "killer"}) for seed in range(6)]
    assert f_of("NKT", samples) > 0.97


def test_cells_close_to_a_type_are_a_node_if_other_samples_lack_them():
    samples = [sample(seed, B=600, lymphoma=40 * (seed % 2)) for seed in range(6)]
    for own in samples:
        own.values[own.gates == "lymphoma"] += [0.55, -1.95, 0.55, -0.55, 0.55]
    assert f_of("lymphoma", samples) > 0.8


def test_a_gradient_is_split_and_says_so():
    samples = [sample(seed) for seed in range(6)]
    for seed, own in enumerate(samples):
        stage = np.random.default_rng(seed).normal(0, 0.6, (500, 1))
        own.values[own.gates == "helper", 3:] += stage
    first = subtypes(samples)[0]
    assert (first.parent, first.basis) == ("T1", "a gradient in CD56, CD19")


@pytest.mark.parametrize(("follows_batch", "split"), [(True, False), (False, True)])
def test_a_split_that_follows_the_batch_is_none(follows_batch, split):
    samples = [sample(seed, batch="ab"[seed % 2]) for seed in range(8)]
    for seed, own in enumerate(samples):
        moved = seed % 2 if follows_batch else np.arange(500) % 2
        own.values[own.gates == "helper", 4] += 1.5 * moved
    assert any(node.parent == "T1" for node in subtypes(samples)) == split


def test_small_samples_whose_fits_saw_one_population_borrow_from_the_study():
    def small(seed, share):
        rng = np.random.default_rng(seed)
        truth = rng.random(150) < share
        values = rng.normal(0, 0.35, (150, 5)) + np.outer(truth, [2, 0, 0, 0, 0])
        return gated(values, np.zeros(150, int), truth, patient=str(seed))

    samples = [small(seed, (0.02, 0.07)[seed % 2]) for seed in range(24)]
    assert f_of(True, samples) > 0.95


def test_a_few_wild_events_set_no_scale():
    samples = [sample(seed, killer=3000, NKT=15, joined={"NKT": "killer"}) for seed in range(4)]
    for own in samples:
        own.values[np.flatnonzero(own.gates == "other")[:8]] = 1e5
    assert min(f_of("NKT", samples), f_of("B", samples)) > 0.95


@pytest.mark.parametrize("order", [[0, 1], [1, 0]], ids=["appears", "vanishes"])
def test_the_order_of_the_visits_hides_no_subset(order):
    centres = np.r_[np.eye(5)[:3] * 3, [[3, 0, 0, 3.5 * 0.3, 0]]]
    gatings, tables, truth = [], [], []
    for patient in range(8):
        sizes = [[1250, 750, 500, 0], [1175, 750, 500, 75]]
        visits = [
            quick.blobs(centres, sizes[at], 2 * patient + at, markers=MARKERS) for at in order
        ]
        tables += [events for events, _ in visits]
        truth += [kind == 3 for _, kind in visits]
        gatings += quick.follow(tables[-2:])
    atlas = skewgate.build_atlas(gatings, tables, patients=np.arange(16) // 2)
    cells = [
        skewgate.assign_cell_types(atlas, *own).cells for own in zip(gatings, tables, strict=True)
    ]
    branch = pd.concat(cells).node.cat.codes.to_numpy()
    assert best_f(read_catalogue(atlas), branch, np.concatenate(truth)) > 0.78
