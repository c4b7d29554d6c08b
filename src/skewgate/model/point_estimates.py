"""The kept draw that best stands for the rest, and how often cells are drawn together."""

import numpy as np

from skewgate.model.mixture import Draw
from skewgate.model.scores import contingency, total_f
from skewgate.settings import PointEstimate

# More draws than these barely change the choice, and the work is their square.
_MOST_CANDIDATES = 12


def binder_loss(table: np.ndarray) -> float:
    """The pairs of cells that one partition has together and the other apart."""
    rows, columns = table.sum(axis=1), table.sum(axis=0)
    return float((rows @ rows + columns @ columns) / 2 - (table**2).sum())


def variation_of_information(table: np.ndarray) -> float:
    """2 H(joint) − H(rows) − H(columns), in nats."""

    def entropy(counts: np.ndarray) -> float:
        shares = counts[counts > 0] / counts.sum()
        return float(-shares @ np.log(shares))

    return 2 * entropy(table) - entropy(table.sum(axis=1)) - entropy(table.sum(axis=0))


_LOSSES = {
    "f-measure": lambda table: -total_f(table),
    "binder": binder_loss,
    "vi": variation_of_information,
}


def best_draw(draws: list[Draw], method: PointEstimate = "f-measure") -> int:
    """The index of the point estimate."""
    if method == "map":
        return int(np.argmax([draw.log_posterior for draw in draws]))
    candidates = np.unique(np.linspace(0, len(draws) - 1, _MOST_CANDIDATES).astype(int))

    def loss(judge: Draw, candidate: Draw) -> float:
        shape = len(judge.counts), len(candidate.counts)
        return _LOSSES[method](contingency(judge.label, candidate.label, shape))

    losses = [
        np.mean(
            [loss(draws[judge], draws[candidate]) for judge in candidates if judge != candidate]
        )
        for candidate in candidates
    ]
    return int(candidates[np.argmin(losses)])


def share_together(labels: np.ndarray) -> np.ndarray:
    """The co-clustering matrix of some cells, from their labels as draws × cells."""
    together = np.zeros((labels.shape[1], labels.shape[1]), np.float32)
    for label in labels:
        together += label[:, None] == label
    return together / len(labels)
