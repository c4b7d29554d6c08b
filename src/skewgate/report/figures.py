"""The study-wide figures, as SVG that the page shows and that figures/ keeps."""

import math
import random
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from skewgate.cohort.study import StudySummary
from skewgate.cohort.visits import Visit, by_patient, group_of, phenotype_parents
from skewgate.report.phenotype_tests import Comparison
from skewgate.report.style import COLOURS, GREY, INK, clipped, colour, number, signs, visit_label
from skewgate.storage.files import atomic

MOST_LINES = 60  # patients; more would hide each other
MOST_DRAWN = 240  # bars, or pairs of points
_WIDTH = 11.5


@contextmanager
def figure_style() -> Iterator[None]:
    """Draw calm figures, whatever the user's own Matplotlib settings, with names left as text."""
    with mpl.rc_context(), warnings.catch_warnings():
        # The viewer's fonts draw the text, so a letter that Matplotlib lacks does no harm.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        mpl.rcdefaults()
        mpl.rc("text", parse_math=False, color=INK)
        mpl.rc("font", size=9.5)
        mpl.rc("svg", fonttype="none", hashsalt="skewgate")
        mpl.rc("axes", edgecolor=GREY, labelcolor=INK, titlelocation="left", titlesize=10.5)
        mpl.rc("axes", axisbelow=True, titleweight="bold")
        mpl.rc("axes.spines", top=False, right=False)
        mpl.rc("xtick", color=GREY, labelcolor=INK)
        mpl.rc("ytick", color=GREY, labelcolor=INK)
        mpl.rc("grid", color="#e8ebef")
        mpl.rc("figure.constrained_layout", hspace=0.07, wspace=0.04)
        mpl.rc("legend", frameon=False)
        yield


def save_svg(figure: Figure, path: Path, simulated: bool) -> None:
    """The same bytes on every run. A simulated study's figure says so, wherever it is pasted."""
    if simulated:
        figure.supxlabel("Simulated data", x=0.995, ha="right", size=8.5, color="#5b6673")
    with atomic(path) as partial:
        figure.savefig(partial, metadata=dict.fromkeys(["Date", "Creator", "Format", "Type"]))


def phenotypes_over_time(study: StudySummary, visits: list[Visit]) -> Figure:
    """A panel for each phenotype and tube, with a line for each patient and the groups' medians."""
    patients = by_patient(visits)
    by = next(filter(None, (contrast.grouping for contrast in study.contrasts.values())), None)
    groups = np.array([group_of(own, by) for own in patients.values()])
    tubes = list(dict.fromkeys(visit.tube for visit in visits))
    parents = {
        f"{name}: {tube}" if tube else name: parent
        for name, parent in phenotype_parents(visits).items()
        for tube in tubes
    }
    figure, panels = _panels(parents, 2 if len(parents) in (2, 4) else 3 + (len(parents) > 6))
    position = dict(zip(study.times, study.time_positions, strict=True))
    over_time = len({visit.time for visit in visits}) > 1
    spans = [(c.start, c.end) for c in study.contrasts.values() if c.start and c.end]
    colours = _group_colours(figure, groups, by)
    for place, axes in enumerate(panels):
        row, tube = place // len(tubes), tubes[place % len(tubes)]
        series = [[visit for visit in own if visit.tube == tube] for own in patients.values()]
        for index, own in enumerate(series if len(patients) <= MOST_LINES else []):
            x = [position[visit.time] for visit in own] if over_time else [index] * len(own)
            share, low, high = (
                [100 * visit[f"phenotype_{name}"][row] for visit in own]
                for name in ("proportion", "low", "high")
            )
            faint = over_time and np.sum(groups == groups[index]) > 2  # it has a median
            shade = to_hex((colours[groups[index]], 0.42 if faint else 1), keep_alpha=True)
            axes.vlines(x, low, high, color=shade, lw=1)
            link = f"patient-{index}-{place}"
            axes.plot(x, share, "o-", color=shade, lw=1, ms=2.5 if faint else 4, mew=0, gid=link)
        if over_time or len(patients) > MOST_LINES:
            for group, shade in colours.items():
                members = [own for own, g in zip(series, groups, strict=True) if g == group]
                _draw_median(axes, members, row, position, shade, len(patients) > MOST_LINES)
            for span in spans if len(position) > 2 else []:
                axes.axvspan(*(position[time] for time in span), color="#f1f3f6", zorder=0)
            _label_x(axes, {start: position[start] for start, _ in spans} | position, "Visit")
        else:
            _label_x(axes, {patient: x for x, patient in enumerate(patients)}, "Patient")
        axes.set_ylim(0, 1.05 * axes.get_ylim()[1])
    return figure


def paired_changes(comparison: Comparison, parents: dict[str, str]) -> Figure:
    """A panel for each phenotype, with a line for each patient through the compared samples."""
    figure, panels = _panels(parents, columns=4 if len(set(comparison.groups)) < 3 else 2)
    colours = _group_colours(figure, comparison.groups, comparison.by)
    steps = len(comparison.times)
    slots = {group: (steps - 0.3) * slot + np.arange(steps) for slot, group in enumerate(colours)}
    changes = (x for x in comparison.effects if x.row.group == "all" and x.row.effect == "change")
    overall = {found.phenotype: found for found in changes if found.row.of}
    drawn = list(enumerate(comparison.groups))
    if len(drawn) > MOST_DRAWN:
        drawn = random.Random(0).sample(drawn, MOST_DRAWN)
        figure.suptitle(f"{MOST_DRAWN} patients, drawn at random", x=0, ha="left", size=9.5)
    alpha = min(0.8, 5 / math.sqrt(len(drawn)))
    for row, (axes, phenotype) in enumerate(zip(panels, parents, strict=True)):
        for index, group in drawn:
            shares = 100 * comparison.shares[row, index]
            seen = np.isfinite(shares)
            if seen.sum() >= min(steps, 2):
                line = axes.plot(slots[group][seen], shares[seen], "o-", ms=3.5, lw=1.1)[0]
                line.set(color=colours[group], alpha=alpha, gid=f"patient-{index}-{row}")
        if phenotype in overall and not comparison.contrast.over:
            change, low, high = overall[phenotype].points
            limits = f" ({number(low)} to {number(high)})" if math.isfinite(low) else ""
            axes.set_xlabel(f"All: {number(change, signed=True)} points{limits}")
        ticks = np.concatenate(list(slots.values()))
        labels = comparison.times * len(slots) if steps > 1 else list(slots)
        crowded = sum(map(len, labels)) > 30
        axes.set_xticks(ticks, [clipped(text, 14) for text in labels], rotation=90 * crowded)
        axes.set(xlim=(-0.4, ticks[-1] + 0.4), ylim=(0, 1.05 * axes.get_ylim()[1]))
    return figure


def composition(visits: list[Visit]) -> Figure:
    """A bar for each sample, divided among its populations."""
    visits = visits[:MOST_DRAWN]
    patients = by_patient(visits)
    legend = len(patients) == 1  # between patients, a colour has no one meaning
    figure = Figure((min(_WIDTH, 1.5 + len(visits) + 4.5 * legend), 3.6), layout="constrained")
    axes = figure.subplots()
    if legend:
        _name_populations(figure, visits[-1])
    gap = 0.6 if len(visits) > len(patients) else 0
    places = {patient: order * gap for order, patient in enumerate(patients)}
    x = np.array([index + places[visit.patient] for index, visit in enumerate(visits)])
    boxes, shades = [], []
    for middle, visit in zip(x, visits, strict=True):
        shares = 100 * visit["cells"] / visit["cells"].sum()
        for index, (share, top) in enumerate(zip(shares, np.cumsum(shares), strict=True)):
            left, right, bottom = middle - 0.45, middle + 0.45, top - share
            if share > 0:
                boxes.append([(left, bottom), (left, top), (right, top), (right, bottom)])
                shades.append(colour(index))
            if share > 6 and len(visits) <= 24:
                name = clipped(visit["population"][index], 110 // max(len(visits), 10))
                label = axes.text(middle, top - share / 2, name, ha="center", va="center")
                label.set(size=8, weight="bold", color="white")
    axes.add_collection(PolyCollection(boxes, facecolors=shades, edgecolors="white", lw=0.3))
    axes.set(xlim=(-0.7, x[-1] + 0.7), ylim=(0, 100), ylabel="% of fitted cells")
    owners = np.array([visit.patient for visit in visits])
    centres = {patient: x[owners == patient].mean() for patient in patients}
    if gap and len(visits) <= 30:
        axes.set_xticks(x, [clipped(visit_label(visit), 130 // len(visits)) for visit in visits])
        axes.set_xlabel("Visit")
        above = axes.twiny()
        above.set_xlim(axes.get_xlim())
        _label_x(above, centres, "Patient")
        above.tick_params(length=0)
    else:
        _label_x(axes, centres, "Patient")
    return figure


def _name_populations(figure: Figure, last: Visit) -> None:
    named = zip(last.texts("population"), last.texts("description"), strict=True)
    labels = [clipped(f"{name}: {signs(about)}", 56) for name, about in named][: len(COLOURS)]
    keys = [Patch(color=colour(index)) for index in range(len(labels))]
    figure.legend(keys, labels, loc="outside right upper", fontsize=8.5, handlelength=1)


def _panels(parents: dict[str, str], columns: int) -> tuple[Figure, list[Axes]]:
    rows, used = math.ceil(len(parents) / columns), min(columns, len(parents))
    width = min(_WIDTH, _WIDTH * (used + 0.6) / columns)
    figure = Figure((width, 2.7 * rows + 0.4), layout="constrained")
    panels = [figure.add_subplot(rows, used, place + 1) for place in range(len(parents))]
    for axes, (phenotype, parent) in zip(panels, parents.items(), strict=True):
        axes.set_title(clipped(phenotype, 100 // columns))
        axes.set_ylabel(f"% of {clipped(parent or 'fitted cells', 24)}")
        axes.grid(axis="y")
    return figure, panels


def _group_colours(figure: Figure, groups: np.ndarray, by: str | None) -> dict[str, str]:
    """A colour for each group, with a legend where there are groups."""
    named = sorted(set(groups.tolist()) - {""})
    colours = {group: colour(index) for index, group in enumerate(named)}
    if "" in groups:
        colours[""] = GREY if named else colour(0)
    if named:
        keys = [Line2D([], [], color=shade, lw=2.4) for shade in colours.values()]
        labels = [clipped(group or f"no {by}", 24) for group in colours]
        figure.legend(keys, labels, loc="outside upper right", ncols=min(len(keys), 5))
    return colours


def _draw_median(
    axes: Axes,
    patients: list[list[Visit]],
    row: int,
    position: dict[str, float],
    shade: str,
    quartiles: bool,
) -> None:
    shares: dict[float, list[float]] = {}
    for visit in (visit for own in patients for visit in own):
        if visit["phenotype_parent_cells"][row] > 0:
            share = 100 * visit["phenotype_proportion"][row]
            shares.setdefault(position[visit.time], []).append(share)
    # A visit that few patients have would make the line jump with who is in it.
    least = 1 if quartiles else max(3, len(patients) / 2)
    x = sorted(place for place, values in shares.items() if len(values) >= least)
    if x:
        low, median, high = np.transpose([np.percentile(shares[at], [25, 50, 75]) for at in x])
        axes.plot(x, median, color=shade, lw=2.4, marker="o", ms=4 * quartiles, zorder=3)
        if quartiles:
            axes.vlines(x, low, high, color=shade, lw=4, alpha=0.3)


def _label_x(axes: Axes, places: dict[str, float], title: str) -> None:
    """Label each place in turn, if the earlier ones leave room."""
    inches = axes.bbox.width / axes.figure.dpi
    letter = np.ptp(axes.get_xlim()) * 0.085 / inches
    ticks: dict[float, str] = {}
    for name, place in places.items():
        label = clipped(name, 14)
        gaps = (
            abs(place - at) - letter * (len(label + text) / 2 + 1) for at, text in ticks.items()
        )
        if all(gap >= 0 for gap in gaps):
            ticks[place] = label
    axes.set_xticks(list(ticks), list(ticks.values()))
    axes.set_xlabel(title)
