"""The primary endpoints, the leads and the responders, in words, with the values behind them."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from skewgate.cohort.findings import Context, Finding
from skewgate.cohort.hypotheses import ABSOLUTE, ABUNDANCE, ALL
from skewgate.cohort.levels import LEAST_FOR_A_MEDIAN
from skewgate.cohort.node_table import NodeTable
from skewgate.cohort.responders import Responded, response_rates
from skewgate.cohort.study import StudySummary
from skewgate.cuts.rules import find_marker
from skewgate.events.transforms import Transform
from skewgate.report import compared
from skewgate.report.cell_names import called, denominator
from skewgate.report.claims import Subject, claim
from skewgate.report.fold_changes import Fold, fold_of
from skewgate.report.style import number, p_value
from skewgate.study.designs import Layout
from skewgate.study.questions import Question

_MOST_PRIMARY = 24
_MOST_RESPONSES, _MOST_UNASKED = 24, 4  # in all, and of one contrast at one visit with no `primary`


def lead_cards(
    study: StudySummary,
    table: NodeTable,
    findings: list[Finding],
    context: Context,
    scales: Mapping[str, Transform],
) -> list[dict[str, Any]]:
    """Plain JSON values."""
    places = {node.id: at for at, node in enumerate(table.nodes)}
    layouts = {layout.name: layout for layout in study.layouts}
    primary = [
        row for row in findings if row.primary and _is_the_question(row, layouts[row.contrast])
    ]
    primary.sort(key=lambda row: list(layouts).index(row.contrast))  # as declared, not by result
    shown = primary[:_MOST_PRIMARY]
    told = {_event(row) for row in shown if row.is_significant}
    leads = [row for row in findings if row.lead and row not in shown and _event(row) not in told]
    leads.sort(key=lambda row: row.lead)
    cards = []
    for row in shown + leads:
        at, layout = places[row.node], layouts[row.contrast]
        question = compared.question_of(row, layout)
        scale = fold = None
        if row.feature == ABUNDANCE:
            subject, tested = _abundance(row, at, table, context.per_share, study)
        else:
            scale = scales.get(find_marker(row.feature, list(scales)) or "", Transform())
            subject, tested = _level(row, at, table, scale)
            fold = fold_of(row, layout, tested, scale, step_of(row, layout)[0])
            is_plain = "trend" not in row.effect and not compared.is_net(layout)
            subject = subject._replace(times=fold.times * is_plain)
        card = {
            "contrast": row.contrast,
            "layout": list(layouts).index(row.contrast),
            "question": layout.questions().index(question),
            "node": row.node,
            "cells": subject.cells,
            "claim": claim(row, layout, question, subject),
            "size": _size_in_words(row, layout, question, tested, fold),
            "p": p_value(row.p_adjusted),
            "unit": subject.unit,
            "of": row.of,
            "scale": scale and scale.spec(),
            "values": subject.values.tolist(),
            "marker": None if row.feature == ABUNDANCE else row.feature,
        }
        facts = {"patients": row.patients, "caveat": row.caveat, "primary": row.primary}
        cards.append(card | facts | {"clear": row.is_clear, "significant": row.is_significant})
    return cards


def response_cards(
    responses: list[Responded],
    table: NodeTable,
    against: dict[str, str | None],
    primary: dict[str, list[int]],
) -> list[dict[str, Any]]:
    """Of each contrast's primary endpoints, or else of the cells in which most patients respond."""
    cards = []
    for each in responses:
        asked = [at for at in primary[each.contrast] if at in each.nodes]
        for at in asked or _most_responsive(each, table):
            own = [field[each.nodes.index(at)] for field in each.verdicts]
            rates = response_rates(own[4], each.groups, against[each.contrast])
            card = {
                "contrast": each.contrast,
                "time": each.time,
                "node": table.nodes[at].id,
                "primary": bool(asked),
                "cells": called(table.nodes[at], table, beside_parent=True),
                "whole": denominator(table.nodes[table.parents[at]], table),
                "rates": [rate._asdict() for rate in rates],
                "patients": each.patients,
                "groups": each.groups.tolist(),
                "verdicts": np.array(own).tolist(),
                "counts": table.cells[[at, table.parents[at]]].tolist(),
            }
            cards += [card] if rates else []
    return sorted(cards, key=lambda card: not card["primary"])[:_MOST_RESPONSES]


def _ratio(row: Finding, step: float) -> str:
    """For a `step`, with its interval. Where one side has no cells, it is a bound."""
    logs = step * np.array([row.estimate, row.low, row.high])
    if np.isinf(logs[1:]).all() or np.isnan(logs[1:]).any():
        return "not known"
    with np.errstate(over="ignore"):
        value, low, high = map(number, np.exp(logs))
    if np.isinf(logs[1:]).any():
        return (f"over {low}" if np.isinf(row.high) else f"under {high}") + " (its 95 % limit)"
    return f"{value} ({low} to {high})"


def step_of(row: Finding, layout: Layout) -> tuple[float, str]:
    """A slope is given for a step by which patients do differ: one unit may be vast, or nothing."""
    if quantity := layout.contrast.quantity:
        step = 10.0 ** round(float(np.log10(compared.question_of(row, layout).unit)))
        return step, f" per {step:,.10g} of {quantity}"
    return 1.0, " per unit of time" * row.effect.startswith("trend")


def _most_responsive(found: Responded, table: NodeTable) -> list[int]:
    """The user's phenotypes, or without any the named nodes."""
    responders = dict(zip(found.nodes, np.nansum(found.verdicts.responder, axis=1), strict=True))
    own = [at for at in dict.fromkeys(table.phenotypes.values()) if at in responders]
    own = own or [at for at in found.nodes if table.nodes[at].name and responders[at]]
    return sorted(own, key=lambda at: -responders[at])[:_MOST_UNASKED]


def _event(row: Finding) -> tuple[object, ...]:
    """A share of the parent and of all cells tell of one event."""
    return row.contrast, row.node, row.feature, row.effect, row.group, row.of == ABSOLUTE


def _is_the_question(row: Finding, layout: Layout) -> bool:
    """Where there are arms, their difference is the endpoint."""
    compared = any(q.effect.endswith("difference") for q in layout.questions())
    return row.effect.endswith(("difference", "interaction", "overall")) or not compared


def _abundance(
    row: Finding, at: int, table: NodeTable, per_share: np.ndarray | None, study: StudySummary
) -> tuple[Subject, np.ndarray]:
    """With each sample's value on the scale of the test."""
    cells, node = table.cells[at], table.nodes[at]
    if row.of == ABSOLUTE and per_share is not None:
        each, column = per_share / table.cells[0], study.settings["counts"]["column"] or "cells"
        is_a_unit = column.lower().startswith("cells")
        spelt = re.sub(r"\bul$", "µL", column.replace("_", " "), flags=re.I)
        unit = spelt if is_a_unit else f"cells (in the unit of {column})"
        return Subject(called(node, table), "", unit, cells * each), np.log((cells + 0.5) * each)
    parent = 0 if row.of == ALL else table.parents[at]
    total = np.where(table.cells[parent] > 0, table.cells[parent], np.nan)
    name, whole = called(node, table, row.of != ALL), denominator(table.nodes[parent], table)
    odds = (cells + 0.5) / ((total - cells).clip(0) + 0.5)
    return Subject(name, whole, f"% of {whole}", 100 * cells / total), np.log(odds)


def _level(row: Finding, at: int, table: NodeTable, scale: Transform) -> tuple[Subject, np.ndarray]:
    medians = table.ladder[at, table.markers.index(row.feature), -1]
    medians = np.where(table.cells[at] >= LEAST_FOR_A_MEDIAN, medians, np.nan)
    unit = f"Median {row.feature}, {'as stored' if scale.kind == 'none' else 'instrument units'}"
    return Subject(called(table.nodes[at], table), "", unit, scale.inverse(medians)), medians


def _size_in_words(
    row: Finding, layout: Layout, question: Question, tested: np.ndarray, fold: Fold | None
) -> str:
    if not row.p >= 0:
        return "No estimate"
    if row.effect == "overall":
        return "One test of all groups"
    if question.survival:
        own = compared.outcome_values(tested, question)
        own = own[np.isfinite(own)]
        deviation = float(own.std(ddof=1)) if len(own) > 1 else np.nan
        scale = {"": "transformed median", ABSOLUTE: "log number"}.get(row.of, "share’s log-odds")
        scale = f"change in the {scale}" if len(layout.steps) > 1 else scale
        return f"Hazard ratio {_ratio(row, deviation)} per SD of the {scale}"
    step, per = step_of(row, layout)
    measure = "Ratio" if row.of == ABSOLUTE else "Odds ratio"
    words = fold.in_words if fold else f"{measure} {_ratio(row, step)}"
    return words + per + _of_what(row, layout, question)


def _of_what(row: Finding, layout: Layout, question: Question) -> str:
    """What a ratio compares, where the sentence's two medians do not say it."""
    if row.effect == "interaction":
        return f", for the interaction ({row.group.replace(' - ', ' over ')})"
    text = ""
    if question.sides and question.parts[0].baseline is not None:
        text = f", at {layout.times[-1]} for patients who start alike"
    elif question.sides and len(question.parts[0].signs) > 1 + layout.crossover:
        text = f", for the change in {question.sides[1]} over that in {question.sides[0]}"
    text += f", each relative to {layout.tubes[0]}" * compared.is_net(layout)
    return text + ", the clearest change of the course" * row.effect.startswith("course")
