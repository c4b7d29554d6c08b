"""A figure for each lead and primary endpoint, as trials draw them, with its own caption."""

from typing import Any

import numpy as np

from skewgate.cohort.hypotheses import ABSOLUTE
from skewgate.cohort.survival import kaplan_meier
from skewgate.events.transforms import Transform
from skewgate.report import compared
from skewgate.report.canvas import LINE, Axis, Canvas, Plot, linear_axis, scaled_axis, width_of
from skewgate.report.cell_names import opening
from skewgate.report.style import AMBER, COLOURS, GREY, INK, Tick, colour, number, round_ticks
from skewgate.study.designs import Layout
from skewgate.study.findings import counted
from skewgate.study.questions import Question, Survival

WIDTH, HEIGHT = 440, 230
MOST_LINES = 60  # more would hide each other


def lead_figure(card: dict[str, Any], layout: Layout) -> Canvas:
    """Each patient's values: as lines, as dots, against the outcome, or as survival curves."""
    question, values = layout.questions()[card["question"]], np.array(card["values"], float)
    title = f"{card['marker']} in {card['cells']}" if card["marker"] else opening(card["cells"])
    canvas = Canvas(WIDTH, title, describe_contrast(layout))
    if layout.contrast.outcome:
        shows = _outcome(canvas, card, values, layout, question)
    else:
        own, steps = compared.by_step(values, layout)
        unit = card["unit"] + f", {' less '.join(layout.tubes[::-1])}" * compared.is_net(layout)
        own, axis = _on_axis(own, unit, card, is_difference=compared.is_net(layout))
        groups = compared.shown_groups(layout)
        named = sorted(set(groups.tolist()) - {""})
        first = [side for side in question.sides if side in named]
        drawn = Groups(groups, list(dict.fromkeys(first + named)), across_title(layout))
        if len(steps) > 1:
            drawn.add_key(canvas)
        shows = drawn.note(len(steps))
        drawn.draw(Plot(canvas, drawn.axis(steps), axis, HEIGHT), own)
    is_said = question.group == "all" or ", for the " in card["size"]
    tested = f" ({question.group.replace(' - ', ' against ')})" * (not is_said)
    canvas.paragraph(
        f"{card['size']}; adjusted p {_equals(card['p'])}; "
        f"{counted(card['patients'], 'patient')}{tested}.",
        colour=INK,
    )
    canvas.paragraph(f"{shows} Limits are 95 % intervals.")
    canvas.paragraph(card["caveat"].replace("`", ""), colour=AMBER)
    return canvas


def describe_contrast(layout: Layout) -> str:
    """Its name, and what it compares."""
    return f"Contrast “{layout.name}”: {what_is_compared(layout)}"


def what_is_compared(layout: Layout) -> str:
    """As in: from W0 to W8, by arm."""
    asked = layout.contrast
    parts = [
        f"from {asked.start} to {asked.end}" * bool(asked.start),
        f"over {', '.join(asked.over or [])}" * bool(asked.over),
        " against ".join(layout.tubes[::-1]) * (len(layout.tubes) > 1),
        f"by {' and '.join(filter(None, [asked.between, asked.by]))}" * bool(asked.grouping),
        f"against {asked.quantity}" * bool(asked.quantity),
        f"time to event ({asked.event})" * bool(asked.until),
        f"at {asked.at}" * bool(asked.at),
        f"adjusted for {', '.join(asked.adjust)}" * bool(asked.adjust),
    ]
    return ", ".join(filter(None, parts))


def across_title(layout: Layout) -> str:
    """Of the axis along which a contrast's groups and steps lie."""
    asked = layout.contrast
    if layout.crossover or len(layout.steps) == 1:
        return ", ".join(filter(None, [asked.between, asked.by]))
    return "Visit" if len(layout.times) > 1 else "Tube"


class Groups:
    """Patients in groups side by side, each as a dot, or as a line through their steps."""

    def __init__(self, of: np.ndarray, names: list[str], title: str) -> None:
        self.of, self.names, self.title = of, names or [""], title

    def colour(self, name: str) -> str:
        """By the alphabet, so that a group has one colour in all figures."""
        return colour(sorted(self.names).index(name))

    def add_key(self, canvas: Canvas) -> None:
        canvas.key((name, self.colour(name)) for name in self.names if name)

    def axis(self, steps: list[str]) -> Axis:
        labels = steps * len(self.names) if len(steps) > 1 else self.names
        places = self._places(len(steps)).ravel().tolist()
        return Axis(-0.5, places[-1] + 0.5, list(map(Tick, places, labels)), self.title)

    def note(self, steps: int) -> str:
        crowded = steps > 1 and any(np.sum(self.of == name) > MOST_LINES for name in self.names)
        each = f"A {'line' if steps > 1 else 'dot'} for each patient"
        if crowded:
            return (
                f"Lines: {MOST_LINES} patients of a group, drawn at random. Bars: medians of all."
            )
        return f"{each}; bars are medians."

    def draw(self, plot: Plot, values: np.ndarray, size: float = 6) -> None:
        """`values` is (patient, step)."""
        steps = values.shape[1]
        for name, x in zip(self.names, self._places(steps), strict=True):
            whole = own = values[self.of == name]
            if steps > 1 and len(own) > MOST_LINES:
                own = np.random.default_rng(0).choice(own, MOST_LINES, replace=False)
            jitter = 0.4 * ((0.618 * np.arange(len(own)) + 0.5) % 1 - 0.5)[:, None] * (steps == 1)
            opacity = min(0.85, 3 / np.sqrt(len(own) + 1))
            plot.lines(x + jitter, own, self.colour(name), 1, opacity)
            plot.dots(x + jitter, own, self.colour(name), size, opacity)
            medians = np.array([compared.median(step) for step in whole.T])
            half = 0.3 if steps == 1 else 0.17
            plot.lines(x[:, None] + [-half, half], medians[:, None], INK, 2)

    def _places(self, steps: int) -> np.ndarray:
        return (steps + 0.2) * np.arange(len(self.names))[:, None] + np.arange(steps)


def _equals(p: str) -> str:
    return p if p.startswith("<") else f"= {p}"


def _on_axis(
    values: np.ndarray, unit: str, card: dict[str, Any], is_difference: bool
) -> tuple[np.ndarray, Axis]:
    """A marker is on the scale of its test, and so are numbers of cells, unless some are zero."""
    scale = Transform.from_spec(card["scale"]) if card["scale"] else Transform()
    if card["of"] == ABSOLUTE and not (values <= 0).any():
        scale = Transform("log")
    if is_difference or scale.kind == "none":
        return values, linear_axis(values, opening(unit), from_zero=not card["marker"])
    places = scale.forward(values)
    return places, scaled_axis(places, scale, f"{opening(unit)} ({scale.kind} scale)")


def _outcome(
    canvas: Canvas, card: dict[str, Any], values: np.ndarray, layout: Layout, question: Question
) -> str:
    """Draw it, and say what it shows."""
    asked, (part,) = layout.contrast, question.parts
    own, is_change = compared.outcome_values(values, question), len(part.signs) > 1
    unit = f"Change in {card['unit'][0].lower()}{card['unit'][1:]}" if is_change else card["unit"]
    if question.survival:
        _survival(canvas, own, question.survival, unit, asked.until or "")
        events = counted(int(question.survival.event[np.isfinite(own)].sum()), "event")
        return (
            f"Kaplan–Meier curves, with {events}; ticks are censored patients. The "
            "curves part the patients at the median, and Cox’s test takes the values as they are."
        )
    outcomes = layout.sheet.numbers(asked.quantity)[part.samples[:, -1]]
    own, up = _on_axis(own, unit, card, is_change)
    across = linear_axis(outcomes, asked.quantity or "", from_zero=False)
    Plot(canvas, across, up, HEIGHT).dots(outcomes, own, COLOURS[0], 7, 0.8)
    return "A dot for each patient."


def _survival(
    canvas: Canvas, values: np.ndarray, survival: Survival, unit: str, clock: str
) -> None:
    middle, with_upper, halves = compared.halves(values, survival)
    labels = [f"{sign} {number(middle)}" for sign in ("≥<" if with_upper else ">≤")]
    curves = [x for x in zip(labels, halves, COLOURS, strict=False) if len(x[1].time)]
    canvas.paragraph(f"{opening(unit)}:", 12, INK)
    canvas.key((f"{label} (n = {len(own.time)})", shade) for label, own, shade in curves)
    start, end = min(survival.entry.min(initial=0), 0), survival.time.max(initial=1)
    ticks = round_ticks(start, end, 6)
    percents = Axis(-3, 103, round_ticks(0, 100, 5), "Event-free, % of patients")
    indent = 24 + max(width_of(label, 11) for label in [*labels, "At risk"])
    across = Axis(start - 0.03 * (end - start), end + 0.02 * (end - start), ticks, clock)
    plot = Plot(canvas, across, percents, HEIGHT - 40, indent=indent)
    plot.lines([across.low, across.high], [50, 50], GREY, 0.5, 0.6)
    canvas.text("At risk", 0, canvas.bottom - 4, size=11, bold=True)
    for label, own, shade in curves:
        times, share = kaplan_meier(own)
        steps = np.repeat([own.entry.min(), *times], 2)[1:], np.repeat([1, *share], 2)[:-1]
        plot.lines(steps[0], 100 * steps[1], shade, 1.8)
        censored = np.isin(times, own.time[~own.event])
        plot.lines(times[censored, None], 100 * share[censored, None] + [-2.5, 2.5], shade, 1.3)
        canvas.text(label, 0, canvas.bottom + 10, size=11, colour=shade, bold=True)
        for time, _ in ticks:
            at_risk = np.sum((own.entry <= time) & (own.time >= time))
            canvas.text(str(at_risk), float(plot.x(time)), canvas.bottom + 10, "middle", 11)
        canvas.bottom += LINE
    canvas.bottom += 12
