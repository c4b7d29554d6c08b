"""A strategy's gates drawn on a sample's events, for whoever must redraw them at an instrument."""

import warnings
from collections.abc import Sequence
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure

from skewgate.exports.gates.files import EventFile
from skewgate.exports.gates.scores import Tally, tally
from skewgate.exports.gates.strategy import Axis, Gate, Gated, Strategy
from skewgate.exports.xml_text import xml_safe
from skewgate.report.style import COLOURS, GREY, INK, marker_ticks
from skewgate.storage.files import atomic

_PAGE, _ROWS, _COLUMNS = (8.27, 11.69), 5, 4  # A4, in inches
_MOST_DOTS = 5000
_FARTHEST_CUT = 5  # times the events' range
_STYLE = {"font.size": 6, "text.parse_math": False, "pdf.fonttype": 42}


class _Row(NamedTuple):
    title: str
    gates: list[Gate]
    wanted: np.ndarray


def write_plots(
    strategy: Strategy, file: EventFile, members: dict[str, np.ndarray], heading: str, path: Path
) -> None:
    """A row for each node, with the gates that it adds. `members` are by their last gate's id."""
    gated, tallies, rows = Gated(strategy, file.measured), tally(strategy, file, members), []
    for last, group in groupby(strategy.gates.values(), lambda gate: gate.id.partition(".")[0]):
        gates, wanted = list(group), members.get(last, file.kept)
        title = _title(strategy, gates, tallies.get(last))
        drawn = [gate for gate in gates if gate.axes]
        for first in range(0, len(drawn) or 1, _COLUMNS):
            rows.append(_Row(title * (not first), drawn[first : first + _COLUMNS], wanted))
    with (
        matplotlib.rc_context(_STYLE),  # type: ignore[arg-type]
        warnings.catch_warnings(),
        atomic(path) as partial,
        PdfPages(partial, metadata={"CreationDate": None}) as pages,
    ):
        warnings.filterwarnings("ignore", "Glyph")  # the tables have such a name in full
        for first in range(0, len(rows) or 1, _ROWS):
            pages.savefig(_page(rows[first : first + _ROWS], gated, heading), dpi=150)


def _title(strategy: Strategy, gates: list[Gate], counted: Tally | None) -> str:
    last, parent = gates[-1], gates[0].parent
    title = _clipped(strategy.names.get(last.id, last.id.partition(".")[0]), 50)
    title += f", within {_clipped(strategy.names.get(parent, parent), 30) or 'all events'}"
    if counted and counted.cells and counted.gated:
        title += ": purity {:.0%}, yield {:.0%}".format(*counted.figures())
    parts = [strategy.names.get(part, part) for part in last.any_of]
    return title + _clipped(f". Any of {', '.join(parts)}", 70) * bool(parts)


def _page(rows: list[_Row], gated: Gated, heading: str) -> Figure:
    figure = Figure(figsize=_PAGE)
    figure.text(0.05, 0.975, f"{_clipped(heading, 90)}. Blue events are the node's own.", color=INK)
    for place, row in enumerate(rows):
        top = 0.95 - 0.188 * place
        figure.text(0.05, top, row.title, weight="bold", color=INK)
        for column, gate in enumerate(row.gates):
            axes = figure.add_axes((0.1 + 0.225 * column, top - 0.135, 0.165, 0.115))
            _draw(axes, gate, gated, row.wanted)
    return figure


def _draw(axes: Axes, gate: Gate, gated: Gated, wanted: np.ndarray) -> None:
    parent = gated.inside(gate.parent)
    for own, colour in ((~wanted, GREY), (wanted, COLOURS[0])):
        rows = np.flatnonzero(parent & own)
        rows = rows[:: len(rows) // _MOST_DOTS + 1]
        x, *others = (gated.coordinates(axis)[rows] for axis in gate.axes)
        y = others[0] if others else np.random.default_rng(0).random(len(rows))
        axes.plot(x, y, ".", color=colour, markersize=1.2, markeredgewidth=0, rasterized=True)
    axes.set(ylim=(0, 1), yticks=[])
    for at, axis in enumerate(gate.axes):
        cuts = gate.ranges[at] if gate.ranges else ()
        _scale(axes, "xy"[at], axis, *_span(gated.coordinates(axis), wanted, cuts))
    axes.fill(*_outline(axes, gate).T, fc=(COLOURS[1], 0.1), ec=COLOURS[5], lw=0.8, zorder=3)
    axes.set_title(_clipped(gate.id, 36), size=5, pad=2)


def _span(values: np.ndarray, wanted: np.ndarray, cuts: Sequence[float]) -> tuple[float, float]:
    """Of nearly all events, nearly all of the node's, and any cut that is not far from them."""
    finite = np.isfinite(values)
    sets = [own for own in (values[finite], values[finite & wanted]) if len(own)] or [np.zeros(1)]
    ends = np.ravel([np.quantile(own, [0.0005, 0.9995]) for own in sets])
    near = [cut for cut in cuts if abs(cut - ends.mean()) < _FARTHEST_CUT * np.ptp(ends)]
    return min([*ends, *near]), max([*ends, *near])


def _scale(axes: Axes, side: str, axis: Axis, low: float, high: float) -> None:
    margin = 0.05 * (high - low) or 1.0
    ticks = [t for t in marker_ticks(axis.scale, low - margin, high + margin) if t.label]
    ticks = ticks[:: 1 + (max((len(t.label) for t in ticks), default=0) > 3)]
    is_named = axis.detector.startswith(axis.marker)
    settings = {
        "ticks": [tick.position for tick in ticks],
        "ticklabels": [tick.label for tick in ticks],
        "lim": (low - margin, high + margin),
        "label": _clipped(axis.detector if is_named else f"{axis.marker} ({axis.detector})", 32),
    }
    axes.set(**{side + key: value for key, value in settings.items()})


def _outline(axes: Axes, gate: Gate) -> np.ndarray:
    if gate.corners is not None:
        return gate.corners
    ranges = [*gate.ranges, (-np.inf, np.inf)][:2]
    x, y = np.clip(ranges[0], *axes.get_xlim()), np.clip(ranges[1], *axes.get_ylim())
    return np.column_stack([x[[0, 1, 1, 0]], y[[0, 0, 1, 1]]])


def _clipped(text: str, most: int) -> str:
    line = " ".join(xml_safe(text).split())
    return line if len(line) <= most else f"{line[: most // 3]}…{line[1 - 2 * most // 3 :]}"
