"""The figures of the user's phenotypes, and of each sample's populations."""

import math
from collections.abc import Iterator

import numpy as np

from skewgate.cohort.study import StudySummary
from skewgate.cohort.visits import Visit, by_patient, group_of, phenotype_parents
from skewgate.report.canvas import LINE, Axis, Canvas, Plot, label_lines, linear_axis
from skewgate.report.cell_names import plural
from skewgate.report.compared import by_step, is_net, shown_groups
from skewgate.report.lead_figures import MOST_LINES, Groups, across_title, describe_contrast
from skewgate.report.style import COLOURS, GREY, Tick, colour, round_ticks, signs, visit_label
from skewgate.study.designs import Layout

MOST_DRAWN = 240  # bars
_WIDTH, _PANEL_HEIGHT = 1100, 160


def phenotypes_over_time(study: StudySummary, visits: list[Visit]) -> Canvas:
    """A panel for each phenotype, with a line for each patient and the groups' medians.

    With several visits each tube has its own panel. With one, the lines run through the tubes.
    """
    patients = by_patient(visits)
    by = next(filter(None, (contrast.grouping for contrast in study.contrasts.values())), None)
    groups = np.array([group_of(own, by) for own in patients.values()])
    tubes = [tube for tube in study.tubes if any(v.tube == tube for v in visits)] or [""]
    over_time, crowded = len({visit.time for visit in visits}) > 1, len(patients) > MOST_LINES
    if over_time:
        position = dict(zip(study.times, study.time_positions, strict=True))
        across, places = _visits_axis(position, "Visit"), [position[v.time] for v in visits]
    elif len(tubes) > 1:
        across = _named_axis(tubes, "Tube")
        places, tubes = [tubes.index(visit.tube) for visit in visits], [""]
    else:
        names = sorted(set(groups.tolist())) if crowded else list(patients)
        across = _named_axis(names, (by or "") if crowded else "Patient")
        places = [names.index(x) for x in (groups if crowded else patients)]
    panels = [
        (f"{name}: {tube}" if tube else name, row, tube)
        for row, name in enumerate(phenotype_parents(visits))
        for tube in tubes
    ]
    columns = _columns(len(panels), 2 if len(panels) in (2, 4) else 3 + (len(panels) > 6))
    canvas = Canvas(columns[-1][1], "Phenotypes in each sample")
    shades = _group_colours(canvas, groups, by)
    owner = np.repeat(np.arange(len(patients)), list(map(len, patients.values())))
    x, parents = np.array(places, float), list(phenotype_parents(visits).values())
    titles = [title for title, *_ in panels]
    for place, (span, top) in enumerate(_cells(canvas, titles, columns)):
        _, row, tube = panels[place]
        share, low, high = (
            np.array([100 * visit[f"phenotype_{name}"][row] for visit in visits])
            for name in ("proportion", "low", "high")
        )
        shown = np.array([not tube or visit.tube == tube for visit in visits]) & np.isfinite(share)
        up = linear_axis((share if crowded else high)[shown], _share_of(parents[row]))
        plot = Plot(canvas, across, up, _PANEL_HEIGHT, span, top)
        for index, group in enumerate([] if crowded else groups):
            own, first = np.flatnonzero(shown & (owner == index)), len(canvas)
            own = own[np.argsort(x[own])]
            opacity = 0.45 if len(own) > 1 and np.sum(groups == group) > 2 else 1
            plot.lines(x[own, None], np.c_[low, high][own], shades[group], 1, opacity)
            plot.lines(x[own], share[own], shades[group], 1, opacity)
            plot.dots(x[own], share[own], shades[group], 4.5, opacity)
            canvas.group(first, id=f"patient-{index}-{place}")
        for group, shade in shades.items():
            own = shown & (groups[owner] == group)
            # A visit that few patients have would make the line jump with who is in it.
            least = 1 if crowded else max(3, np.sum(groups == group) / 2)
            _draw_medians(plot, x[own], share[own], shade, least, crowded)
    canvas.paragraph(
        "Medians over patients, with their quartiles."
        if crowded
        else "Each sample’s share with its 95 % interval, and a line for each patient. "
        "A bold line is the median of three or more."
    )
    return canvas


def paired_changes(layout: Layout, shares: np.ndarray, parents: dict[str, str]) -> Canvas:
    """A panel for each phenotype, with each patient's samples. `shares` is (phenotype, sample)."""
    of = shown_groups(layout)
    groups = Groups(of, sorted(set(of.tolist()) - {""}), across_title(layout))
    columns = _columns(len(parents), 4 if len(groups.names) * len(layout.times) < 6 else 2)
    canvas = Canvas(columns[-1][1], "Phenotypes in each patient", describe_contrast(layout))
    groups.add_key(canvas)
    net = f", {' less '.join(layout.tubes[::-1])}" * is_net(layout)
    cells = _cells(canvas, list(parents), columns)
    for (span, top), own, parent in zip(cells, shares, parents.values(), strict=True):
        values, steps = by_step(100 * own, layout)
        up = linear_axis(values, _share_of(parent) + net)
        groups.draw(Plot(canvas, groups.axis(steps), up, _PANEL_HEIGHT, span, top), values, 4.5)
    canvas.paragraph(groups.note(len(layout.steps)))
    return canvas


def composition(visits: list[Visit]) -> Canvas:
    """A bar for each sample, divided among its populations."""
    whole, visits = len(visits), visits[:MOST_DRAWN]
    patients = list(by_patient(visits))
    first = f"The first {MOST_DRAWN} of {whole:,} samples" * (whole > MOST_DRAWN)
    canvas = Canvas(min(_WIDTH, 360 + 60 * len(visits)), "Populations in each sample", first)
    gap = 0.6 if len(visits) > len(patients) else 0
    x = [at + gap * patients.index(visit.patient) for at, visit in enumerate(visits)]
    labels = [f"{v.patient} {visit_label(v)}" if gap else v.patient for v in visits]
    across = Axis(-0.7, x[-1] + 0.7, list(map(Tick, x, labels)), "Sample")
    plot = Plot(canvas, across, Axis(0, 100, round_ticks(0, 100, 5), "% of fitted cells"), 260)
    for middle, visit in zip(x, visits, strict=True):
        shares = 100 * visit["cells"] / visit["cells"].sum()
        for index, (share, top) in enumerate(zip(shares, np.cumsum(shares), strict=True)):
            if share > 0:
                plot.box([middle - 0.45, middle + 0.45], [top - share, top], colour(index))
            if share > 6 and len(visits) <= 24:
                place = float(plot.x(middle)), float(plot.y(top - share / 2))
                name = str(visit["population"][index])[:5]
                canvas.text(name, *place, "middle", 10, "white", bold=True)
    if len(patients) == 1:
        named = zip(visits[-1].texts("population"), visits[-1].texts("description"), strict=True)
        canvas.key(zip((f"{x}: {signs(about)}" for x, about in named), COLOURS, strict=False))
    else:
        canvas.paragraph("A colour is one population within a patient, and not between patients.")
    return canvas


def _share_of(parent: str) -> str:
    return f"% of {plural(parent or 'fitted cells')}"


def _named_axis(names: list[str], title: str) -> Axis:
    return Axis(-0.5, len(names) - 0.5, [Tick(*pair) for pair in enumerate(names)], title)


def _visits_axis(position: dict[str, float], title: str) -> Axis:
    low, high, _, _ = linear_axis(list(position.values()), title, from_zero=False)
    margin = 0.06 * (high - low)
    return Axis(low - margin, high + margin, [Tick(x, time) for time, x in position.items()], title)


def _columns(count: int, most: int) -> list[tuple[float, float]]:
    """Where each column of panels begins and ends."""
    width = min(_WIDTH / most * (1.4 if count < most - 1 else 1), 440)
    return [(at * width, (at + 1) * width - 12) for at in range(min(count, most))]


def _cells(
    canvas: Canvas, titles: list[str], columns: list[tuple[float, float]]
) -> Iterator[tuple[tuple[float, float], float]]:
    """Write each panel's title, and give its span and top. It must be drawn before the next."""
    width = columns[0][1]
    for row in range(math.ceil(len(titles) / len(columns))):
        own = titles[row * len(columns) : (row + 1) * len(columns)]
        lines, top = (
            [label_lines(signs(title), width, bold=True) for title in own],
            canvas.bottom + 8,
        )
        for span, title in zip(columns, lines, strict=False):
            for at, line in enumerate(title):
                canvas.text(line, span[0], top + LINE * at + 6, bold=True)
            yield span, top + LINE * max(map(len, lines)) + 4


def _group_colours(canvas: Canvas, groups: np.ndarray, by: str | None) -> dict[str, str]:
    """A colour for each group, with a key where there are groups."""
    named = sorted(set(groups.tolist()) - {""})
    colours = {group: colour(index) for index, group in enumerate(named)}
    if "" in groups:
        colours[""] = GREY if named else colour(0)
    canvas.key((group or f"no {by}", shade) for group, shade in colours.items() if named)
    return colours


def _draw_medians(
    plot: Plot, x: np.ndarray, shares: np.ndarray, shade: str, least: float, quartiles: bool
) -> None:
    places = np.array([place for place in np.unique(x) if np.sum(x == place) >= least])
    if len(places):
        levels = np.array([np.percentile(shares[x == place], [25, 50, 75]) for place in places])
        plot.lines(places, levels[:, 1], shade, 2.6)
        if quartiles:
            plot.lines(places[:, None], levels[:, [0, 2]], shade, 6, 0.3)
            plot.dots(places, levels[:, 1], shade)
