"""findings.tsv, the tables that are views of it, and those of each patient's response."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from skewgate.cohort.findings import Finding
from skewgate.cohort.hypotheses import ABUNDANCE, ALL, PARENT
from skewgate.cohort.node_table import NodeTable
from skewgate.cohort.responders import Rate, Responded, functionality, response_rates
from skewgate.storage.text import write_tsv

_TESTED = ["patients", "estimate", "low", "high", "p", "p_adjusted"]
_FINDINGS = [*Finding._fields[: Finding._fields.index("points")], "description"]
_DISCOVERIES = [
    "contrast",
    "cell_type",
    "feature",
    "effect",
    "group",
    "scale",
    *_TESTED,
    "name",
    "caveat",
]
_CONTRASTS = [
    "contrast",
    "phenotype",
    "effect",
    "group",
    "scale",
    *_TESTED,
    "feature",
    "visits",
    "doubt",
]
_RESPONSES = ["contrast", "patient", "time", "node", "name", "estimate", "low", "high"]
_RESPONSES += ["probability", "responder", "detection_limit", "group"]


def write_findings_table(findings: list[Finding], table: NodeTable, path: Path) -> None:
    described = {node.id: node.description for node in table.nodes}
    rows = (
        [
            *row[:14],
            _yes(row.lead),
            row.caveat,
            row.origin,
            _yes(row.primary),
            _span(row),
            described[row.node],
        ]
        for row in findings
    )
    write_tsv(path, _FINDINGS, rows)


def of_cell_types(findings: list[Finding], types: dict[str, str]) -> list[tuple[str, Finding]]:
    """Each cell type's share of all cells and its state markers. `types` has each one's node."""
    names = {node: name for name, node in types.items()}
    order = {
        contrast: at for at, contrast in enumerate(dict.fromkeys(row.contrast for row in findings))
    }
    own = [row for row in findings if row.node in names and row.of in (ALL, "")]
    own.sort(key=lambda row: (order[row.contrast], row.p if row.p >= 0 else 2))
    return [(names[row.node], row) for row in own]


def write_discoveries(
    findings: list[Finding], types: dict[str, str], contrasts: list[str], path: Path
) -> None:
    rows = sorted(
        of_cell_types(findings, types), key=lambda pair: contrasts.index(pair[1].contrast)
    )
    write_tsv(
        path,
        _DISCOVERIES,
        ([r.contrast, name, r.feature, *r[5:14], r.name, r.caveat] for name, r in rows),
    )


def of_phenotypes(
    findings: list[Finding],
    phenotypes: dict[str, str],
    contrast: str,
    questions: list[tuple[str, str]],
) -> list[tuple[str, Finding]]:
    """Each phenotype's share of its parent, and then its state markers, in the study's order."""
    own = [row for row in findings if row.contrast == contrast and row.of in (PARENT, "")]
    own.sort(key=lambda row: (not row.of, questions.index((row.effect, row.group)), row.feature))
    return [(name, row) for name, node in phenotypes.items() for row in own if row.node == node]


def write_contrasts(rows: list[tuple[str, Finding]], path: Path) -> None:
    def lines() -> Iterator[list[Any]]:
        for name, row in rows:
            about, last = (
                [row.contrast, name, row.effect, row.group],
                [row.feature, _span(row), row.caveat],
            )
            yield [*about, *row[7:14], *last]
            if row.feature == ABUNDANCE and row.effect != "survival":
                yield [*about, "percentage points", row.patients, *row.points, None, None, *last]

    write_tsv(path, _CONTRASTS, lines())


def write_responses(
    found: list[Responded], table: NodeTable, against: dict[str, str | None], results: Path
) -> None:
    """responses.tsv, response_rates.tsv and polyfunctionality.tsv. Phenotypes come first."""
    verdicts, rates, scores = [], [], []
    for each in found:
        numbers = np.stack(each.verdicts, axis=-1).tolist()
        order = sorted(
            enumerate(each.nodes), key=lambda pair: pair[1] not in table.phenotypes.values()
        )
        for row, at in order:
            node = table.nodes[at]
            for patient, group, (*effect, responder, limit) in zip(
                each.patients, each.groups, numbers[row], strict=True
            ):
                about = each.contrast, patient, each.time, node.id, node.name
                verdicts.append([*about, *effect, _yes(responder == 1), limit, group])
            own = response_rates(each.verdicts.responder[row], each.groups, against[each.contrast])
            rates += [[each.contrast, each.time, node.id, node.name, *rate] for rate in own]
        for family, both in functionality(each, table):
            rows = zip(each.patients, each.groups, *both, strict=True)
            scores += [
                [each.contrast, patient, each.time, family, *own, group]
                for patient, group, *own in rows
            ]
    write_tsv(results / "responses.tsv", _RESPONSES, verdicts)
    write_tsv(
        results / "response_rates.tsv", ["contrast", "time", "node", "name", *Rate._fields], rates
    )
    header = [
        "contrast",
        "patient",
        "time",
        "phenotype",
        "functionality",
        "polyfunctionality",
        "group",
    ]
    write_tsv(results / "polyfunctionality.tsv", header, scores)


def _yes(flag: object) -> str:
    return "yes" if flag else ""


def _span(row: Finding) -> str:
    return " to ".join(row.visits)
