"""Which markers an atlas is made on, where patients' panels or transforms differ."""

from collections import Counter
from collections.abc import Iterable
from statistics import median

from skewgate.cuts.rules import find_marker


def shared_markers(panels: Iterable[list[str]]) -> list[str]:
    """The markers of every panel, in the spelling and the order of the commonest one."""
    counts = Counter(map(tuple, panels))
    commonest = min(counts, key=lambda panel: (-counts[panel], panel))
    return [m for m in commonest if all(find_marker(m, list(panel)) for panel in counts)]


def are_enough(shared: int, panel_sizes: Iterable[int]) -> bool:
    """Types made on under half of a usual panel, or on one marker of several, would mislead."""
    usual = median(panel_sizes)
    return shared >= max(usual / 2, min(usual, 2))
