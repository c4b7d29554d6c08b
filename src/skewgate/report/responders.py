"""Each patient's response: in a sentence, in a table's rows, and as trials draw it."""

from typing import Any, NamedTuple

import numpy as np

from skewgate.events.transforms import Transform
from skewgate.report.canvas import Axis, Canvas, Plot, shortened, width_of
from skewgate.report.cell_names import opening
from skewgate.report.lead_figures import HEIGHT, WIDTH, Groups
from skewgate.report.style import AMBER, COLOURS, GREY, INK, QUIET, Tick, marker_ticks, p_value
from skewgate.study.designs import Layout
from skewgate.study.findings import counted

_MOST_ROWS = 30  # of the figure; with more, the patients are lines
_CALLED, _NOT_CALLED = "responder", "no clear response"
_RESPONDING = COLOURS[5]


class Response(NamedTuple):
    """One patient's. Pairs are of the two samples, and effects are in percentage points."""

    patient: str
    group: str
    cells: list[int]
    totals: list[int]
    estimate: float
    low: float
    high: float
    probability: float
    is_responder: bool
    detection_limit: float
    is_doubted: bool

    @property
    def shares(self) -> np.ndarray:
        return 100 * np.array(self.cells) / self.totals

    @property
    def verdict(self) -> str:
        called = _CALLED + ", a fall" * (self.estimate < 0)
        return (called if self.is_responder else _NOT_CALLED) + " *" * self.is_doubted


class Responses:
    """The patients of one of `response_cards`, by group and then from the largest response down."""

    def __init__(self, card: dict[str, Any], layouts: list[Layout], doubted: np.ndarray) -> None:
        """`doubted` says which samples have a warning."""
        self.card = card
        (layout,) = (each for each in layouts if each.name == card["contrast"])
        step = layout.times.index(card["time"]) if card["time"] in layout.times else 0
        self.of_tubes = len(layout.tubes) > 1
        self.steps = layout.tubes if self.of_tubes else [layout.times[0], card["time"]]
        self.visit = card["time"] * (self.of_tubes and len(layout.sheet.times) > 1)
        pairs = layout.samples[:, step] if self.of_tubes else layout.samples[:, [0, step], 0]
        samples, counts = dict(zip(layout.patients, pairs, strict=True)), np.array(card["counts"])
        self.rows, self.unjudged = [], []
        verdicts = zip(card["patients"], card["groups"], *card["verdicts"], strict=True)
        for patient, group, estimate, low, high, probability, called, limit in verdicts:
            if not np.isfinite(called):
                self.unjudged.append(patient)
                continue
            cells, totals = counts[:, samples[patient]].round().astype(int).tolist()
            effect = 100 * estimate, 100 * low, 100 * high
            call = probability, called == 1, 100 * limit, bool(doubted[samples[patient]].any())
            self.rows.append(Response(patient, group, cells, totals, *effect, *call))
        self.rows.sort(key=lambda row: (row.group, -row.estimate))

    @property
    def is_the_question(self) -> bool:
        """Any two visits give verdicts. Only a stimulation or an endpoint asks for them."""
        return self.of_tubes or self.card["primary"]

    @property
    def any_responds(self) -> bool:
        return any(row.is_responder for row in self.rows)

    @property
    def claim(self) -> str:
        everyone, *groups = self.card["rates"]
        falls = sum(row.is_responder and row.estimate < 0 for row in self.rows)
        cause = f"to {self.steps[1]}" if self.of_tubes else f"from {' to '.join(self.steps)}"
        cause += f" at {self.visit}" * bool(self.visit)
        way = (
            "more" if not falls else "fewer" if falls == everyone["responders"] else "more or fewer"
        )
        each = ", ".join(f"{x['responders']} of {x['patients']} in {x['group']}" for x in groups)
        verb = "responds" if everyone["responders"] == 1 else "respond"
        return (
            f"{everyone['responders']} of {counted(everyone['patients'], 'patient')} {verb} "
            f"{cause}, with {way} {self.card['cells']}{': ' * bool(each)}{each}."
        )

    @property
    def rates(self) -> list[str]:
        """Of all patients and of each group, with Fisher's test against the first group."""
        lines: list[str] = []
        for rate in self.card["rates"]:
            value, low, high = (f"{100 * rate[key]:.0f}" for key in ("rate", "low", "high"))
            line = f"{'All' if not lines else rate['group']}: {rate['responders']} of "
            line += f"{rate['patients']} respond, {value} % (95 % interval {low} to {high} %)"
            if np.isfinite(rate["p"]):
                line += (
                    f"; Fisher’s p {p_value(rate['p'])} against {self.card['rates'][1]['group']}"
                )
            lines.append(line + ".")
        return lines

    def figure(self) -> Canvas:
        """Both samples of each patient on a log scale, whose floor stands for no cells."""
        compared = " against ".join(self.steps[::-1]) + f", at {self.visit}" * bool(self.visit)
        subtitle = f"Contrast “{self.card['contrast']}”: {compared}"
        canvas = Canvas(WIDTH, opening(self.card["cells"]), subtitle)
        shares = np.array([row.shares for row in self.rows])
        logs = np.log10(np.where(shares > 0, shares, np.nan))
        low = np.floor(np.nanmin(logs, initial=1))
        high, floor = min(max(np.nanmax(logs, initial=low) + 0.15, low + 1), 2.05), low - 0.4
        ticks = [
            Tick(at, label and f"{10**at:.3g}")
            for at, label in marker_ticks(Transform("log"), low, high)
        ]
        ticks += [Tick(floor, "0")] * bool((shares == 0).any())
        start = floor - 0.2 if (shares == 0).any() else low - 0.05
        axis = Axis(start, high, ticks, f"% of {self.card['whole']} (log scale)")
        draw = self._as_rows if len(self.rows) <= _MOST_ROWS else self._as_lines
        draw(canvas, np.nan_to_num(logs, nan=floor), axis)
        for line in self.rates:
            canvas.paragraph(line, colour=INK)
        canvas.paragraph("Responders are called from the counts, at a false discovery rate of 5 %.")
        if doubted := sum(row.is_doubted for row in self.rows):
            canvas.paragraph(
                f"* Samples of {counted(doubted, 'patient')} have a warning under Checks.",
                colour=AMBER,
            )
        return canvas

    def _as_rows(self, canvas: Canvas, places: np.ndarray, axis: Axis) -> None:
        canvas.key(zip(self.steps, (QUIET, INK), strict=True), hollow=self.steps[:1])
        groups = list(dict.fromkeys(row.group for row in self.rows))
        headed = groups != [""]
        slots = [at + headed * (1 + groups.index(row.group)) for at, row in enumerate(self.rows)]
        names = [shortened(row.patient, 16) for row in self.rows]
        room = max(width_of(row.verdict, 11, bold=True) for row in self.rows)
        up = Axis(slots[-1] + 0.7, -0.7, [])
        height = (slots[-1] + 1.4) * (26 if len(slots) < 9 else 16)
        indent = max(width_of(name, 11) for name in names) + 8
        plot = Plot(canvas, axis, up, height, (0, WIDTH - room), indent=indent)
        for group in groups * headed:
            slot = slots[[row.group for row in self.rows].index(group)] - 1
            label = shortened(group or "no group", 40)
            canvas.text(label, plot.left + 6, float(plot.y(slot)), size=11, bold=True)
        for row, name, slot, pair in zip(self.rows, names, slots, places, strict=True):
            shade, y = _RESPONDING if row.is_responder else GREY, float(plot.y(slot))
            plot.lines(pair, [slot, slot], shade, 1.5)
            canvas.dot(float(plot.x(pair[0])), y, shade, filled=False)
            canvas.dot(float(plot.x(pair[1])), y, shade, 3.4)
            canvas.text(name, plot.left - 6, y, "end", 11)
            ink = shade if row.is_responder else QUIET
            canvas.text(row.verdict, plot.right + 10, y, "start", 11, ink, row.is_responder)

    def _as_lines(self, canvas: Canvas, places: np.ndarray, axis: Axis) -> None:
        canvas.key([(_CALLED, _RESPONDING), (_NOT_CALLED, GREY)])
        of = np.array([row.group for row in self.rows])
        called = np.array([row.is_responder for row in self.rows])
        groups = Groups(of, sorted(set(of.tolist())), "Tube" if self.of_tubes else "Visit")
        across = groups.axis(self.steps)
        canvas.bottom += 26
        plot = Plot(canvas, across, axis, HEIGHT)
        opacity = min(0.8, 5 / np.sqrt(len(of)))
        for at, name in enumerate(groups.names):
            x = [tick.position for tick in across.ticks[2 * at : 2 * at + 2]]
            for chosen, shade in ((~called, GREY), (called, _RESPONDING)):
                plot.lines(x, places[chosen & (of == name)], shade, 1, opacity)
                plot.dots(x, places[chosen & (of == name)], shade, 4, opacity)
            middle, tally = float(plot.x(np.mean(x))), called[of == name]
            label = shortened(name, 44 // len(groups.names))
            canvas.text(label, middle, plot.top - 23, "middle", 11, bold=True)
            canvas.text(f"{tally.sum()} of {len(tally)}", middle, plot.top - 9, "middle", 11)
