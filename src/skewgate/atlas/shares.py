"""How sure the count of a node is, in one sample."""

from typing import NamedTuple

import numpy as np
from scipy import special

from skewgate.atlas import tuning
from skewgate.atlas.labelling import Labels

_Z = 1.96


class Errors(NamedTuple):
    """For each node, in cells.

    `border` is the deviation that comes from where its borders lie. `lost` and `gained` are how far
    a wrong match could move it. `variance` is what differs from sample to sample, beyond the error
    of counting.
    """

    border: np.ndarray
    lost: np.ndarray
    gained: np.ndarray
    variance: np.ndarray


def count_errors(
    labels: Labels, holds: np.ndarray, parents: np.ndarray, cells: np.ndarray
) -> Errors:
    """For nodes that hold these branches. `parents` and `cells` are by branch.

    Another seed draws a border a little to one side, which moves its doubtful cells together. So
    that error grows with their number, and not with its root.
    """
    types = len(labels.between)
    inside, within = holds * cells.astype(float), cells.astype(float)
    bordering = np.zeros(len(holds))
    for split in reversed(range(len(labels.bordering))):
        sides, parent = types + 2 * split + np.arange(2), parents[types + 2 * split]
        shares = inside[:, sides] / within[sides].clip(1)
        bordering += np.abs(shares[:, 0] - shares[:, 1]) * labels.bordering[split]
        inside[:, parent] += inside[:, sides].sum(axis=1)
        within[parent] += within[sides].sum()
    share = np.where(cells[:types] < within[:types], 0, holds[:, :types]).astype(float)
    share = np.where(within[:types] > 0, inside[:, :types] / within[:types].clip(1), share)
    leaving = np.maximum(share[:, :, None] - share[:, None], 0)
    bordering += (leaving * labels.between).sum(axis=(1, 2))
    lost, gained = ((leaving * x).sum(axis=(1, 2)) for x in (labels.mistaken, labels.mistaken.T))
    own = inside[:, :types].sum(axis=1)
    rivals = (leaving * np.minimum(labels.mistaken.T / 0.05, within[:types])).sum(axis=(1, 2))
    variance = (
        bordering + lost * np.maximum(own - lost, 0) + gained * np.maximum(rivals - gained, 0)
    )
    # A whole cluster moves or none does, so a chance of one in twenty reaches the limit.
    return Errors(tuning.BORDER_DOUBT * bordering, np.minimum(lost / 0.05, own), rivals, variance)


def limits(cells: np.ndarray, total: np.ndarray, errors: Errors) -> np.ndarray:
    """The share and its 95 % limits, as 3 × nodes. NaN where the total is zero."""
    n = np.maximum(total, 1)
    share = cells / n
    least, most = special.betaincinv(
        cells + 0.5, np.maximum(n - cells, 0) + 0.5, [[0.025], [0.975]]
    )
    border = _Z * errors.border / n
    low = share - np.sqrt((share - least).clip(0) ** 2 + border**2 + (errors.lost / n) ** 2)
    high = share + np.sqrt((most - share).clip(0) ** 2 + border**2 + (errors.gained / n) ** 2)
    return np.where(total > 0, np.clip([share, low, high], 0, 1), np.nan)
