"""The workbook, read back by openpyxl and pandas."""

from dataclasses import replace
from functools import cache

import openpyxl
import pandas as pd
import pytest

from skewgate.exports.sheets import Column, Sheet, write_sheets
from skewgate.exports.workbook import _figure_data, _warnings, write_workbook
from skewgate.report.attention import UNDECLARED, Concern
from skewgate.report.warning_table import write_warnings
from skewgate.storage.findings import read_findings


@pytest.fixture(scope="module")
def book(trial):
    samples = [
        replace(row, columns=row.columns | {"age": str(30 + at), "site": f"{at:02d}"})
        for at, row in enumerate(trial.study.samples)
    ]
    write_workbook(replace(trial.study, samples=samples), trial.results)
    return trial.results / "workbook.xlsx"


@cache
def read(book, title):
    return pd.read_excel(book, title, dtype=object, keep_default_na=False)


@pytest.mark.parametrize(
    ("title", "column"),
    [("% of parent", "of_parent"), ("% of all cells", "proportion"), ("Cells", "cells")],
)
def test_a_row_for_each_sample_and_a_column_for_each_named_node(trial, book, title, column):
    sheet = read(book, title).set_index(["patient", "time"])
    assert list(sheet.index) == [(row.patient, row.time) for row in trial.study.samples]
    assert sheet[["cells", "age", "site"]].iloc[1].tolist() == ["@fresh", 31, "01"]
    named = [row for row in trial.table("nodes") if row["name"] and row["node"] != "L1"]
    assert {"helper", "<u>no"} < {row["name"] for row in named}
    tree = {row["node"]: row for row in trial.table("atlas/tree")}
    for row in named:
        parent = tree[row["node"]]["parent"]
        is_told = column == "of_parent" and parent != "L1" and not tree[parent]["name"]
        name = row["name"] + f" (of {parent})" * is_told
        found = sheet.loc[(row["patient"].removeprefix("'"), row["time"]), name]
        assert found == (float(row[column]) if row[column] else "")


def test_it_has_the_findings_and_says_what_each_share_is_of(trial, book):
    findings, tested = read(book, "Findings"), trial.table("findings")
    assert findings["node"].tolist() == [row["node"] for row in tested]
    assert findings["p"].tolist() == [row["p"] and float(row["p"]) for row in tested]
    effector = read(book, "Definitions").set_index("name").loc["effector $x^$/<u>"]
    assert effector["parent"] == "helper" and "CD45RA+ CD27-" in effector["description"]
    opened = openpyxl.load_workbook(book)
    (title,) = (cell for cell in opened["% of parent"][1] if cell.value == effector.name)
    assert title.comment.text.startswith("% of helper")
    assert set(opened.sheetnames) - set(read(book, "About")["sheet"]) == {"About"}
    assert "The data are simulated." in read(book, "About")["contents"].tolist()


def test_a_warning_about_the_whole_study_is_listed(trial, tmp_path):
    for name in ("diagnostics.tsv", "atlas"):
        (tmp_path / name).symlink_to(trial.results / name)
    write_warnings([Concern(UNDECLARED, "The voltage changed.", [])], [], tmp_path)
    first = _warnings(trial.study, tmp_path).rows[0]
    assert first == ("", "", "A batch that nobody declared. The voltage changed.")


def test_a_share_of_the_named_parent_passes_over_nameless_nodes(book):
    cells, shares = read(book, "Cells"), read(book, "% of named parent")
    named = read(book, "Definitions").query("name != '' and parent != ''")
    assert (named["parent"] != named["named_parent"]).any()
    for name, parent in zip(named["name"], named["named_parent"], strict=True):
        assert shares[name][0] == pytest.approx(cells[name][0] / cells[parent][0])


def test_a_leads_figure_has_its_numbers_whether_or_not_its_cells_have_a_name(doubled):
    sheet, lead = _figure_data(*doubled), read_findings(doubled.results)["cards"][0]
    (at,) = (at for at, each in enumerate(sheet.columns) if each.title.startswith("lead-1: "))
    assert sheet.columns[at].title.endswith(f"{lead['cells']}; {lead['unit']}")
    assert [row[:2] for row in sheet.rows] == [(x.patient, x.time) for x in doubled.study.samples]
    assert [row[at] for row in sheet.rows] == lead["values"]


def test_text_stays_text(tmp_path):
    texts = ["=1+1", "+A1", "@SUM(1)", "#N/A", "001", "1e5", "TRUE", "2024-03-01", "Zoë"]
    rows = [[text] for text in [*texts, "a\x07b", float("inf")]]
    write_sheets([Sheet("one", [Column("=title")], rows)], tmp_path / "book.xlsx")
    cells = openpyxl.load_workbook(tmp_path / "book.xlsx").active["A"]
    assert [cell.value for cell in cells] == ["=title", *texts, "a b", "inf"]
    assert {cell.data_type for cell in cells} == {"s"}
