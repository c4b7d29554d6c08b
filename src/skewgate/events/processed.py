"""Whether another program has transformed or compensated an FCS file, whose keywords seldom say."""

import numpy as np
from numpy.typing import NDArray

from skewgate.events import defaults
from skewgate.events.channels import Channel
from skewgate.events.fcs import FcsFile
from skewgate.events.fcs_text import number
from skewgate.events.source import Source

_FEWEST_EVENTS = 100
LARGEST_TRANSFORMED = 16  # arcsinh of 2^22 with a cofactor of 1; logicle and log stay lower
LARGEST_DISPLAYED = 4500  # flowWorkspace's biexponential scale ends a little above 4096
_BRIGHTEST_SHARE = 0.02
_FEWEST_BRIGHT = 20
_CLEAR_SPILL = 3  # in widths of the receiving channel's noise
_ABSENT, _PRESENT = 0.4, (0.6, 1.5)  # the spill that is seen, over the matrix's


def transformed_channels(source: Source) -> set[int]:
    """The stains whose stored values are on a transformed scale, by index."""
    if not isinstance(source, FcsFile):
        return set()
    reasons = defaults.reasons_left_out(source, None)
    signals = [
        channel
        for channel, reason in reasons.items()
        if reason not in (defaults.BOOKKEEPING, defaults.SHAPE)
        and not source.holds_integers(channel.index)
    ]
    declared = {channel.index for channel in signals if _flowcore_says_so(source, channel)}
    # One narrow channel may be an empty one, so unless flowCore has been at work, all must agree.
    markers = [channel for channel in signals if not reasons[channel]]
    if not markers or source.events < _FEWEST_EVENTS:
        return declared
    narrow = {c.index for c in signals if not c.was_log and _is_narrow(source.preview[:, c.index])}
    dim_by_nature = "macsquant" in source.keywords.get("$CYT", "").lower()
    is_touched = _is_custom(source) and not any(defaults.is_mass(source, c) for c in markers)
    if (is_touched or all(c.index in narrow for c in markers)) and not dim_by_nature:
        return declared | narrow
    return declared


def _is_custom(source: FcsFile) -> bool:
    """flowCore writes `custom` after any transform. Its `applied` means only $PnE."""
    return source.keywords.get("TRANSFORMATION", "").lower() == "custom"


def _flowcore_says_so(source: FcsFile, channel: Channel) -> bool:
    """It also records each channel's range after the transform."""
    if not _is_custom(source):
        return False
    top = number(source.keywords.get(f"FLOWCORE_$P{channel.index + 1}RMAX")) or channel.range
    is_mass = defaults.is_mass(source, channel)  # whose range is that of its counts
    return 0 < top <= (LARGEST_TRANSFORMED if is_mass else LARGEST_DISPLAYED)


def _is_narrow(values: NDArray[np.float64]) -> bool:
    finite = values[np.isfinite(values)]
    return bool(len(finite)) and np.abs(finite).max() <= LARGEST_TRANSFORMED


def lacks_spillover(values: NDArray[np.float64], matrix: NDArray[np.float64]) -> bool:
    """Whether events × channels show none of the spillover that the matrix describes.

    Before compensation, no cell that is bright in one dye can be dark in a detector that the dye
    spills into. A cell may be brighter there, by its own stain, and that tells nothing.
    """
    values = values[np.isfinite(values).all(axis=1)]
    if len(values) < _FEWEST_EVENTS:
        return False
    floor, dim = np.quantile(values, [0.05, 0.25], axis=0)
    count = max(int(_BRIGHTEST_SHARE * len(values)), _FEWEST_BRIGHT)
    absent = present = 0
    for dye, amounts in enumerate((values @ np.linalg.pinv(matrix)).T):
        bright = np.argpartition(amounts, -count)[-count:]
        expected = np.median(amounts[bright]) * matrix[dye]
        clear = (expected > _CLEAR_SPILL * (dim - floor)) & (dim > floor)
        clear[dye] = False
        seen = np.median(values[bright], axis=0)[clear]
        absent += int((seen < _ABSENT * expected[clear]).sum())
        excess = (seen - dim[clear]) / expected[clear]
        present += int(((excess > _PRESENT[0]) & (excess < _PRESENT[1])).sum())
    return absent > 2 * present
