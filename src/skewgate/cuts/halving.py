"""Whether a cut runs through the middle of cells that are of another lineage than its positives."""

import numpy as np

from skewgate.cuts import tuning
from skewgate.model.histograms import two_means

_HALVED = 0.25  # of a population lies on each side
_LARGE = 0.2  # of the cells on the positive side come from it
_PLAIN = 0.75  # of a population have a sign
_OTHER_MARKERS = 2  # in whose signs two lineages differ


def halves_another_lineage(
    marker: int, positive: np.ndarray, clustered: int, population: np.ndarray, values: np.ndarray
) -> bool:
    """`positive` is cells × markers, and `values` are those of the one `marker`.

    A cut through a continuum halves cells that are like their neighbours but for this marker.
    """
    sizes = np.bincount(population)
    shares = np.transpose([np.bincount(population, x) for x in positive.T]) / sizes.clip(1)[:, None]
    own, others = (
        shares[:, marker],
        np.delete(shares[:, :clustered], [marker] * (marker < clustered), 1),
    )
    plain = np.flatnonzero((own > _PLAIN) & (sizes * own >= tuning.MOST_SUNK * len(values)))
    halved = (np.abs(own - 0.5) < 0.5 - _HALVED) & (sizes * own > _LARGE * (sizes @ own))
    for each in np.flatnonzero(halved) if len(plain) else []:
        unlike = (np.abs(others[plain] - others[each]) > 0.4).sum(axis=1) >= _OTHER_MARKERS
        counts, edges = np.histogram(values[population == each], 100)
        if unlike.all() and two_means(edges[1:], counts)[1] < tuning.TWO_CLASSES:
            return True
    return False
