"""The primary endpoints, the leads and the responders, in words, with the values behind them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from skewgate.atlas.census import Census
from skewgate.atlas.nodes import ROOT, Node
from skewgate.cohort.findings import Context, Finding
from skewgate.cohort.hypotheses import ABSOLUTE, ABUNDANCE, ALL
from skewgate.cohort.levels import LEAST_FOR_A_MEDIAN
from skewgate.cohort.node_table import NodeTable
from skewgate.cohort.responders import Responded, response_rates
from skewgate.cohort.study import StudySummary
from skewgate.cuts.rules import find_marker
from skewgate.events.transforms import Transform
from skewgate.report.style import number, p_value, signs
from skewgate.study.designs import Layout
from skewgate.study.findings import counted
from skewgate.study.questions import Question

_MOST_PRIMARY, _MOST_RESPONSES = 24, 6


def lead_cards(
    study: StudySummary,
    table: NodeTable,
    findings: list[Finding],
    context: Context,
    scales: Mapping[str, Transform],
    types: dict[str, str],
) -> list[dict[str, Any]]:
    """Plain JSON values. `types` has the node of each cell type."""
    places, layouts = (
        {node.id: at for at, node in enumerate(table.nodes)},
        {x.name: x for x in study.layouts},
    )
    primary = [
        row for row in findings if row.primary and _is_the_question(row, layouts[row.contrast])
    ]
    primary.sort(key=lambda row: list(layouts).index(row.contrast))  # as declared, not by result
    shown, kinds = primary[:_MOST_PRIMARY], [table.nodes[places[node]] for node in types.values()]
    cards = []
    for row in shown + sorted(
        (r for r in findings if r.lead and r not in shown), key=lambda r: r.lead
    ):
        at, layout = places[row.node], layouts[row.contrast]
        question = next(
            q for q in layout.questions() if (q.effect, q.group) == (row.effect, row.group)
        )
        values, tested, unit = _values(row, at, table, context.per_share, scales, study)
        card = {
            "contrast": row.contrast,
            "layout": list(layouts).index(row.contrast),
            "question": layout.questions().index(question),
            "node": row.node,
            "cells": called(table.nodes[at], table),
            "claim": _claim(row, layout, question),
            "typical": _typical(row, layout, question, values, unit),
            "size": _size_in_words(row, layout, question, tested),
            "p": p_value(row.p_adjusted),
            "unit": unit,
            "values": values.tolist(),
            "type": _main_type(table.nodes[at], kinds, context.census),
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
    """Of each contrast's primary endpoints, or else of the phenotypes that have any responder."""
    cards = []
    for each in responses:
        asked = [at for at in primary[each.contrast] if at in each.nodes]
        for at in asked or dict.fromkeys(table.phenotypes.values()):
            own = [field[each.nodes.index(at)] for field in each.verdicts]
            if asked or np.nansum(own[4]):
                rates = response_rates(own[4], each.groups, against[each.contrast])
                cards.append(
                    {
                        "contrast": each.contrast,
                        "time": each.time,
                        "cells": called(table.nodes[at], table),
                        "unit": f"% of {_within(table.nodes[at], table)}",
                        "rates": [[rate.group, rate.responders, rate.patients] for rate in rates],
                        "falls": int(np.sum((own[4] == 1) & (own[0] < 0))),
                        "patients": each.patients,
                        "groups": each.groups.tolist(),
                        "verdicts": np.array(own).tolist(),
                    }
                )
    return cards[:_MOST_RESPONSES]


def called(node: Node, table: NodeTable) -> str:
    """Its name; or else its markers, and the name of the nearest node around it."""
    if node.name or node.id == ROOT:
        adds = node.rule and node.description not in node.name
        return f"{node.name} ({signs(node.description)})" if adds else node.name or "all cells"
    nodes, around = {each.id: each for each in table.nodes[: table.listed]}, node
    while around.parent and not around.name:
        around = nodes[around.parent]
    if node.rule:
        within = "cells of " * (node.parent != ROOT) + _within(node, table, "cells")
        return f"{signs(node.description)} {within}"
    return f"{node.id} ({', '.join(filter(None, [around.name, signs(node.description)]))})"


def shown_groups(layout: Layout) -> np.ndarray:
    """Each patient's group, or with two factors the pair of them."""
    groups = layout.groups()
    if not (layout.contrast.between and layout.contrast.by):
        return groups
    levels = layout.sheet.texts(layout.contrast.by)[layout.samples.max(axis=(1, 2))]
    return np.array([f"{a}, {b}" if a and b else "" for a, b in zip(groups, levels, strict=True)])


def measure(row: Finding, layout: Layout) -> str:
    """What the table's estimate is, once `size` has written it."""
    if row.effect == "survival":
        return f"Hazard ratio per unit of {'log-odds' if row.of else 'the transformed scale'}"
    per = layout.contrast.quantity
    return _ratio(row) + f" per unit of {per}" * bool(per)


def size(row: Finding, step: float = 1) -> str:
    """The effect of a `step` and its interval. Where one side has no cells, it is a bound."""
    values = step * np.array([row.estimate, row.low, row.high])
    is_ratio = row.scale != "transformed"
    with np.errstate(over="ignore"):
        value, low, high = np.exp(values) if is_ratio else values
    if np.isinf(values[1:]).all() or np.isnan(values[1:]).any():
        return "–"
    if np.isinf(values[1:]).any():
        return f"> {number(low)}" if np.isinf(row.high) else f"< {number(high)}"
    return f"{number(value, not is_ratio)} ({number(low)} to {number(high)})"


def _within(node: Node, table: NodeTable, root: str = "all cells") -> str:
    parent = next(each for each in table.nodes if each.id == (node.parent or ROOT))
    return parent.name or (root if parent.id == ROOT else parent.id)


def _is_the_question(row: Finding, layout: Layout) -> bool:
    """Where there are arms, their difference is the endpoint."""
    compared = any(q.effect.endswith("difference") for q in layout.questions())
    return row.effect.endswith(("difference", "interaction", "overall")) or not compared


def _values(
    row: Finding,
    at: int,
    table: NodeTable,
    per_share: np.ndarray | None,
    scales: Mapping[str, Transform],
    study: StudySummary,
) -> tuple[np.ndarray, np.ndarray, str]:
    """Each sample's, as shown and on the scale of the test, and the unit that is shown."""
    cells = table.cells[at]
    if row.feature != ABUNDANCE:
        medians = table.ladder[at, table.markers.index(row.feature), -1]
        medians = np.where(cells >= LEAST_FOR_A_MEDIAN, medians, np.nan)
        scale = scales.get(find_marker(row.feature, list(scales)) or "", Transform())
        return scale.inverse(medians), medians, f"median {row.feature}"
    if row.of == ABSOLUTE and per_share is not None:
        each, unit = per_share / table.cells[0], study.settings["counts"]["column"] or "cells"
        return cells * each, np.log((cells + 0.5) * each), unit
    total = table.cells[0 if row.of == ALL else table.parents[at]]
    total = np.where(total > 0, total, np.nan)
    within = "all cells" if row.of == ALL else _within(table.nodes[at], table)
    odds = (cells + 0.5) / ((total - cells).clip(0) + 0.5)
    return 100 * cells / total, np.log(odds), f"% of {within}"


def _main_type(node: Node, types: list[Node], census: Census | None) -> int | None:
    """The cell type that holds most of its cells, as its place among them."""
    if census is None or not types:
        return None
    own = census.members(node.branches, node.rule)
    if not own.any():  # its rule has a marker that only some samples have
        own = census.members(node.branches)
    return int(np.argmax([census.weight @ (own & census.members(x.branches)) for x in types]))


def _ratio(row: Finding) -> str:
    names = {"log-odds": "Odds ratio", "log ratio": "Ratio"}
    return names.get(row.scale, "Shift on the transformed scale")


def _size_in_words(row: Finding, layout: Layout, question: Question, tested: np.ndarray) -> str:
    """A slope is given for a step by which patients do differ: one unit may be vast, or nothing."""
    if question.survival:
        (part,) = question.parts
        own = tested[part.samples] @ part.signs
        own = own[np.isfinite(own)]
        deviation = float(own.std(ddof=1)) if len(own) > 1 else np.nan
        return f"Hazard ratio {size(row, deviation)} per SD among patients"
    if quantity := layout.contrast.quantity:
        step = 10.0 ** round(float(np.log10(question.unit)))
        return f"{_ratio(row)} {size(row, step)} per {step:,.10g} of {quantity}"
    return f"{_ratio(row)} {size(row)}" + " per unit of time" * row.effect.startswith("trend")


def _claim(row: Finding, layout: Layout, question: Question) -> str:
    subject = {ABSOLUTE: "Their number", "": row.feature}.get(row.of, "Their share")
    up, asked = row.estimate > 0, layout.contrast
    steps = [*row.visits] if len(row.visits) > 1 and not layout.crossover else []
    span = f" from {steps[0]} to {steps[-1]}" if steps else ""
    if len(layout.tubes) > 1:
        span += f" in {layout.tubes[1]}, against {layout.tubes[0]}"
    if asked.outcome:
        return _outcome_claim(row, layout, subject.removeprefix("Their "), span)
    if not row.is_significant:
        return f"{subject} shows no clear {_compared(row, layout, question)}{span}"
    if row.effect in ("overall", "interaction"):
        return (
            f"{subject} differs between the groups"
            if row.effect == "overall"
            else f"The difference in {subject.removeprefix('Their ')} depends on {asked.by}"
        )
    if question.sides and not span:
        where = row.group.partition(" in ")[2] if asked.by and asked.between else ""
        return (
            f"{subject} is {'higher' if up else 'lower'} in {question.sides[1]} "
            f"than in {question.sides[0]}" + f", in {where}" * bool(where)
        )
    where = (
        f", in {question.sides[1]} relative to {question.sides[0]}"
        if question.sides
        else f", in {row.group}" * (row.group != "all")
    )
    return f"{subject} {'rises' if up else 'falls'}{span}{where}"


def _compared(row: Finding, layout: Layout, question: Question) -> str:
    if row.effect == "interaction":
        return f"interaction of {layout.contrast.between} and {layout.contrast.by}"
    if row.effect == "overall":
        return "difference between the groups"
    if not question.sides:
        return "change"
    where = row.group.partition(" in ")[2] if layout.contrast.between and layout.contrast.by else ""
    return f"difference between {' and '.join(question.sides[::-1])}" + f" in {where}" * bool(where)


def _outcome_claim(row: Finding, layout: Layout, subject: str, span: str) -> str:
    up, asked = row.estimate > 0, layout.contrast
    at = f" at {asked.at}" * bool(asked.at)
    if not row.is_significant:
        cells = f"The change in {subject}{span}" if span else f"{'Their ' * bool(row.of)}{subject}"
        return f"{cells}{at} shows no clear link with {asked.quantity or 'survival'}"
    cells = f"A rise in {subject}{span}" if span else f"A higher {subject}"
    if asked.until:
        return f"{cells}{at} goes with {'shorter' if up else 'longer'} survival"
    return f"{cells}{at} goes with {'higher' if up else 'lower'} {asked.quantity}"


def _typical(
    row: Finding, layout: Layout, question: Question, values: np.ndarray, unit: str
) -> list[str]:
    """The medians over patients, in each group and at each step."""
    samples = layout.by_step
    values, groups = np.where(samples >= 0, values[samples], np.nan), shown_groups(layout)
    if not layout.contrast.over:  # only patients with every sample were tested
        values[np.isnan(values).any(axis=1)] = np.nan
    named = [x for x in question.sides[::-1] or [row.group] if x in groups] or [""]
    if row.effect == "overall":
        named = sorted(set(groups.tolist()) - {""})
    elif layout.contrast.between and layout.contrast.by:
        (part,) = question.parts
        _, effect, members = part.design
        compared = members[:, effect[: members.shape[1]] != 0].any(axis=1)
        named = sorted(set(groups[part.patients[compared]].tolist()))
    lines = []
    for group in named:
        own = values[(groups == group) | (not group)]
        medians = [
            number(np.nanmedian(step), digits=2) if np.isfinite(step).any() else "–"
            for step in own.T
        ]
        line = f"{group or 'Median'}: {' → '.join(medians)} "
        line += f"{'(' + unit + ')' if row.of in ('', ABSOLUTE) else unit}"
        if row.effect == "change" and row.is_significant and own.shape[1] == 2:
            moves = np.diff(own)[np.isfinite(own).all(axis=1)]
            line += f", in {int((moves * row.estimate > 0).sum())} of {len(moves)} patients"
        lines.append(line)
    if question.survival:
        lines[0] += f" · {counted(int(question.survival.event.sum()), 'event')}"
    return lines
