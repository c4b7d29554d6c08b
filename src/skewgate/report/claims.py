"""A finding as one sentence, with the medians of its patients."""

from typing import NamedTuple

import numpy as np

from skewgate.cohort.findings import Finding
from skewgate.cohort.hypotheses import ABSOLUTE, ABUNDANCE
from skewgate.report import compared
from skewgate.report.cell_names import opening
from skewgate.report.style import number
from skewgate.study.designs import Layout
from skewgate.study.findings import counted
from skewgate.study.questions import Question, Survival

_UNITS_OF_TIME = ("days", "weeks", "months", "years")


class Subject(NamedTuple):
    """What was measured. `whole` is a share's denominator, and `values` are by sample."""

    cells: str
    whole: str
    unit: str
    values: np.ndarray
    times: str = ""  # a marker's fold change


def claim(row: Finding, layout: Layout, question: Question, subject: Subject) -> str:
    if not row.p >= 0:
        who = subject.cells if row.feature == ABUNDANCE else f"{row.feature} in {subject.cells}"
        return f"No test could be made of {who}, for lack of patients, cells or events."
    if layout.contrast.outcome:
        return _of_outcome(row, layout, question, subject) + "."
    words = _Comparison(row, layout, question, subject)
    if not row.is_significant:
        return words.unclear() + "."
    if not words.sides:
        return words.among_groups() + "."
    return (words.difference() if question.sides else words.change()) + "."


def figure(value: float) -> str:
    """A median as a sentence gives it."""
    return number(float(f"{value:.2g}"), digits=2)


class _Comparison:
    def __init__(self, row: Finding, layout: Layout, question: Question, subject: Subject) -> None:
        self.row, self.layout, self.question, self.subject = row, layout, question, subject
        self.sides, steps = compared.sides(row, layout, question, subject.values)
        self.medians = [[compared.median(step) for step in side.T] for side in self.sides]
        self.is_marker, self.up = row.feature != ABUNDANCE, row.estimate > 0
        self.who = f"{row.feature} in {subject.cells}" if self.is_marker else opening(subject.cells)
        self.span = f"from {steps[0]} to {steps[1]}" if len(steps) == 2 else ""
        level = compared.level_of(row, layout, question)
        self.where = f" in {level}" * bool(level) + f" at {layout.contrast.at}" * bool(
            layout.contrast.at
        )
        self.net = f" in {' over '.join(layout.tubes[::-1])}" * compared.is_net(layout)
        what = "in number" if row.of == ABSOLUTE else f"as a share of {subject.whole}"
        self.measure = ("" if self.is_marker else f", {what}") + self.net

    def change(self) -> str:
        verb = self.verb("rise" if self.up else "fall")
        (own,), group = self.sides, self.row.group
        moved = int((np.diff(own) * self.row.estimate > 0).sum())
        patients = f"{moved} of {counted(len(own), 'patient')}"
        patients = patients if group == "all" else f"{group} ({patients})"
        size = " " + self.numbers() if self.numbers_agree() else self.measure
        if self.is_marker:
            size = f" {self.subject.times}".rstrip() + (
                f" ({size[1:]})" if self.numbers_agree() else size
            )
        return f"{self.who} {verb}{size}, {self.span}{self.where}, in {patients}"

    def difference(self) -> str:
        reference, other = self.question.sides
        if self.span:
            rises = self.medians[1][1] > self.medians[1][0]
            if figure(self.medians[1][1]) == figure(self.medians[1][0]):
                rises = self.medians[0][1] > self.medians[0][0]
            verb, more = self.verb("rise" if rises else "fall"), rises == self.up
            how = " ".join([verb, *self.subject.times.split(), "more" if more else "less"])
        elif self.is_marker:
            how = " ".join(["is", *self.subject.times.split(), "higher" if self.up else "lower"])
        else:
            how = f"are {'more' if self.up else 'less'} "
            how += "numerous" if self.row.of == ABSOLUTE else "frequent"
        span = f", {self.span}" * bool(self.span)
        size = f": {self.numbers()}" if self.numbers_agree() else self.measure
        return f"{self.who} {how} in {other} than in {reference}{span}{self.where}{size}"

    def among_groups(self) -> str:
        asked = self.layout.contrast
        if self.row.effect == "overall":
            how = f"{self.verb('differ')} by {asked.grouping}"
        else:
            how = f"{self.verb('differ')} by {asked.between} in a way that depends on {asked.by}"
        return f"{self.who} {how}{self.where}{self.measure}"

    def unclear(self) -> str:
        asked, what = self.layout.contrast, f"change {self.span}"
        if self.row.effect == "interaction":
            what = f"interaction of {asked.between} and {asked.by}"
        elif self.row.effect == "overall":
            what = f"difference by {asked.grouping}"
        elif self.question.sides:
            what = f"difference between {' and '.join(self.question.sides[::-1])}"
            what += f" in the change {self.span}" * bool(self.span)
        elif self.row.group != "all":
            what += f" in {self.row.group}"
        known = self.sides and np.isfinite(self.medians).all()
        size = f": {self.numbers()}" if known else self.measure
        return f"{self.who} {self.verb('show')} no clear {what}{self.where}{size}"

    def verb(self, plural: str) -> str:
        return plural + "s" * self.is_marker

    def numbers(self) -> str:
        first, *second = (" to ".join(map(figure, own)) for own in self.medians[::-1])
        unit = self.net if self.is_marker else f" {self.subject.unit}{self.net}"
        start = "median " if self.is_marker else "from " * bool(self.span)
        if second and not self.span:
            return f"{start}{first} against {second[0]}{unit}"
        percent = " %" * self.subject.unit.startswith("%")
        return f"{start}{first}{unit}" + "".join(f", against {x}{percent}" for x in second)

    def numbers_agree(self) -> bool:
        """Medians can lean the other way than a test that weighs and adjusts, and would mislead."""
        shown = np.array([[float(f"{x:.2g}") for x in own] for own in self.medians])
        if shown.shape == (2, 2):
            ratios = np.log(shown.clip(1e-9)) @ [-1, 1]
            return any((x[1] - x[0]) * self.row.estimate > 0 for x in (shown @ [-1, 1], ratios))
        return bool((shown.flat[1] - shown.flat[0]) * self.row.estimate > 0)


def _of_outcome(row: Finding, layout: Layout, question: Question, subject: Subject) -> str:
    asked, up = layout.contrast, row.estimate > 0
    what = {
        "": f"level of {row.feature} in {subject.cells}",
        ABSOLUTE: f"number of {subject.cells}",
    }.get(row.of, f"share of {subject.cells} among {subject.whole}")
    when = f" in {' over '.join(layout.tubes[::-1])}" * (len(layout.tubes) > 1)
    when += f" from {asked.start} to {asked.end}" * bool(asked.start)
    when += f" at {asked.at}" * bool(asked.at)
    if not row.is_significant:
        start = "The change in the" if asked.start else "The"
        return f"{start} {what}{when} shows no clear link with {asked.quantity or 'survival'}"
    start = f"{'A rise in the' if asked.start else 'A higher'} {what}{when} goes with"
    if not question.survival:
        return f"{start} {'higher' if up else 'lower'} {asked.quantity}"
    values = compared.outcome_values(subject.values, question)
    medians = _median_survival(values, question.survival, up, asked.until or "")
    return f"{start} {'shorter' if up else 'longer'} survival{medians}"


def _median_survival(values: np.ndarray, survival: Survival, up: bool, clock: str) -> str:
    """Of the two halves of the patients, if it leans as the test does."""
    _, _, halves = compared.halves(values, survival)
    upper, lower = map(compared.median_survival, halves)
    if not all(len(half.time) for half in halves) or upper == lower or (upper < lower) != up:
        return ""
    clock = clock if clock.lower() in _UNITS_OF_TIME else f"({clock})"
    first, second = (
        f"{number(x)} {clock}" if x < np.inf else "not reached" for x in (upper, lower)
    )
    return f": {first} in the upper half of patients, against {second} in the lower (medians)"
