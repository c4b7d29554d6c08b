"""The built-in names, and a table of the user's own."""

from functools import partial

import numpy as np
import pytest
from atlas.simulated_samples import gated, sample

from skewgate.atlas.pipeline import label, make_catalogue
from skewgate.cuts.subset_rules import meeting
from skewgate.errors import SkewgateError
from skewgate.naming.panel import marker_for
from skewgate.naming.pipeline import name_tree, unnamed
from skewgate.naming.recognising import type_paths
from skewgate.naming.reference import choose_reference


def named(samples, reference="auto", given=None):
    """The tree's names, and for each the true kinds of most of its cells in the first sample."""
    rows = choose_reference(reference, samples[0].markers)
    catalogue, _ = make_catalogue(samples, len(samples), grouping=partial(type_paths, rows))
    names, _ = name_tree(catalogue, unnamed(catalogue), rows, given or {}, [])
    found, truth, kinds = label(catalogue, samples[0]), samples[0].gates, {}
    for name in names.by_name:
        node = names.tree().find(name)
        inside = node.branches[found.labels.branch] & meeting(node.rule, found.cells.meets)
        kinds[name] = {kind for kind in set(truth.tolist()) if inside[truth == kind].mean() > 0.9}
    return names, kinds


def panel(markers, kinds, seed):
    """`kinds` has the positive markers of each."""
    truth = np.repeat(list(kinds), 200)
    centres = [[4.0 * (marker in kinds[kind].split()) for marker in markers] for kind in truth]
    values = np.random.default_rng(seed).normal(centres, 0.35)
    return gated(values, np.unique(truth, return_inverse=True)[1], truth, markers, str(seed))


def test_lineages_are_named_and_a_name_holds_all_below_it():
    names, kinds = named([sample(seed) for seed in range(4)])
    assert (kinds["CD4 T"], kinds["CD8 T"]) == ({"helper"}, {"killer"})
    assert (kinds["B cell"], kinds["NK cell"]) == ({"B"}, {"NK"})
    assert kinds["T cell"] == {"helper", "killer"}
    assert names.tree().find("B cell").ontology == "CL:0000236"
    assert "CD56bright NK" not in kinds  # half of one mode is no subset
    assert not any("other" in own for own in kinds.values())


def test_stand_ins_and_synonyms_define_the_memory_subsets():
    markers = ["CD3e", "CD4", "CD8a", "CD45RO", "CD62L", "CD19"]
    kinds = {"naive": "CD3e CD4 CD62L", "central": "CD3e CD4 CD62L CD45RO", "B": "CD19"}
    kinds |= {"effector": "CD3e CD4 CD45RO", "killer": "CD3e CD8a CD62L"}
    _, found = named([panel(markers, kinds, seed) for seed in range(3)])
    assert found["naive CD4 T"] == {"naive"} and found["naive CD8 T"] == {"killer"}
    assert found["central memory CD4 T"] == {"central"}
    assert found["effector memory CD4 T"] == {"effector"}


def test_doublets_are_flagged_and_plasmablasts_are_no_memory_cells():
    markers = ["CD3", "CD19", "CD27", "CD38", "CD4"]
    kinds = {"T": "CD3 CD4", "T8": "CD3", "naive": "CD19", "memory": "CD19 CD27", "rest": ""}
    kinds |= {"blast": "CD19 CD27 CD38", "doublet": "CD3 CD19 CD4"}
    _, found = named([panel(markers, kinds, seed) for seed in range(3)])
    assert found["T and B doublets"] == {"doublet"} and found["memory B"] == {"memory"}
    assert "doublet" not in found["T cell"] | found["B cell"]


def test_cells_that_are_not_blood_get_no_name():
    kinds = {"a": "EGFR SOX2", "b": "GFAP", "c": "SOX2"}
    assert named([panel(["EGFR", "GFAP", "SOX2"], kinds, seed) for seed in range(3)])[1] == {}


def test_the_users_name_wins():
    names, kinds = named([sample(seed) for seed in range(3)], given={"mine": "CD19+"})
    assert kinds["mine"] == {"B"} and names.tree().find("T3").name == "mine"


@pytest.mark.parametrize(
    ("antigen", "spelt"), [("CCR7", "CD197"), ("HLA-DR", "HLADR"), ("CD8", "CD8a FITC")]
)
def test_a_marker_is_known_by_its_other_names(antigen, spelt):
    assert marker_for(antigen, ["CD80", spelt]) == spelt


@pytest.mark.parametrize("word", ["human", "mouse"])
def test_every_built_in_cell_has_an_ontology_id(word):
    rows = [row for row in choose_reference(word, []) if row.kind != "artefact"]
    assert len(rows) > 25 and all(row.ontology.startswith("CL:") for row in rows)


def test_a_table_of_the_users_replaces_the_reference(tmp_path):
    (path := tmp_path / "mine.tsv").write_text("name\tparent\trule\nkillers\t\tCD3+ CD8+\n")
    assert named([sample(seed) for seed in range(3)], path)[1] == {"killers": {"killer"}}


@pytest.mark.parametrize("row", ["B\tnobody\tCD19+", "B\t\tCD19", "\t\tCD19+", "T3\t\tCD19+"])
def test_a_wrong_row_is_named(tmp_path, row):
    (path := tmp_path / "mine.tsv").write_text(f"name\tparent\trule\nT\t\tCD3+\n{row}\n")
    with pytest.raises(SkewgateError, match=r"mine\.tsv, line 3"):
        choose_reference(path, [])
