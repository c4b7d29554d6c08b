"""How long a chain warms up: in rounds of one search and some sweeps, on growing subsets."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from skewgate.model.mixture import Draw

FIRST_SUBSET = 25_000
_GROWTH = 4
_ROUND = 12  # sweeps: enough for a search's new components to find their cells
_MOST_ROUNDS = 16  # on one subset
_STILL_MERGING = 0.9
_DEVIATIONS = 3.0
_NATS_A_CELL = 0.003  # a large sample can always buy a slightly better fit, and no cell moves
_GIVEN_ROUNDS = 8  # into which a warm-up of a given length is cut


@dataclass
class Progress:
    """A chain's subset, its log-likelihood and components after each round, and its end."""

    stage: int = 0
    levels: list[float] = field(default_factory=list)
    counts: list[int] = field(default_factory=list)
    ends: int | None = None
    settled: bool = False


class Schedule(NamedTuple):
    """What a chain does at each sweep. Nothing in it depends on the number of draws."""

    sizes: list[int]
    round: int
    warmup: int | None  # as the user gave it; else it ends when the chain has settled
    quotas: list[int]  # rounds on each subset, for a given length
    thin: int
    split_merge: bool

    def length(self, progress: Progress) -> int | None:
        return progress.ends if self.warmup is None else self.warmup

    def ends_a_round(self, sweeps: int, progress: Progress) -> bool:
        return progress.ends is None and bool(self.quotas) and sweeps % self.round == 0

    def searches_at(self, sweeps: int, progress: Progress) -> bool:
        return self.split_merge and sweeps > 0 and self.ends_a_round(sweeps, progress)

    def cuts_at(self, sweeps: int, progress: Progress) -> bool:
        return self.split_merge and sweeps + self.round == progress.ends

    def keeps(self, sweeps: int, progress: Progress) -> bool:
        length = self.length(progress)
        return length is not None and sweeps > length and (sweeps - length) % self.thin == 0

    def review(self, sweeps: int, progress: Progress, level: float, shape: tuple[int, ...]) -> None:
        """After a round: go on, take more cells, or end after one more round with no search.

        `shape` is components × markers. The chain has settled on a subset once two rounds
        together have gained no more than chance, and have not cut the components by a tenth.
        """
        levels = progress.levels = [*progress.levels, level]
        counts = progress.counts = [*progress.counts, shape[0]]
        limit = chance_gain(self.sizes[progress.stage], *shape)
        progress.settled = len(levels) > 1 and level - levels[-3:][0] < limit
        done = progress.settled and len(levels) > 2 and shape[0] > _STILL_MERGING * counts[-3]
        if (done and self.warmup is None) or len(levels) == self.quotas[progress.stage]:
            if progress.stage + 1 < len(self.sizes):
                progress.stage, progress.levels = progress.stage + 1, []
            else:
                progress.ends = sweeps + self.round


def chance_gain(cells: int, components: int, markers: int) -> float:
    """With p parameters, two draws of one posterior differ in log-likelihood by about √p."""
    parameters = components * (markers * (markers + 5) / 2 + 2)
    return max(_DEVIATIONS * parameters**0.5, _NATS_A_CELL * cells)


def still_rising(draws: list[Draw], thin: int) -> bool:
    """Whether the draws' log-likelihood rises faster than would have ended the warm-up."""
    first, *_, last = np.array_split([draw.log_likelihood for draw in draws], 4)
    limit = chance_gain(int(draws[-1].counts.sum()), *draws[-1].components.location.shape)
    sweeps_between = 3 / 4 * len(draws) * thin
    return bool(last.mean() - first.mean() > limit * max(1, sweeps_between / (2 * _ROUND)))


def plan(n: int, warmup: int | None, thin: int, split_merge: bool) -> Schedule:
    """In a given length, each subset gets half the rounds of the one before."""
    sizes = [n]
    while sizes[0] > 2 * FIRST_SUBSET:
        sizes.insert(0, max(sizes[0] // _GROWTH, FIRST_SUBSET))
    if warmup is None:
        return Schedule(sizes, _ROUND, None, [_MOST_ROUNDS] * len(sizes), thin, split_merge)
    length = max(_ROUND, warmup // _GIVEN_ROUNDS)
    rounds = warmup // length - 1
    if rounds < 1:
        return Schedule([n], length, warmup, [], thin, split_merge)
    sizes = sizes[-rounds:]
    shares = np.cumsum([0, *0.5 ** np.arange(len(sizes))])
    spare = np.diff(np.rint((rounds - len(sizes)) * shares / shares[-1])).astype(int)
    return Schedule(sizes, length, warmup, (1 + spare).tolist(), thin, split_merge)
