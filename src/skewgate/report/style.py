"""How colours, numbers and marker axes look, in the page and in the figures alike."""

import math
import re
from typing import NamedTuple

import numpy as np

from skewgate.cohort.visits import Visit
from skewgate.events.transforms import Transform

INK, QUIET, GREY, AMBER = "#1d2733", "#5b6673", "#8a94a0", "#8a4b00"
# Okabe and Ito's colours, then Paul Tol's: both sets were made for colour-blind readers. No set
# stays distinct for ever, so the plots also write each population's id on it.
COLOURS = (
    "#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#332288", "#999933",
    "#882255", "#44aa99", "#663333", "#aa4499", "#ddcc77", "#225522", "#ee8866", "#555555",
)  # fmt: skip
_SUPERSCRIPT = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


class Tick(NamedTuple):
    """A place on a transformed axis. A minor tick has no label."""

    position: float
    label: str


def colour(index: int) -> str:
    """The colour of a patient's population, which keeps its index at every visit."""
    return COLOURS[index % len(COLOURS)]


def number(value: float, signed: bool = False, digits: int = 3) -> str:
    """A number to read, with a true minus sign. A missing one is a dash."""
    if not math.isfinite(value):
        return "–"
    decimals = digits - 1 - int(f"{value:.{digits - 1}e}".split("e")[1]) if value else 0
    sign = "+" if signed and value else ""
    if not -9 < decimals < 9:
        return f"{value:{sign}.1e}".replace("-", "−")
    return f"{value + 0.0:{sign},.{max(decimals, 0)}f}".replace("-", "−")


def p_value(p: float) -> str:
    """A p value as journals print it."""
    return "< 0.001" if p < 0.001 else number(p, digits=2)


def signs(markers: str) -> str:
    """Set the minus of CD45RA- as a true minus, and leave the hyphen of HLA-DR."""
    return re.sub(r"-(?=\s|$)", "−", markers)


def visit_label(visit: Visit) -> str:
    """What tells a sample from the patient's others."""
    return f"{visit.time} {visit.tube}".strip()


def marker_ticks(transform: Transform, low: float, high: float) -> list[Tick]:
    """Ticks in the instrument's units, for an axis that spans these transformed values."""
    first, middle, last = transform.inverse(np.linspace(low, high, 3))
    if abs(middle - (first + last) / 2) > 0.2 * (last - first):
        ticks = _decade_ticks(transform, first, last, least_gap=(high - low) / 11)
        if sum(bool(tick.label) for tick in ticks) > 1:
            return ticks
    return [Tick(float(transform.forward([x])[0]), label) for x, label in round_ticks(first, last)]


def round_ticks(low: float, high: float, most: int = 8) -> list[Tick]:
    """At the multiples of 1, 2 or 5 times a power of ten, with at most so many steps."""
    if not 0 < high - low < math.inf:
        return []
    power = 10.0 ** math.floor(math.log10((high - low) / most))
    step = next(power * x for x in (1, 2, 5, 10, 20) if (high - low) / (power * x) <= most * 1.001)
    values = step * np.arange(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)
    return [Tick(x, f"{x + 0.0:,.10g}".replace("-", "−")) for x in values.tolist()]


def _decade_ticks(transform: Transform, first: float, last: float, least_gap: float) -> list[Tick]:
    top = math.ceil(math.log10(max(abs(first), abs(last))))
    labels = {0.0: "0"}
    # From the top down, so that the decades which crowd around zero are the ones left out.
    for power in range(top, top - 9, -1):
        decade = f"{10**power:g}" if 0 <= power < 2 else "10" + str(power).translate(_SUPERSCRIPT)
        labels |= {10.0**power: decade, -(10.0**power): f"−{decade}"}
        labels |= {sign * step * 10.0**power: "" for step in range(2, 10) for sign in (1, -1)}
    values = np.array([value for value in labels if first <= value <= last])
    ticks: list[Tick] = []
    for value, position in zip(values, transform.forward(values).tolist(), strict=True):
        label = labels[value]
        gap = least_gap if label else least_gap / 14
        if all(abs(position - t.position) >= gap for t in ticks if t.label or not label):
            ticks.append(Tick(position, label))
    return sorted(ticks)
