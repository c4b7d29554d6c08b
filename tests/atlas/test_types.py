"""Which cells the atlas calls the same, where the truth is known."""

import numpy as np
import pytest
from atlas.simulated_samples import MARKERS, catalogue_of, is_one_to_one, names, pairs, sample

from skewgate.atlas.pipeline import label
from skewgate.atlas.shares import count_errors, limits
from skewgate.errors import SkewgateError
from skewgate.events.transforms import Transform
from skewgate.model.thinning import thin


@pytest.fixture(scope="module")
def healthy():
    return catalogue_of([sample(seed) for seed in range(4)])


def subjects(catalogue, gated):
    return [finding.subject for finding in label(catalogue, gated).findings]


def test_types_are_numbered_by_size_described_and_set_in_a_tree(healthy):
    tree = {node.id: node for node in healthy.nodes}
    assert pairs(healthy, [sample(9)]) == {
        ("helper", "T1"),
        ("killer", "T2"),
        ("B", "T3"),
        ("NK", "T4"),
        ("other", "T5"),
    }
    types = [tree[f"T{number}"] for number in range(1, 6)]
    described = [node.description for node in types]
    assert described == [
        "CD3+ CD4+",
        "CD3+ CD8+",
        "CD19+",
        "CD56+",
        "CD3- CD19- CD56-",
    ]
    assert types[0].parent == types[1].parent != types[2].parent
    assert tree[types[0].parent].description == "CD3+"


@pytest.mark.parametrize(("gain", "shift"), [(1.3, 0), (1, [2.5, -2, 0, 3, 1]), (200, 250)])
def test_another_instrument_is_absorbed_without_being_told(gain, shift):
    samples = [sample(0), sample(1), sample(2, gain, shift), sample(3, gain, shift, B=900)]
    assert is_one_to_one(pairs(catalogue_of(samples), samples))


def test_a_change_in_a_types_size_moves_no_marker(healthy):
    found = label(healthy, sample(9, B=8000, helper=40, killer=0)).alignment
    assert found.gain == pytest.approx(1, abs=0.05)
    assert found.shift == pytest.approx(0, abs=0.1)


def test_five_cells_inside_a_large_population_are_counted_and_none_are_invented():
    hidden = sample(2, NKT=5, killer=15_000, joined={"NKT": "killer"})
    samples = [sample(0, NKT=60), sample(1, NKT=60), hidden, sample(3)]
    assert is_one_to_one(pairs(catalogue_of(samples), samples))


def test_two_types_that_one_fit_joined_are_parted():
    samples = [sample(0), sample(1), sample(2), sample(3, joined={"NK": "other"})]
    assert is_one_to_one(pairs(catalogue_of(samples), samples))


def test_a_population_that_some_fits_cut_in_two_is_one_type():
    samples = [sample(seed) for seed in range(4)]
    for own in samples[:2]:
        own.sketch.group[(own.gates == "helper") & (own.values[:, 1] > 4.1)] = 9
    assert is_one_to_one(pairs(catalogue_of(samples), samples))


def test_a_type_of_one_patient_stays_a_type_and_marks_the_sample_if_large():
    samples = [sample(0), sample(1), sample(2, lymphoma=900)]
    catalogue = catalogue_of(samples)
    assert (
        np.mean((names(catalogue, samples[2]) == "T3") == (samples[2].gates == "lymphoma")) > 0.999
    )
    assert is_one_to_one(pairs(catalogue, samples[:2]))
    assert [subjects(catalogue, own) for own in samples] == [[], [], ["foreign"]]


def test_the_order_and_the_names_of_the_samples_change_nothing():
    samples = [sample(seed, gain=1 + seed / 20, NKT=20 * seed) for seed in range(4)]
    renamed = [own.changed(patient=f"x{-n}") for n, own in enumerate(samples[::-1])]
    one, other = catalogue_of(samples).atlas, catalogue_of(renamed).atlas
    np.testing.assert_equal(
        [*one.clusters, *one.usual, *one.splits], [*other.clusters, *other.usual, *other.splits]
    )


def test_more_samples_than_join_at_once_give_the_same_types():
    samples = [sample(seed, lymphoma=40 * (seed == 30)) for seed in range(36)]
    assert is_one_to_one(pairs(catalogue_of(samples), samples[28:32]))


@pytest.mark.parametrize("kind", ["lymphoma", "NKT"])
def test_cells_that_a_stored_atlas_has_not_seen_are_unassigned(healthy, kind):
    new = sample(9, gain=1.1, **{kind: 80})
    assert np.array_equal(names(healthy, new) == "unassigned", new.gates == kind)
    assert subjects(healthy, new) == ["unassigned"]


def test_a_failed_stain_is_reported(healthy):
    assert subjects(healthy, sample(9, gain=np.array([0.1, 1, 1, 1, 1])))
    assert subjects(healthy, sample(9, NK=0, other=190)) == ["CD56 lost"]
    assert subjects(healthy, sample(9, shift=[0, 0, 2.5, 0, 0])) == ["CD8 moved"]


def test_markers_are_matched_by_name_and_put_on_one_scale():
    narrow, wide = Transform("arcsinh", 5), Transform("arcsinh", 150)
    samples = [sample(seed).changed(transforms=[narrow] * 5) for seed in range(3)]
    values = wide.forward(narrow.inverse(samples[0].values))[:, ::-1]
    spelt = [f"{marker.lower()} FITC" for marker in MARKERS[::-1]]
    other = samples[0].changed(values=values, markers=spelt, transforms=[wide] * 5)
    catalogue = catalogue_of([other, *samples[1:]])
    assert (catalogue.markers, list(catalogue.scales.values())) == (MARKERS, [narrow] * 5)
    assert is_one_to_one(pairs(catalogue, [other, *samples]))


def test_state_markers_are_put_on_one_scale():
    def with_state(seed, cofactor):
        own, scale = sample(seed), Transform("arcsinh", cofactor)
        values = np.c_[own.values, scale.forward(np.where(own.gates == "B", 900.0, 20.0))]
        return own.changed(
            values=values, markers=[*MARKERS, "pS6"], transforms=[*own.transforms, scale]
        )

    catalogue = catalogue_of([with_state(seed, 5) for seed in range(3)])
    one, other = (label(catalogue, with_state(9, x)).cells.values[:, -1] for x in (5, 150))
    assert one == pytest.approx(other, rel=1e-4)


def test_a_sample_may_lack_a_marker_but_not_most(healthy):
    new = sample(9).changed(markers=["CD3", "CD4", "CD14", "CD19", "CD56"])
    assert pairs(healthy, [new]) == pairs(healthy, [sample(9)])
    assert subjects(healthy, new) == ["lacks CD8"]
    with pytest.raises(SkewgateError, match="not fitted on CD8, CD19, CD56"):
        label(healthy, new._replace(markers=["CD3", "CD4", "a", "b", "c"]))


@pytest.mark.parametrize("cells", [6, 300])
def test_one_sample_of_one_population_with_a_constant_marker_has_one_type(cells):
    own = sample(0, gain=np.array([1, 1, 1, 1, 0]), helper=cells, killer=0, B=0, NK=0, other=0)
    catalogue = catalogue_of([own])
    assert pairs(catalogue, [own]) == {("helper", "T1")}
    assert [node.id for node in catalogue.nodes] == ["L1", "T1", "unassigned"]


def test_an_interval_is_the_counting_error_unless_the_match_is_in_doubt():
    catalogue = catalogue_of([sample(seed, lymphoma=100) for seed in range(3)])

    def shares_with_cd4_at(level):
        own = sample(9)
        own.values[own.gates == "B", 1] += level
        found, atlas = label(catalogue, own), catalogue.atlas
        labels, is_b = found.labels, own.gates == "B"
        holds = catalogue.type_of[None] == np.bincount(found.cells.kind[is_b]).argmax()
        cells = np.bincount(labels.branch, minlength=holds.shape[1])
        errors = count_errors(labels, holds, atlas.splits.parents(atlas.types), cells)
        low = limits(holds @ cells, cells.sum(), errors)[1]
        return low[0], errors.variance[0], labels.probability[is_b].mean()

    share = 200 / 1240
    low, variance, probability = shares_with_cd4_at(0)
    assert low == pytest.approx(share - 1.96 * np.sqrt(share * (1 - share) / 1240), abs=0.002)
    assert variance < 0.1 and probability > 0.99
    low, variance, probability = shares_with_cd4_at(1.25)
    assert low < 0.01 and variance > 1000 and probability < 0.95


def test_thinning_keeps_small_groups_whole_and_every_groups_weight():
    population = np.repeat([0, 2, 5], [5000, 7, 900])
    rows, weight = thin(population, np.ones(len(population)), 207)
    assert np.bincount(population[rows]).tolist() == [100, 0, 7, 0, 0, 100]
    assert np.bincount(population[rows], weight) == pytest.approx(np.bincount(population))
