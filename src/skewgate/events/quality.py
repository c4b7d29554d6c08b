"""Signs, in the values themselves, that a sample is not what its settings assume."""

import hashlib
from collections.abc import Iterable
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from skewgate.events.channels import Column
from skewgate.events.copies import originals
from skewgate.events.notes import TRANSFORMED_TWICE, UNTRANSFORMED, Notes
from skewgate.events.plan import MarkerPlan
from skewgate.events.processed import LARGEST_DISPLAYED, LARGEST_TRANSFORMED
from skewgate.events.transforms import Transform

_SAMPLED = 50_000
_LARGEST_VALUE = 1e25
_WILD_SPREADS = 1e5
_FAR_SPREADS = 100
_FEWEST_TO_JUDGE = 100
_MANY_MARKERS = 0.2  # fewer that look linear may be meant so, as scatter is
_RANKED = 40  # events: enough that no two markers order them alike, too few for rounding to matter


def is_wild(values: Column) -> NDArray[np.bool_]:
    """Values that no detector could have measured beside the others, such as 1e30."""
    return (np.abs(values) > _LARGEST_VALUE) | _beyond(values, _WILD_SPREADS)


def check_markers(plan: MarkerPlan, values: NDArray[np.float64], notes: Notes) -> None:
    """Warn of what is odd in transformed events × markers."""
    first_with: dict[bytes, str] = {}
    first_ranked: dict[bytes, str] = {}
    named_copies = originals(plan.channels)
    plain: dict[str, Column] = {}
    squeezed, transformed = [], []
    for marker, channel, transform, column in zip(
        plan.markers, plan.channels, plan.transforms, values.T, strict=True
    ):
        twin = first_with.setdefault(hashlib.sha256(column.tobytes()).digest(), marker)
        if column.min() == column.max():
            notes.add(f"{marker} is constant, and separates nothing. Take it out of `markers`.")
            continue
        if twin != marker:
            notes.add(f"{twin} and {marker} are identical. Take one out of `markers`.")
        elif (ranks := _ranks(column)) and channel not in named_copies:
            twin = first_ranked.setdefault(ranks, marker)
            notes.extend(
                [f"{marker} repeats {twin} on another scale. Take one out of `markers`."]
                * (twin != marker)
            )
        if far := int(_beyond(column, _FAR_SPREADS).sum()):
            notes.add(
                f"{marker} has extreme values in {far:,} of the events. If they are artefacts, "
                "leave them out with a range under `keep`.",
                f"{marker} extreme",
            )
        if len(column) < _FEWEST_TO_JUDGE:
            continue
        if transform.kind == "none":
            plain[marker] = _thinned(column)
        elif not channel.decades:  # those were made linear here
            transformed.append(marker)
            squeezed += [marker] * _looks_transformed(
                transform.inverse(_thinned(column)), transform
            )
    if skewed := list(compress(plain, look_linear(plain.values()))):
        notes.add(
            f"The values of {', '.join(skewed)} look untransformed: most are squeezed against the "
            "bottom of a long range. Set `transform`, for instance to {kind: arcsinh, cofactor: "
            "256} for fluorescence or to arcsinh for mass cytometry.",
            UNTRANSFORMED if len(skewed) >= _MANY_MARKERS * len(plan.markers) else "",
        )
    if squeezed and 4 * len(squeezed) >= 3 * len(transformed):
        notes.add(
            f"The values of {', '.join(squeezed)} look transformed twice: the file seems to hold "
            "transformed values already. If so, set `transform: none`.",
            TRANSFORMED_TWICE,
        )


def is_overcompensated(measured: Column, compensated: Column) -> bool:
    """Whether the events that lost the most signal end far under zero, as after two corrections."""
    measured, compensated = _thinned(measured), _thinned(compensated)
    if len(measured) < _FEWEST_TO_JUDGE:
        return False
    removed = measured - compensated
    most = removed >= np.quantile(removed, 0.9)
    typical = np.median(removed[most])
    noise = np.subtract(*np.quantile(measured, [0.25, 0.05]))
    return bool(typical > 5 * noise > 0 and np.median(compensated[most]) < -0.7 * typical)


def _thinned(values: Column) -> Column:
    return values[:: len(values) // _SAMPLED + 1]


def _ranks(values: Column) -> bytes:
    """The order of a few events, which a transform keeps; nothing if many are tied or in order."""
    few = values[:: len(values) // _RANKED + 1]
    order = np.argsort(few, kind="stable")
    is_telling = len(np.unique(few)) >= _RANKED // 3 and (np.diff(order) < 0).sum() > _RANKED // 10
    return order.tobytes() if is_telling else b""


def _beyond(values: Column, spreads: float) -> NDArray[np.bool_]:
    # Distinct values give a spread even to a channel that is nearly all zeros.
    sample = _thinned(values)
    levels = np.unique(sample[np.abs(sample) <= _LARGEST_VALUE])
    trimmed = len(levels) // 100 + 1
    if len(levels) < 8:
        return np.zeros(len(values), dtype=bool)
    low, high = levels[trimmed], levels[-1 - trimmed]
    return (values < low - spreads * (high - low)) | (values > high + spreads * (high - low))


def look_linear(columns: Iterable[Column]) -> list[bool]:
    """Which markers look untransformed.

    The sure sign is that most values lie at the bottom of a long range. A plot's scale can mimic
    the weaker ones in a marker or two, so those count only if most markers show some sign.
    """
    sure, weak = [], []
    for values in columns:
        low, middle, high = np.quantile(np.unique(values), [0.01, 0.5, 0.99])
        sure.append(bool(high > 50 and high - middle > 8 * (middle - low)))
        is_light = low < -LARGEST_TRANSFORMED and high > max(LARGEST_DISPLAYED, -8 * low)
        is_ions = high > 50 and low >= -1 and np.median(values) <= 1
        weak.append(bool(sure[-1] or is_light or is_ions))
    return weak if 2 * sum(weak) > len(weak) else sure


def _looks_transformed(values: Column, transform: Transform) -> bool:
    """Whether untransformed values have the range of a transform's output or of a display scale."""
    low, middle, high = np.quantile(values, [0.01, 0.5, 0.99])
    if transform.kind == "arcsinh" and high < 12:
        return transform.cofactor >= 2
    return bool(high < 12 or (high <= 4096 and low >= 0 and high < 4 * middle and middle > 100))
