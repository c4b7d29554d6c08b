"""Making one cut, and keeping what is needed to draw it."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from skewgate.events.channels import Column
from skewgate.events.cleaning.cuts import METHODS, Border
from skewgate.events.cleaning.plan import Cleaning
from skewgate.events.defaults import is_shape
from skewgate.events.notes import Notes
from skewgate.events.prepared import Cut

FEWEST_EVENTS = 200
_BINS = 64
_ALARMING_SHARE = {"beads": 0.3, "debris": 0.6, "doublets": 0.3, "dead": 0.5}


def clean(
    step: Cleaning, columns: Sequence[Column], file: str, notes: Notes
) -> tuple[NDArray[np.bool_], Cut | None]:
    """Which of the events to remove. `columns` hold the step's channels."""
    name = "dead cells" if step.kind == "dead" else step.kind
    if len(columns[0]) < FEWEST_EVENTS:
        notes.add(f"`clean` needs {FEWEST_EVENTS} events, and removed no {name}.")
        return np.zeros(len(columns[0]), dtype=bool), None
    border = METHODS[step.method](columns, step.cofactor)
    if border.curve is not None:
        unwanted = border.y > np.interp(border.x, *border.curve)
    else:
        unwanted = border.x < border.at if border.side == "left" else border.x > border.at
    if border.doubt:
        notes.add(f"`clean` removed no {name}, because {border.doubt}.")
    if unwanted.mean() > _ALARMING_SHARE[step.kind]:
        notes.add(
            f"`clean` removed {unwanted.mean():.0%} of the events as {name}. Look at the cut in "
            "the report; if it is wrong, draw your own under `keep`.",
            subject=f"many {name}",
        )
    return unwanted, _drawn(border, step, name, file, int(unwanted.sum()))


def _drawn(border: Border, step: Cleaning, name: str, file: str, removed: int) -> Cut:
    (left, right), (bottom, top) = _span(border.x, border.at), _span(border.y, np.nan)
    counts, _, _ = np.histogram2d(
        np.clip(border.x, left, right),
        np.clip(border.y, bottom, top),
        _BINS,
        [(left, right), (bottom, top)],
    )
    if border.curve is not None:
        along = np.linspace(left, right, _BINS)
        outline = np.column_stack([along, np.interp(along, *border.curve)]).tolist()
    else:
        outline = [] if np.isnan(border.at) else [[border.at, bottom], [border.at, top]]
    channels = [c.antigen if c.is_stained and not is_shape(c) else c.name for c in step.channels]
    return Cut(
        name=name,
        file=file,
        events=len(border.x),
        removed=removed,
        axes=[title.format(*channels, last=channels[-1]) for title in border.titles],
        extent=[left, right, bottom, top],
        counts=counts.astype(int).tolist(),
        outline=outline,
        side=border.side,
    )


def _span(values: Column, line: float) -> tuple[float, float]:
    ends = [*np.quantile(values, [0.001, 0.999]), line]
    low, high = float(np.nanmin(ends)), float(np.nanmax(ends))
    margin = 0.03 * (high - low) or 1.0
    return low - margin, high + margin
