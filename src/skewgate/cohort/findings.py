"""The one driver: from the node × sample table to every finding of the study."""

from collections.abc import Iterator
from itertools import chain, compress, zip_longest
from typing import NamedTuple

import numpy as np

from skewgate.atlas.census import Census
from skewgate.atlas.nodes import ROOT
from skewgate.cohort.alignment_tests import ALIGNMENT, Moved, Moves, moved_markers
from skewgate.cohort.answered import Answered, answer_all
from skewgate.cohort.caveats import BORROWED, NO_DIFFERENCE, Doubts, find_caveats
from skewgate.cohort.hypotheses import (
    ABSOLUTE,
    ABUNDANCE,
    ALL,
    PARENT,
    Hypotheses,
    list_hypotheses,
)
from skewgate.cohort.leads import MOST_LEADS, Candidate, borrowed, choose_leads
from skewgate.cohort.node_table import NodeTable, shown_nodes
from skewgate.cohort.origins import INHERITED, MIRROR, find_origins
from skewgate.cohort.regression import LEVEL
from skewgate.cohort.study import StudySummary
from skewgate.cohort.undeclared import undeclared_caveats
from skewgate.cuts.rules import find_marker
from skewgate.cuts.subset_rules import signs_of
from skewgate.study.cautions import is_confounded
from skewgate.study.designs import Layout
from skewgate.study.undeclared import Undeclared

# How much a reader prefers one description of an event to another that fits as well.
_NAMED, _OF_ALL_CELLS, _OF_A_NAMED_NODE, _NAMELESS = 1.7, 1.3, 0.9, 0.5
_SUBTYPE, _EACH_MARKER, _THE_QUESTION = 0.8, 0.9, 4.0


class Finding(NamedTuple):
    """One test, whether or not it found anything. `lead` is its rank among the leads, or 0."""

    contrast: str
    node: str
    name: str
    feature: str
    of: str
    effect: str
    group: str
    scale: str
    patients: int
    estimate: float
    low: float
    high: float
    p: float
    p_adjusted: float
    lead: int = 0
    caveat: str = ""
    origin: str = ""
    primary: bool = False
    visits: tuple[str, ...] = ()
    points: tuple[float, ...] = (np.nan,) * 3  # the effect in percentage points, and its limits

    @property
    def is_significant(self) -> bool:
        return self.p_adjusted < 1 - LEVEL

    @property
    def is_clear(self) -> bool:
        """Whether it may be shown as a finding. It means this everywhere."""
        return self.is_significant and not self.caveat


class Context(NamedTuple):
    """What the driver may know besides the table. Without an atlas there is no `census`."""

    doubts: Doubts
    census: Census | None = None
    moves: Moves = Moves([], np.zeros((0, 0)))
    per_share: np.ndarray | None = None
    primary: dict[str, list[int]] = {}  # noqa: RUF012


def find(study: StudySummary, table: NodeTable, context: Context) -> list[Finding]:
    """Primary endpoints first, then the leads by rank, then each contrast's other tests by p.

    Each contrast, effect and group is a family of its own. Of the search, only significant subsets
    are listed.
    """
    tests = list_hypotheses(table, shown_nodes(study, table), context.per_share)
    rows: list[Finding] = []
    leads: list[list[int]] = []
    for layout in study.layouts:
        own, chosen = _of_contrast(layout, table, tests, context, study.undeclared)
        leads.append([len(rows) + at for at in chosen])
        rows += own
    in_turn = [at for at in chain(*zip_longest(*leads)) if at is not None]
    for rank, at in enumerate(
        sorted(in_turn, key=lambda at: not rows[at].is_clear)[:MOST_LEADS], 1
    ):
        rows[at] = rows[at]._replace(lead=rank)
    order = {layout.name: at for at, layout in enumerate(study.layouts)}
    return sorted(
        rows,
        key=lambda r: (not r.primary, r.lead or np.inf, order[r.contrast], r.p if r.p >= 0 else 2),
    )


def _of_contrast(
    layout: Layout, table: NodeTable, tests: Hypotheses, context: Context, undeclared: Undeclared
) -> tuple[list[Finding], list[int]]:
    """Its findings, and the places of its leads among them."""
    natural = np.where(
        [
            bool(table.nodes[at].rule) or table.nodes[at].named_by == "phenotype"
            for at in tests.node
        ],
        PARENT,
        ALL,
    )
    primary = np.isin(tests.node, context.primary.get(layout.name, [])) & (tests.of == natural)
    questions = [question for question in layout.questions() if question.parts]
    answered = [answer_all(each, table, tests, context.per_share, primary) for each in questions]
    differences = [each for each in answered if each.question.effect.endswith("difference")]
    compared = np.any([each.answers.p >= 0 for each in differences], axis=0)
    alike = compared & ~np.any([each.answers.p < 1 - LEVEL for each in differences], axis=0)
    rows: list[Finding] = []
    places, candidates = {}, []
    for number, found in enumerate(answered):
        question, moved = found.question, moved_markers(context.moves, found.question)
        caveats = find_caveats(found, context.doubts, moved, is_confounded(layout, question))
        for row, text in undeclared_caveats(found, layout, undeclared):
            caveats[row].append(text)
        origin, mirrored = find_origins(found, context.census)
        in_one_group = question.effect in ("change", "course", "trend") and question.group != "all"
        for row in np.flatnonzero((tests.node < table.listed) | found.significant).tolist():
            said = [*caveats.get(row, []), *filter(None, [mirrored.get(row)])]
            said += [NO_DIFFERENCE] * bool(
                in_one_group and differences and found.significant[row] and alike[row]
            )
            places[number, row] = len(rows)
            rows.append(_finding(layout, found, row, " ".join(said), origin[row]))
            is_all_cells = tests.node[row] == 0 and tests.of[row] == ABSOLUTE
            if (
                found.significant[row]
                and origin[row] not in (INHERITED, MIRROR)
                and not is_all_cells
            ):
                candidates.append(_candidate(found, number, row, not said))
        rows += _of_alignment(layout, found, moved)
    census = context.census
    if census is None:
        ids = np.array([node.id for node in table.nodes])
        leads = choose_leads(candidates, lambda node: ids == node.id, np.ones(len(ids)))
    else:
        leads = choose_leads(
            candidates, lambda n: census.members(n.branches, n.rule), census.weight
        )
    alone = np.array([answered[lead.key[0]].alone(lead.key[1]) for lead in leads])
    chosen = [places[lead.key] for lead in leads]
    declared = {row.node for row in rows if row.primary and row.is_significant}
    alone[[rows[at].node in declared for at in chosen]] = 0
    for at in compress(chosen, borrowed(alone)):
        rows[at] = rows[at]._replace(caveat=f"{rows[at].caveat} {BORROWED}".lstrip())
    return rows, chosen


def _finding(layout: Layout, found: Answered, row: int, caveat: str, origin: str) -> Finding:
    tests, answers, question = found.tests, found.answers, found.question
    node = found.table.nodes[tests.node[row]]
    scale = {"": "transformed", ABSOLUTE: "log ratio"}.get(tests.of[row], "log-odds")
    estimate, low, high = answers.effect[row].tolist()
    return Finding(
        layout.name,
        node.id,
        node.name,
        tests.feature[row],
        tests.of[row],
        question.effect,
        question.group,
        "log hazard ratio" if question.survival else scale,
        int(answers.patients[row]),
        estimate,
        low,
        high,
        float(answers.p[row]),
        float(found.adjusted[row]),
        caveat=caveat,
        origin=origin,
        primary=bool(found.primary[row]),
        visits=answers.times[row],
        points=tuple(answers.points[row].tolist()),
    )


def _candidate(found: Answered, number: int, row: int, clear: bool) -> Candidate:
    """The cells that turn positive for a state marker are that marker's event, in their parent."""
    tests, table, question = found.tests, found.table, found.question
    node, searched = table.nodes[tests.node[row]], tests.node[row] >= table.listed
    sign, signs = float(np.sign(found.estimate[row])), signs_of(node.rule) if searched else []
    events, favour = {tests.feature[row]: sign}, _NAMED if node.name else 1.0
    if searched:
        parent = table.nodes[table.parents[tests.node[row]]]
        favour = (
            _OF_ALL_CELLS if parent.id == ROOT else _OF_A_NAMED_NODE if parent.name else _NAMELESS
        )
        events = {
            find_marker(marker, table.markers) or ABUNDANCE: sign
            * (1 if own in ("+", "hi") else -1)
            for marker, own in signs
        }
        if events.keys() == {ABUNDANCE}:
            events = {ABUNDANCE: sign}
        else:  # with two markers, either may have moved, and either way
            events = {event: own * (len(signs) == 1) for event, own in events.items()}
            favour /= _THE_QUESTION ** len(signs)
    favour *= _EACH_MARKER ** len(signs) * (_SUBTYPE if node.kind == "subtype" else 1)
    # Where there are arms their difference is the question, and where there are numbers those are.
    favour *= _THE_QUESTION if question.effect.endswith(("difference", "interaction")) else 1
    favour *= _THE_QUESTION if tests.of[row] == ABSOLUTE else 1
    favour *= _OF_ALL_CELLS if question.group == "all" else 1
    moved, fold = (float(size[row]) for size in found.sizes)
    p, count = float(found.answers.p[row]), sign if row < tests.counted else 0
    return Candidate((number, row), node, events, moved, fold, p, favour, clear, count)


def _of_alignment(layout: Layout, found: Answered, moved: list[Moved]) -> Iterator[Finding]:
    question = found.question
    for each in moved:
        about = each.marker, ALIGNMENT, question.effect, question.group, "deviations"
        tested = layout.name, ROOT, found.table.nodes[0].name, *about, *each[2:]
        yield Finding(*tested)._replace(caveat=each.caveat())
