"""A marker's shift on its transformed scale, as a fold change in the instrument's units."""

import math
from typing import NamedTuple

import numpy as np

from skewgate.cohort.findings import Finding
from skewgate.events.transforms import Transform
from skewgate.report.compared import is_net, median, question_of, sides
from skewgate.report.style import number
from skewgate.study.designs import Layout

# Of the width of a scale's linear part. It is one count in mass cytometry, and a ratio to less than
# that is a ratio to noise.
_BACKGROUND = 0.2
_LEAST_BOUND = 2


class Fold(NamedTuple):
    """`value` is NaN where there is no ratio. It `is_bound` where one side is at background."""

    value: float
    low: float
    high: float
    is_bound: bool
    shift: tuple[float, ...]  # the estimate and its limits, as they were tested
    scale: str

    @property
    def times(self) -> str:
        """For a sentence that gives the direction, as in 13-fold. Empty if there is no ratio."""
        if math.isnan(self.value):
            return ""
        times = max(self.value, 1 / self.value)
        return "over " * self.is_bound + f"{number(times, digits=2 + (times < 1.1))}-fold"

    @property
    def in_words(self) -> str:
        if not self.is_bound and not math.isnan(self.value):
            return f"Fold change {number(self.value)} ({number(self.low)} to {number(self.high)})"
        value, low, high = self.shift
        shift = f"{number(value, signed=True)} ({number(low)} to {number(high)})"
        if self.scale == "none":
            return f"Difference {shift} in the files’ own units, whose scale is not known"
        shift += f" on the {self.scale} scale"
        if not self.is_bound:
            return f"Shift {shift}, too near background for a fold change"
        bound = f"{'over' if value > 0 else 'under'} {number(self.value, digits=2)}"
        return f"Fold change {bound}, as one side is at background; shift {shift}"


def fold_change(transform: Transform, level: float, shift: tuple[float, ...]) -> Fold:
    """Of a `shift`, with its limits, from a transformed `level`."""
    none = Fold(math.nan, math.nan, math.nan, False, shift, transform.kind)
    if transform.kind == "none" or not np.isfinite([level, shift[0]]).all():
        return none
    start, end, *limits = transform.inverse(level + np.array([0, *shift])).tolist()
    least = _background(transform)
    if min(start, end) > least:
        low, high = (max(limit, 0) / start for limit in limits)
        return none._replace(value=end / start, low=low, high=high)
    if max(start, end) < _LEAST_BOUND * least:
        return none
    return none._replace(value=max(end, least) / max(start, least), is_bound=True)


def fold_of(
    row: Finding, layout: Layout, medians: np.ndarray, transform: Transform, step: float = 1
) -> Fold:
    """Of a state marker's finding. `medians` has each sample's, on the scale of the test.

    Away from zero the level that a shift starts from does not matter. Near it, it is the median of
    the reference, or for a difference of changes the level that would have been reached without it.
    """
    question = question_of(row, layout)
    shift = tuple(step * value for value in (row.estimate, row.low, row.high))
    compared, _ = sides(row, layout, question, medians)
    columns = [column for side in compared for column in side.T]
    if is_net(layout) or not columns:
        level = median(medians[np.concatenate([part.samples[:, -1] for part in question.parts])])
    else:
        level = median(columns[0]) if len(columns) == 2 else median(columns[-1]) - shift[0]
    return fold_change(transform, level, shift)


def _background(transform: Transform) -> float:
    if transform.kind == "log":
        return 0.0
    far = 1e4 * max(transform.t, transform.cofactor)
    below, above, start, end = transform.forward([-1e-4, 1e-4, far, math.e * far])
    return float(_BACKGROUND * (end - start) * 2e-4 / (above - below))
