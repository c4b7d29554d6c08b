import numpy as np
import pytest
from quick import blobs, fit, follow, ids_of

import skewgate

CENTRES = np.array([(0, 0, 0), (3, 0, 0), (0, 3, 0), (3, 3, 3), (0, 0, 3)])
STRANGER = [(6, 1, -3), (1, 7, 5), (-4, -4, 2)]


@pytest.mark.parametrize("sequential", [True, False])
def test_ids_hold_through_a_shift_an_absence_a_birth_and_a_swapped_tube(sequential):
    sizes = [
        (600, 400, 200, 40, 0),
        (300, 700, 200, 40, 0),
        (600, 400, 0, 40, 100),
        (600, 400, 200, 40, 100),
    ]
    samples = [
        blobs(CENTRES + shift, size, seed)
        for seed, (size, shift) in enumerate(zip(sizes, (0, 1.6, 1.7, 1.8), strict=True))
    ]
    samples.insert(3, blobs(STRANGER, (500, 400, 300), 9))
    results = follow([events for events, _ in samples], sequential)
    assert [result.dataset.attrs["conflict"] for result in results] == [0, 0, 0, 1, 0]
    expected = {0: "P1", 1: "P2", 2: "P3", 3: "P4", 4: "P5"}
    for visit in (0, 1, 2, 4):
        assert ids_of(results[visit], samples[visit][1]).items() <= expected.items()
    assert results[2].populations.status.tolist() == ["kept", "kept", "absent", "kept", "new"]
    absent = results[2].populations.loc["P3"]
    assert absent.cells == absent.low == 0 < absent.high < 0.01
    assert results[4].populations.status["P3"] == "returned"
    assert "conflicts with" in results[3].dataset.attrs["warnings"]


def test_a_failed_stain_is_flagged_and_a_lasting_change_only_once():
    events = [blobs(CENTRES[:4], (500, 400, 300, 300), seed)[0] for seed in range(4)]
    for visit in events[2:]:
        visit["a"] = np.random.default_rng(0).normal(0, 0.3, len(visit))
    assert [result.dataset.attrs["conflict"] for result in follow(events)] == [0, 0, 1, 0]


def test_a_split_and_a_join_are_recorded():
    def visit(apart, seed):
        return blobs(
            [(0, -apart), (0, apart), (5, 0)], (500, 300, 600), seed, spread=0.5 - 0.3 * apart
        )[0]

    whole, parted, again = follow([visit(0, 0), visit(0.9, 1), visit(0, 2)], sequential=False)
    assert whole.populations.cells.tolist() == [800, 600]
    assert parted.populations.loc["P3", ["status", "relative"]].tolist() == ["split", "P1"]
    assert sorted(again.populations.status) == ["joined", "kept", "kept"]


def test_what_was_distinct_stays_distinct_when_it_becomes_rare():
    centres = [(0, 0), (1.6, 0), (0, 4)]
    first, (later, truth) = (
        blobs(centres, (1500, 1500, 1000), 0)[0],
        blobs(centres, (500, 4, 300), 1),
    )
    sequential, independent = (follow([first, later], flag)[1] for flag in (True, False))
    assert len(set(ids_of(sequential, truth).values())) == 3
    assert len(set(ids_of(independent, truth).values())) == 2


def test_manual_gates_name_the_later_visits_and_other_patients():
    def visit(seed):
        events = blobs([(0, 0), (4, 0)], (1200, 600), seed, spread=0.5)[0]
        return events, np.where(events.a > 2, "T cells", np.where(events.b > 0.3, "bright", "dim"))

    (first, gates), (later, truth) = visit(0), visit(1)
    results = follow([first, later], first={"start_from": "gates", "gates": gates})
    assert np.mean(results[1].cells.population.astype(str) == truth) > 0.95
    reference = skewgate.approximate_posterior(fit(first, start_from="gates", gates=gates))
    stranger = skewgate.gate(fit(later + 0.4, start_from=reference), later + 0.4)
    assert np.mean(stranger.cells.population.astype(str) == truth) > 0.95


def test_a_swapped_tube_borrows_no_id_and_moves_no_threshold():
    usual = blobs([(4, 4, 0, 0), (4, 0, 4, 0), (0, 0, 0, 4)], (700, 400, 300), 0)[0]
    swapped, truth = blobs([(0, 0, 4, 0), (4, 0, 0, 0), (4, 0, 4, 4)], (700, 500, 300), 1)
    first = skewgate.gate(fit(usual), usual)
    phenotypes = {"a+ c+": "a+ c+", "b+": "b+"}
    result = skewgate.gate(fit(swapped), swapped, previous=first, phenotypes=phenotypes)
    assert result.dataset.attrs["conflict"]
    assert not set(ids_of(result, truth).values()) & set(first.populations.index)
    assert result.phenotypes.cells.to_dict() == {"a+ c+": 300, "b+": 0}


def test_a_swapped_tube_just_after_a_lasting_change_spoils_nothing():
    changed = [(0, 0, 0), (8, 0, 4), (0, -6, 1)]
    panels = [CENTRES[:3], changed, STRANGER, changed]
    samples = [blobs(centres, (500, 400, 300), seed) for seed, centres in enumerate(panels)]
    results = follow([events for events, _ in samples], sequential=False)
    assert [result.dataset.attrs["conflict"] for result in results] == [0, 1, 1, 0]
    ids = ids_of(results[3], samples[3][1])
    assert ids == ids_of(results[1], samples[1][1])
    assert set(results[3].populations.status[list(ids.values())]) == {"kept"}


@pytest.mark.parametrize("sizes", [(500, 300, 600), (300, 500, 600)])
def test_a_population_that_was_joined_gets_its_id_back_when_it_parts_again(sizes):
    def visit(apart, sizes, seed):
        return blobs([(0, -apart), (0, apart), (5, 0)], sizes, seed, spread=0.5 - 0.3 * apart)

    first, last = visit(0.9, (500, 300, 600), 0), visit(0.9, sizes, 3)
    joined = [visit(0, (500, 300, 600), seed)[0] for seed in (1, 2)]
    results = follow([first[0], *joined, last[0]], sequential=False)
    assert results[1].populations.status["P3"] == "joined"
    assert ids_of(results[3], last[1]) == ids_of(results[0], first[1])
    assert results[3].populations.status.tolist() == ["kept", "kept", "returned"]
