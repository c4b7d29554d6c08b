"""The report's tree, its nodes and one sample's view of them, against the tables."""

import numpy as np
import pytest
import yaml
from report.saved import saved_text
from report.tree_rows import address, id_of, nodes_of, row_of, rows_shown

from skewgate.report.drawn_cells import Drawn

EFFECTOR = "effector $x^$/<u>"
WITHIN_FIRST_BORDER = r"""(side) => {
    const [lines, dots] = ["border", side].map((kind) =>
        document.querySelector(`#path .${kind}`).getAttribute("d").split("M").slice(1)
            .map((part) => part.match(/[\d.]+/g).map(Number)));
    const isInside = ([x, y]) => lines.filter(([a, b, c, d]) =>
        b > y !== d > y && x < a + ((c - a) * (y - b)) / (d - b)).length % 2;
    return dots.filter(isInside).length / dots.length;
}"""


def as_number(text):
    return float(text.replace("−", "-").replace(",", ""))


def test_the_tree_folds_is_searched_and_has_the_tables_shares(trial, visit):
    tab, nodes, cd4 = visit(trial.results), nodes_of(trial), id_of(trial, "CD4 T")
    named = {node for node, row in nodes.items() if row["name"]}
    assert named < set(rows_shown(tab)) < set(nodes)
    for node in named:
        own = [float(row["of_parent"]) for row in trial.table("nodes") if row["node"] == node]
        shown = row_of(tab, node).locator(".of-parent text").text_content()
        assert float(shown) == pytest.approx(100 * np.mean(own), rel=0.05), node

    row_of(tab, cd4).locator(".twisty").click()
    assert cd4 in rows_shown(tab) and id_of(trial, "naive CD4 T") not in rows_shown(tab)
    tab.select_option("#unfold", "every node")
    assert set(rows_shown(tab)) >= set(nodes)

    tab.fill("#search", "naive cd4")
    assert tab.inner_text("#tree-found") == "1 node found"
    assert rows_shown(tab)[-1] == id_of(trial, "naive CD4 T") and cd4 in rows_shown(tab)
    tab.fill("#search", "CD4+")
    positive = sum("CD4+" in row["description"].split() for row in nodes.values())
    assert tab.inner_text("#tree-found") == f"{positive} nodes found", "and none for CD45RA+"
    tab.fill("#search", "([\\")
    assert tab.inner_text("#tree-found") == "Nothing found"


def test_a_path_has_each_step_with_its_border_in_any_sample(trial, visit):
    naive = id_of(trial, "naive CD8 T")
    tab = visit(trial.results, address(node="naive CD8 T"))
    assert tab.locator("#path .step").all_text_contents()[0].startswith("T cell")
    axes = tab.locator("#path text[font-weight]").all_text_contents()
    assert axes[0] == "CD3" and {"CD4", "CD8"} == set(axes[3:5]) and axes[-3] == "CD45RA"
    for patient, time in [("001", "28"), ("NA", "24")]:
        tab.select_option("#path-sample", label=f"{patient} at {time}")
        wanted = {"patient": patient, "time": time, "node": naive}
        (row,) = (row for row in trial.table("nodes") if wanted.items() <= row.items())
        last = tab.locator("#path .share").last.text_content()
        assert last.startswith(f"{100 * float(row['of_parent']):.0f} % of")
        assert last.endswith(f"· {row['cells']} cells")
        assert tab.locator("#path .border").count() == len(axes) // 3

    assert tab.evaluate(WITHIN_FIRST_BORDER, "cells") > 0.95
    assert tab.evaluate(WITHIN_FIRST_BORDER, "others") < 0.05

    words = saved_text(tab, "#path")
    assert all(
        x in words for x in ("Gating path to naive CD8 T", "Sample: NA at 24", "other cells")
    )
    words = saved_text(tab, "#evidence-cells")
    assert all(x in words for x in ("naive CD8 T", "Contrast: <i>stop", "001 · placebo", "CD45RA"))
    assert "adjusted p" in saved_text(tab, "#node-values")


def test_a_subset_is_drawn_by_the_cuts_that_counted_it(trial, visit):
    """CD27's threshold is the user's own, and the study's cut would give other cells."""
    tab = visit(trial.results, address(node=EFFECTOR))
    assert tab.locator("#path .border").count() == 4
    counted = [
        tab.evaluate(
            "([node, at]) => weightOf(cellsOf(at), membersOf(cellsOf(at), findNode(node)))",
            [EFFECTOR, at],
        )
        for at in range(len(trial.study.samples))
    ]
    table = [int(row["cells"]) for row in trial.table("phenotypes") if row["phenotype"] == EFFECTOR]
    assert counted == pytest.approx(table, abs=3)


def test_a_lead_opens_on_its_own_test_among_all_of_its_nodes(doubled, visit):
    tab, findings = visit(doubled.results), doubled.table("findings")
    lead = findings[0]
    assert tab.inner_text("#effect :checked").endswith(
        lead["group"].replace(" - ", " − ").replace("all", "all patients")
    )
    assert lead["lead"] and "lead" in row_of(tab, lead["node"]).locator("text").all_text_contents()
    tab.click("#finding-1 .to-cells")
    own = [row for row in findings if row["node"] == lead["node"]]
    assert any(float(row["p_adjusted"]) > 0.05 for row in own)

    def estimates(table):
        cells = tab.locator(f"{table} tr:has(td) > :nth-child(1 of .estimate)").all_inner_texts()
        return sorted(as_number(text.split()[0]) for text in cells if "(" in text)

    def written(rows):
        whole = [
            row
            for row in rows
            if np.isfinite([float(row[x] or "nan") for x in ("low", "high")]).all()
        ]
        values = [(np.exp if row["of"] else float)(float(row["estimate"])) for row in whole]
        return pytest.approx(sorted(values), rel=0.01)

    assert tab.locator("#all-tests tr:has(td)").count() == len(own)
    assert estimates("#all-tests") == written(own)
    alike = [row for row in own if (row["feature"], row["of"]) == (lead["feature"], lead["of"])]
    assert estimates("#chosen-tests") == written(alike)
    assert tab.locator("#chosen-tests .tag", has_text="lead").count()


def test_one_sample_is_shown_in_nodes_with_the_trees_colours(trial, visit):
    tab = visit(trial.results, "#samples?sample=NA+at+26&x=SSC-A&y=CD4")
    assert {"SSC-A", "naive CD4 T"} <= set(tab.locator("#density text").all_text_contents())
    own = [row for row in trial.table("nodes") if (row["patient"], row["time"]) == ("NA", "26")]
    shown = tab.eval_on_selector_all(
        "#sample-nodes [data-node]", "all => all.map(x => [x.dataset.node, x.cells[1].innerText])"
    )
    assert dict(shown).items() <= {row["node"]: f"{int(row['cells']):,}" for row in own}.items()

    parents = {row["node"]: row["parent"] for row in trial.table("atlas/tree")}
    unlisted = [node for node, _ in shown if parents[node] not in {"L1", *dict(shown)}]
    assert unlisted
    for node in unlisted:
        assert f"of {parents[node]}" in tab.inner_text(f'#sample-nodes [data-node="{node}"]')

    def colour(selector, style):
        return tab.eval_on_selector(selector, f"x => getComputedStyle(x).{style}")

    naive = id_of(trial, "naive CD4 T")
    in_tree = colour(f'#tree-holder [data-key="{naive}"] .colour', "fill")
    assert colour(f'[data-node="{naive}"] .swatch', "backgroundColor") == in_tree
    tab.click(f'[data-node="{naive}"] button')
    assert tab.locator("#density .cells").count() == 1
    assert colour("#density .cells", "stroke") == in_tree
    tab.click("#own-fit summary")
    population = "#populations tr:has(div:text-matches('^\\\\d+ % naive CD4 T')) .swatch"
    tab.wait_for_selector(population)
    assert colour(population, "backgroundColor") == in_tree
    assert all(x in saved_text(tab, "#density") for x in ("NA at 26", "naive CD4 T", "SSC-A"))
    assert all(x in saved_text(tab, "#tree-holder") for x in ("<i>stop", "odds ratio", "CD45RA"))


def test_typed_names_make_a_block_that_reads_back_as_typed(trial, visit):
    tab, ids = visit(trial.results, address(naming="yes")), ["T1", "T3"]
    boxes = [tab.get_by_label(f"Name of {each}", exact=True) for each in ids]
    for awkward in ("B cells", "no", "1e3", 'a: "b" #c', "<img src=x>", "γδ T\\"):
        for box in boxes:
            box.fill(awkward)
        block = yaml.safe_load(tab.text_content("#names-block"))["cell_types"]
        assert set(block.pop(awkward)) == set(ids)
        assert block == {"<u>no": "CD3-"}, "the study's rule stays a rule"
    assert "γδ T\\ (T3)" in tab.text_content("#sample-nodes")
    boxes[0].fill("T1")
    assert tab.is_visible("#names-problem")
    assert tab.locator("img, u").count() == 0


def test_fewer_cells_stand_for_the_same_and_keep_the_rare_ones():
    branch, weight = (
        np.repeat([0, 1, 2], [3000, 900, 100]),
        np.repeat([50.0, 10, 1], [3000, 900, 100]),
    )
    fewer = Drawn(np.zeros((4000, 1)), weight, branch, None, branch).thinned(1000)
    assert len(fewer.weight) == pytest.approx(1000, abs=2)
    assert np.bincount(fewer.branch, fewer.weight) == pytest.approx([150_000, 9000, 100], rel=0.25)
    assert np.sum(fewer.branch == 2) > 5 * 1000 * 100 / weight.sum()
