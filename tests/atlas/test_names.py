"""The user's names for the types, and what becomes of them when the atlas is rebuilt."""

import json

import numpy as np
import pytest
from atlas.simulated_samples import catalogue_of, pairs, sample

from skewgate.atlas.pipeline import label, make_catalogue
from skewgate.errors import SkewgateError
from skewgate.naming.pipeline import name_tree, unnamed
from skewgate.naming.sliding import Slide, guard_ids

SAMPLES = [sample(seed) for seed in range(3)]


def name_types(catalogue, wishes, gates=dict):
    return name_tree(catalogue, unnamed(catalogue), [], wishes, [], gates)


@pytest.fixture(scope="module")
def catalogue():
    return catalogue_of(SAMPLES)


@pytest.mark.parametrize(
    ("wishes", "expected", "warned"),
    [
        ({"T": ["T1", "t2"], "B": "T3"}, "T T B T4 T5", []),
        ({"T": "CD3+", "helper": "CD3+ CD4+"}, "helper T T3 T4 T5", []),
        ({"rest": "CD3-", "NK": ["T4"]}, "T1 T2 rest NK rest", []),
        ({"DP": "CD4+ CD8+"}, "T1 T2 T3 T4 T5", ["no type meets its rule"]),
        ({"T": "CD3+", "no8": "CD8-"}, "T T no8 no8 no8", ["T1 meets the rules of both"]),
    ],
)
def test_lists_come_first_and_then_the_longer_rule(catalogue, wishes, expected, warned):
    named, findings = name_types(catalogue, wishes)
    assert named.types == expected.split()
    assert len(findings) == len(warned)
    assert all(words in found.message for words, found in zip(warned, findings, strict=True))


@pytest.mark.parametrize(
    ("wishes", "said"),
    [
        ({"B": ["T9"]}, "has no T9. Its types are T1 to T5"),
        ({"B": ["T3"], "C": ["T3"]}, "under both B and C"),
        ({"T2": ["T3"]}, "a name that the atlas gives"),
        ({"B": ["CD19+"]}, "one rule with no brackets"),
        ({"B": "CD20+"}, "cell_types: B: CD20 is not a fitted marker"),
    ],
)
def test_a_name_that_cannot_be_given_is_refused(catalogue, wishes, said):
    with pytest.raises(SkewgateError, match=said):
        name_types(catalogue, wishes)


def test_the_users_threshold_decides_a_rule():
    strict = make_catalogue(SAMPLES, 3, 1.0, {"cd19": 5.0})[0]
    assert "B" not in name_types(strict, {"B": "CD19+"})[0].types


def test_one_samples_gates_name_the_cells_of_all(catalogue):
    lent = {"helper": "T", "killer": "T", "B": "T4", "NK": "NK", "other": ""}
    gates = np.array([lent[kind] for kind in SAMPLES[0].gates])
    gates[np.flatnonzero(gates == "")[:3]] = "NK"
    kind = label(catalogue, SAMPLES[0]).cells.kind
    overlap = {gate: np.bincount(kind[gates == gate], minlength=5) for gate in lent.values()}
    named = name_types(catalogue, "gates", lambda: overlap)[0]
    assert dict(pairs(catalogue, SAMPLES, named)) == lent | {"B": "gate T4", "other": "T5"}


def test_ids_that_come_to_mean_other_cells_are_noticed_until_they_are_changed(catalogue):
    def slides(lists, now, memory):
        found, kept, *_ = guard_ids(lists, [], now, memory, False)
        return found, json.loads(json.dumps(kept))

    lists = {"T": ["T1", "T2"], "B": ["T3"]}
    _, blank = slides({}, catalogue, {})
    found, memory = slides(lists, catalogue, blank)
    assert found == slides(lists, catalogue_of([*SAMPLES, sample(5, gain=1.2)]), memory)[0] == []

    swapped = catalogue_of([*SAMPLES, sample(5, NK=1200, killer=2000)])
    for before in (memory, blank):  # the names may have been written just before the new row
        found, after = slides(lists, swapped, before)
        assert found == slides(lists, swapped, after)[0] == [Slide("B", ["T3"], ["T4"])]
    assert slides(lists | {"B": ["T4"]}, swapped, after)[0] == []

    gone = catalogue_of([sample(seed, B=0) for seed in range(3)])
    assert slides(lists, gone, memory)[0] == [Slide("B", ["T3"], [])]
