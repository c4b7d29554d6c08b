"""Figures written straight as SVG. A plotting library would cost more than all the report."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from html import escape
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from skewgate.events.transforms import Transform
from skewgate.report.style import GREY, INK, QUIET, Tick, marker_ticks, round_ticks

SIZE, LINE = 12, 15  # of ordinary text, and from one line of it to the next
_MARGIN = 6
_FONT = "Arial, Helvetica, sans-serif"
_MOST_LINES = 3  # of a label


class Axis(NamedTuple):
    low: float
    high: float
    ticks: list[Tick]
    title: str = ""


def linear_axis(values: ArrayLike, title: str, from_zero: bool = True) -> Axis:
    known = np.asarray(values, float)
    known = np.r_[known[np.isfinite(known)], [0.0] * from_zero]
    low, high = (known.min(), known.max()) if len(known) else (0, 1)
    high = high if high > low else low + 1
    margin = 0.04 * (high - low)
    return Axis(low - margin, high + margin, round_ticks(low - margin, high + margin, 6), title)


def scaled_axis(places: ArrayLike, transform: Transform, title: str) -> Axis:
    """For values that have been transformed. Its ticks are in their own units."""
    low, high, _, _ = linear_axis(places, title, from_zero=False)
    ticks = marker_ticks(transform, low, high)
    top = np.abs(transform.inverse([low, high])).max()
    powers = 10.0 ** (np.floor(np.log10(max(top, 1e-9))) - np.arange(8))
    finer: list[Tick] = []
    for value in [0, *np.outer([1, 5, 2, -1, -5, -2], powers).ravel()]:
        place = float(transform.forward([value])[0])
        if low <= place <= high and all(abs(place - x) > (high - low) / 10 for x, _ in finer):
            finer.append(Tick(place, f"{value:,.10g}".replace("-", "−")))
    # Over a decade or two, the powers of ten alone are too few to read a value from.
    return Axis(low, high, finer if len(finer) > 2 else ticks, title)


def width_of(text: str, size: float = SIZE, bold: bool = False) -> float:
    """In the widest of the usual fonts, since the reader's own will draw it."""

    def of_letter(letter: str) -> float:
        if letter in "mwMW%+−→↑↓@<>=…" or unicodedata.east_asian_width(letter) in "WF":
            return 1.0 if letter not in "+−↑↓<>=" else 0.84
        return 0.36 if letter in "fijlrtI.,:;’'()- " else 0.7 if letter.isupper() else 0.63

    return size * (1.13 if bold else 1) * sum(map(of_letter, text))


def wrapped(text: str, width: float, size: float = SIZE, bold: bool = False) -> list[str]:
    """As lines. A word that is longer than a line is broken."""
    lines, used = [""], 0.0
    for word in re.split(r"(?<= )(?!%)", " ".join(text.split())):
        for piece in [word] if width_of(word.strip(), size, bold) <= width else word:
            if used and used + width_of(piece.rstrip(), size, bold) > width:
                lines, used = [*lines, ""], 0
            lines[-1] += piece
            used += width_of(piece, size, bold)
    return [line.strip() for line in lines]


def label_lines(text: str, width: float, size: float = SIZE, bold: bool = False) -> list[str]:
    """A few lines. The middle is left out, since long names tend to differ at their ends."""
    lines = wrapped(text, width, size, bold)
    return lines if len(lines) <= _MOST_LINES else [*lines[: _MOST_LINES - 2], "…", lines[-1]]


class Canvas:
    """A figure that is filled from the top down. `bottom` is where its free part begins."""

    def __init__(self, width: float, title: str, subtitle: str = "") -> None:
        self.width, self.bottom, self.title = width, 0.0, title
        self._parts: list[str] = []
        self.paragraph(title, 13, INK, bold=True)
        self.paragraph(subtitle, SIZE)
        self.bottom += 8

    def add(self, tag: str, content: str = "", /, **attributes: object) -> None:
        """`content` is markup."""
        self._parts.append(f"<{tag}{_attributes(attributes)}>{content}</{tag}>")

    def group(self, first: int, **attributes: object) -> None:
        """Make one element of all that was added since there were `first`."""
        content = "".join(self._parts[first:])
        del self._parts[first:]
        self.add("g", content, **attributes)

    def __len__(self) -> int:
        return len(self._parts)

    def text(
        self,
        text: str,
        x: float,
        y: float,
        anchor: str = "start",
        size: float = SIZE,
        colour: str = INK,
        bold: bool = False,
        upright: bool = False,
    ) -> None:
        """`y` is the middle of the line."""
        self.add(
            "text",
            _as_text(text),
            transform=f"translate({x:.1f} {y:.1f})" + " rotate(-90)" * upright,
            y=0.35 * size,
            text_anchor=anchor,
            fill=colour,
            font_size=size,
            font_weight="bold" if bold else None,
        )

    def paragraph(
        self, text: str, size: float = 11, colour: str = QUIET, bold: bool = False
    ) -> None:
        for line in wrapped(text, self.width, size, bold) if text else []:
            self.text(line, 0, self.bottom + 0.65 * size, size=size, colour=colour, bold=bold)
            self.bottom += 1.3 * size

    def dot(self, x: float, y: float, colour: str, radius: float = 4, filled: bool = True) -> None:
        fill = colour if filled else "white"
        self.add("circle", cx=x, cy=y, r=radius, fill=fill, stroke=colour, stroke_width=1.3)

    def key(self, entries: Iterable[tuple[str, str]], hollow: Sequence[str] = ()) -> None:
        """A dot of each colour beside its name. Those in `hollow` are rings."""
        x = 0.0
        for name, colour in entries:
            lines = wrapped(name, self.width - 14)
            if x and x + 14 + width_of(name) > self.width:
                x, self.bottom = 0, self.bottom + LINE + 2
            self.dot(x + 5, self.bottom + 7, colour, filled=name not in hollow)
            for at, line in enumerate(lines):
                self.text(line, x + 14, self.bottom + 7 + LINE * at)
            x, self.bottom = x + 28 + width_of(name), self.bottom + LINE * (len(lines) - 1)
        self.bottom += (LINE + 6) * bool(x)

    def as_svg(self, simulated: bool) -> str:
        """A simulated study's figure says so, wherever it is pasted."""
        if simulated:
            self.paragraph("Simulated data")
        width, height = (math.ceil(side + 2 * _MARGIN) for side in (self.width, self.bottom))
        return (
            f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" '
            f'viewBox="{-_MARGIN} {-_MARGIN} {width} {height}" font-family="{_FONT}" role="img" '
            f'aria-label="{_as_text(self.title)}">'
            f'<rect x="{-_MARGIN}" y="{-_MARGIN}" width="{width}" height="{height}" fill="white"/>'
            + "\n".join(self._parts)
            + "</svg>\n"
        )


class Plot:
    """Two axes on a canvas. The `height` is that between them, and they take the room that is free.

    It spans the canvas, or else from `left` to `right`. `indent` is the least left margin.
    """

    def __init__(
        self,
        canvas: Canvas,
        across: Axis,
        up: Axis,
        height: float,
        span: tuple[float, float] | None = None,
        top: float | None = None,
        indent: float = 0,
    ) -> None:
        self.canvas, self.across, self.up = canvas, across, up
        start, end = span or (0, canvas.width)
        self.top = (canvas.bottom if top is None else top) + 4
        self.base = self.top + height
        title = label_lines(up.title, height + 30) if up.title else []
        labels = max((width_of(tick.label, 11) for tick in up.ticks), default=0)
        self.left, self.right = start + max(LINE * len(title) + labels + 12, indent), end - 12
        for at, line in enumerate(title):
            x = self.left - labels - 4 - LINE * (len(title) - at)
            canvas.text(line, x, self.top + height / 2, "middle", upright=True)
        self.end = self._draw_axes()
        canvas.bottom = max(canvas.bottom, self.end)

    def x(self, values: ArrayLike) -> np.ndarray:
        return _placed(values, self.across, self.left, self.right)

    def y(self, values: ArrayLike) -> np.ndarray:
        return _placed(values, self.up, self.base, self.top)

    def lines(
        self, xs: ArrayLike, ys: ArrayLike, colour: str, width: float = 1, opacity: float = 1
    ) -> None:
        """One through each row, which passes over missing values."""
        rows = zip(*np.broadcast_arrays(*np.atleast_2d(self.x(xs), self.y(ys))), strict=True)
        paths = ["L".join(_points(x, y)) for x, y in rows]
        self._stroke("".join(f"M{path}" for path in paths if "L" in path), colour, width, opacity)

    def dots(
        self, xs: ArrayLike, ys: ArrayLike, colour: str, size: float = 6, opacity: float = 1
    ) -> None:
        points = _points(*(own.ravel() for own in np.broadcast_arrays(self.x(xs), self.y(ys))))
        self._stroke("".join(f"M{x}h.01" for x in points), colour, size, opacity, "round")

    def box(self, xs: ArrayLike, ys: ArrayLike, colour: str, opacity: float = 1) -> None:
        (left, right), (top, base) = np.sort(self.x(xs)), np.sort(self.y(ys))
        area = {"x": left, "y": top, "width": right - left, "height": base - top}
        self.canvas.add("rect", **area, fill=colour, fill_opacity=opacity)

    def _stroke(
        self, path: str, colour: str, width: float, opacity: float = 1, cap: str | None = None
    ) -> None:
        if path:
            look = {"stroke_width": width, "stroke_opacity": opacity, "stroke_linecap": cap}
            self.canvas.add("path", d=path, fill="none", stroke=colour, **look)

    def _draw_axes(self) -> float:
        """And give where their labels end."""
        path, free = f"M{self.left:.1f} {self.top:.1f}V{self.base:.1f}H{self.right:.1f}", math.inf
        for place, label in sorted(self.up.ticks):
            y = float(self.y(place))
            path += f"M{self.left:.1f} {y:.1f}h{-4 if label else -2}"
            if label and y <= free:
                self.canvas.text(label, self.left - 6, y, "end", 11)
                free = y - 11
        for place, label in self.across.ticks:
            path += f"M{self.x(place):.1f} {self.base:.1f}v{4 if label else 2}"
        self._stroke(path, GREY, 1)
        end = self._label_across()
        for line in wrapped(self.across.title, self.right - self.left) if self.across.title else []:
            self.canvas.text(line, (self.left + self.right) / 2, end + 8, "middle")
            end += LINE
        return end + 6

    def _label_across(self) -> float:
        """Level if each word has room, and else upright. Any that still collide are left out."""
        ticks = [(float(self.x(at)), label) for at, label in sorted(self.across.ticks) if label]
        gap = min(
            [*np.diff([x for x, _ in ticks]), (self.right - self.left) / max(len(ticks), 1) * 1.3]
        )
        words = [word for _, label in ticks for word in label.split()]
        level = all(width_of(word, 11) <= gap - 4 for word in words)
        are_numbers = all(re.fullmatch(r"[−≤\d.,⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+", word) for word in words)
        depth, free = 0.0, -math.inf
        for x, label in ticks:
            reach = width_of(label, 11) / 2 + 3 if are_numbers else 6
            if x - reach < free:
                continue
            free = x + reach
            if level or are_numbers:
                lines = [label] if are_numbers else label_lines(label, gap - 4, 11)
                for at, line in enumerate(lines):
                    self.canvas.text(line, x, self.base + 12 + 13 * at, "middle", 11)
                depth = max(depth, 13 * len(lines))
            else:
                label = shortened(label, 22)
                self.canvas.text(label, x, self.base + 7, "end", 11, upright=True)
                depth = max(depth, width_of(label, 11))
        return self.base + 7 + depth


def shortened(text: str, most: int) -> str:
    """At most so many letters, without the middle ones."""
    return text if len(text) <= most else f"{text[: most // 2]}…{text[-((most - 1) // 2) :]}"


def _placed(values: ArrayLike, axis: Axis, start: float, end: float) -> np.ndarray:
    return start + (end - start) * (np.asarray(values, float) - axis.low) / (axis.high - axis.low)


def _points(xs: np.ndarray, ys: np.ndarray) -> list[str]:
    pairs = zip(xs.tolist(), ys.tolist(), strict=True)
    return [f"{x:.1f} {y:.1f}" for x, y in pairs if math.isfinite(x + y)]


def _as_text(text: str) -> str:
    """XML allows no control characters."""
    return escape("".join(letter if letter.isprintable() else " " for letter in text))


def _attributes(attributes: dict[str, object]) -> str:
    shown = {k: round(float(v), 2) if isinstance(v, float) else v for k, v in attributes.items()}
    return "".join(f' {k.replace("_", "-")}="{v}"' for k, v in shown.items() if v is not None)
