"""workbook.xlsx: the named nodes by sample, with the findings and the definitions."""

import math
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from skewgate.atlas.nodes import ROOT
from skewgate.cohort.study import StudySummary
from skewgate.events.notes import quick_look
from skewgate.exports.sheets import MOST_ROWS, Column, Sheet, Value, write_sheets
from skewgate.exports.written import read_rows
from skewgate.report.tables import distinct_names
from skewgate.storage.findings import read_findings
from skewgate.version import VERSION

Row = dict[str, str]

_COUNT, _NUMBER, _SHARE = "#,##0", "#,##0.00", "0.000%"
_P = "[<0.001]0.0E+00;0.000"
_MEASURES = {
    "% of named parent": "of_named",
    "% of parent": "of_parent",
    "% of all cells": "proportion",
    "Cells": "cells",
    "Absolute": "absolute",
}
_ESTIMATES = ("estimate", "low", "high")
_TESTS = dict.fromkeys(_ESTIMATES, "0.000") | {"patients": "0", "p": _P, "p_adjusted": _P}
_RESPONSES = dict.fromkeys([*_ESTIMATES, "detection_limit"], _SHARE) | {"probability": "0.000"}
_PLAIN_NUMBER = re.compile(r"-?(0|[1-9]\d{0,11})(\.\d{1,12})?", re.ASCII)  # 007 is an id
_ABOUT = {
    "% of named parent": "Each named node's share of the nearest named node around it, or else of "
    "all cells. The note on a column's title names that node, and so does Definitions. Shares are "
    "shown as percentages and stored as fractions, so R and pandas read 50 % as 0.5.",
    "% of parent": "Its share of its parent in the tree, which the tests of the parent use. Where "
    "that has no name, the title gives its id. A share is empty where the parent has no cells.",
    "% of all cells": "Its share of all the sample's cells that were left after cleaning.",
    "Cells": "Its number of cells. It is empty where a sample lacks one of a subset's markers.",
    "Absolute": "Its number of cells in the unit of the sheet's column of counts.",
    "Leads": "The primary endpoints and the leading findings. An estimate is on the row's scale, "
    "with its 95 % interval from low to high. An abundance is a share of all cells or of the "
    "parent, or absolute. Go by p_adjusted, and read the caveat.",
    "Figure data": "Each sample's value in the figure of each primary endpoint and lead, in the "
    "unit of the column's title. Here 50 % is stored as 50.",
    "Findings": "Every node's tests, in the columns of Leads. Of the many subsets that were "
    "searched, only the significant tests are listed, but p_adjusted allows for all of them.",
    "Responses": "Each patient's response, as a share of the parent less the control's.",
    "Definitions": "The nodes and subsets, the named ones first. A subset is the cells that meet "
    "its description, and subsets may overlap. For a node, it only says what most cells are like.",
    "Cuts": "Where + and hi begin in a typical sample, in the instrument's units. Under cuts: "
    "patient, your own phenotypes go by thresholds.tsv instead.",
    "Warnings": "Those about the whole study, such as a confounded batch, and then the samples "
    "that need attention. The report's Checks show why.",
}


def write_workbook(study: StudySummary, results: Path) -> None:
    """The numbers are those of the study's tables."""
    tree = {row["node"]: row for row in read_rows(results / "atlas" / "tree.tsv")}
    findings = list(read_rows(results / "findings.tsv"))
    cuts = dict.fromkeys(["cut", "upper_cut"], _NUMBER)
    sheets = [
        *_by_sample(study, tree, results),
        _table("Leads", [row for row in findings if row["lead"] or row["primary"]], _TESTS, 3),
        _figure_data(study, results),
        _table("Findings", findings, _TESTS, 3),
        _table("Responses", list(read_rows(results / "responses.tsv")), _RESPONSES, 3),
        _table("Definitions", _definitions(tree), {"cells": _COUNT}, 1),
        _table("Cuts", list(read_rows(results / "atlas" / "cuts.tsv")), cuts, 1),
        _warnings(study, results),
    ]
    sheets = [sheet for sheet in sheets if sheet.rows]
    write_sheets([*sheets, _about(study, sheets)], results / "workbook.xlsx")


def _by_sample(study: StudySummary, tree: dict[str, Row], results: Path) -> Iterator[Sheet]:
    """A tree with no names has its cell types instead."""
    named = [node for node, row in tree.items() if row["name"]]
    named = named or [node for node, row in tree.items() if row["kind"] == "type"]
    found: dict[str, dict[str, list[float | None]]] = {node: {} for node in (ROOT, *named)}
    for row in read_rows(results / "nodes.tsv"):  # its samples are in the study's order
        for measure in row.keys() & _MEASURES.values() if row["node"] in found else ():
            found[row["node"]].setdefault(measure, []).append(_number(row[measure]))
    for node, own in found.items():
        pairs = zip(own["cells"], found[_named_parent(tree[node], tree)]["cells"], strict=True)
        own["of_named"] = [
            part / whole if whole and part is not None else None for part, whole in pairs
        ]
    about = _sheet_columns(study)
    names = distinct_names(
        [tree[node]["name"] or _called(tree[node]) for node in found], list(about), "_"
    )
    titles = dict(zip(found, names, strict=True))
    for title, measure in _MEASURES.items():
        nodes = [node for node in found if node != ROOT or measure in ("cells", "absolute")]
        values = [found[node][measure] for node in nodes]
        if any(value is not None for own in values for value in own):
            columns = [
                Column(
                    titles[node] + _nameless_parent(tree[node], tree) * (measure == "of_parent"),
                    _style(measure, own),
                    _note(measure, tree[node], tree),
                )
                for node, own in zip(nodes, values, strict=True)
            ]
            rows = list(zip(*about.values(), *values, strict=True))
            yield Sheet(title, [*map(Column, about), *columns], rows, _identifying(study))


def _nameless_parent(node: Row, tree: dict[str, Row]) -> str:
    """For a title. Without it, CD8 T at 80 % of some lineage would pass for 80 % of T cells."""
    return f" (of {node['parent']})" * (node["parent"] != _named_parent(node, tree))


def _figure_data(study: StudySummary, results: Path) -> Sheet:
    """Most leads have no name, and so no column in the other sheets."""
    cards, about = read_findings(results)["cards"], _sheet_columns(study)
    columns = [
        Column(f"lead-{place}: {card['cells']}; {card['unit']}", "#,##0.000", card["claim"])
        for place, card in enumerate(cards, start=1)
    ]
    values = ([None if math.isnan(x) else x for x in card["values"]] for card in cards)
    rows = list(zip(*about.values(), *values, strict=True)) if cards else []
    return Sheet("Figure data", [*map(Column, about), *columns], rows, _identifying(study))


def _sheet_columns(study: StudySummary) -> dict[str, list[Value]]:
    """Patients, times and tubes are text. Another column is numbers if all its fields are."""
    samples, tubes = study.samples, study.column("tubes")
    columns: dict[str, list[Value]] = {
        "patient": [row.patient for row in samples],
        "time": [row.time for row in samples],
    }
    for name in sorted(samples[0].columns, key=lambda name: name != tubes):
        texts = [row.columns.get(name, "") for row in samples]
        is_number = name != tubes and all(map(_PLAIN_NUMBER.fullmatch, filter(None, texts)))
        columns[name] = list(map(_number, texts)) if is_number else list(texts)
    return columns


def _identifying(study: StudySummary) -> int:
    return 2 + bool(study.column("tubes"))


def _style(measure: str, values: list[float | None]) -> str:
    if measure in ("cells", "absolute"):
        return _COUNT if measure == "cells" else _NUMBER
    shares = list(filter(None, values))
    return _SHARE if shares and min(shares) < 0.001 else "0.00%"


def _note(measure: str, node: Row, tree: dict[str, Row]) -> str:
    whole = {"of_parent": node["parent"], "of_named": _named_parent(node, tree)}.get(measure)
    share = f"% of {_called(tree[whole])}\n" if whole else ""
    return f"{share}{node['node']}: {node['description']}"


def _named_parent(node: Row, tree: dict[str, Row]) -> str:
    parent = tree[node["parent"] or ROOT]
    return parent["node"] if parent["name"] or not parent["parent"] else _named_parent(parent, tree)


def _called(node: Row) -> str:
    if node["node"] == ROOT:
        return node["name"] or "all cells"
    return node["name"] or f"{node['node']} ({node['description']})"


def _definitions(tree: dict[str, Row]) -> list[Row]:
    def definition(row: Row) -> Row:
        around = {"parent": row["parent"], "named_parent": _named_parent(row, tree)}
        parent = {key: _called(tree[at]) if row["parent"] else "" for key, at in around.items()}
        first = {name: row[name] for name in ("name", "node", "kind")}
        return first | parent | {name: row[name] for name in ("description", "ontology", "cells")}

    return list(map(definition, sorted(tree.values(), key=lambda row: not row["name"])))


def _warnings(study: StudySummary, results: Path) -> Sheet:
    about = dict(list(_sheet_columns(study).items())[: _identifying(study)])
    tables = (read_rows(results / name) for name in ("diagnostics.tsv", "atlas/samples.tsv"))
    of_study = (row for row in read_rows(results / "warnings.tsv") if not row["samples"])
    rows: list[Sequence[Value]] = [
        (*[""] * len(about), f"{row['kind']}. {row['message']}") for row in of_study
    ]
    rows += [
        (*sample, said)
        for sample, *own in zip(zip(*about.values(), strict=True), *tables, strict=True)
        if (said := " ".join(row["warnings"] for row in own).strip())
    ]
    return Sheet(
        "Warnings", [*map(Column, about), Column("warnings", wraps=True)], rows, len(about)
    )


def _table(title: str, rows: list[Row], styles: dict[str, str], fixed: int) -> Sheet:
    """The columns that have a style are numbers."""
    columns = [Column(name, styles.get(name, "General")) for name in (rows[0] if rows else ())]
    values = [[_number(x) if name in styles else x for name, x in row.items()] for row in rows]
    return Sheet(title, columns, values, fixed)


def _about(study: StudySummary, sheets: Sequence[Sheet]) -> Sheet:
    rows = [("Study", study.title), ("Made by", f"skewgate {VERSION}")]
    if study.simulated:
        rows.append(("Note", "The data are simulated."))
    if study.settings.get("subsample"):
        rows.append(("Note", quick_look(study.settings["subsample"])))
    for sheet in sheets:
        cut = f" Only the first {MOST_ROWS:,} rows fit." * (len(sheet.rows) > MOST_ROWS)
        rows.append((sheet.title, _ABOUT[sheet.title] + cut))
    return Sheet("About", [Column("sheet"), Column("contents", wraps=True)], rows)


def _number(text: str) -> float | None:
    return float(text) if text else None
