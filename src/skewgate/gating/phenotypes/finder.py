"""The cells of each phenotype, with their probabilities and the draws of its share."""

from typing import NamedTuple

import numpy as np
from scipy import special

from skewgate.gating.merging.leaves import Subsample
from skewgate.gating.phenotypes.rules import Phenotype
from skewgate.gating.phenotypes.thresholds import find_threshold, one_sided
from skewgate.gating.tracking.memory import Threshold, Thresholds

_THRESHOLD_DRAWS = 20
_LEAST_ON_A_SIDE = 0.02
_LEAST_OF_A_CONTINUUM = 0.25
_LEAST_TAIL = 20
_TOWARDS_THE_CLASS = 0.4
_MOST_IN_A_NAME = 6


class Term(NamedTuple):
    """One marker's condition. `within` is the cells that its threshold was found among."""

    marker: int
    positive: bool
    threshold: Threshold
    within: tuple[str, ...]

    def holds(self, values: np.ndarray, errors: float = 0.0) -> np.ndarray:
        limit = self.threshold.value + errors * self.threshold.error
        return (values[:, self.marker] > limit) == self.positive

    def probability(self, values: np.ndarray) -> np.ndarray:
        if self.threshold.error == 0:
            return self.holds(values).astype(np.float32)
        above = (values[:, self.marker] - self.threshold.value) / self.threshold.error
        return special.ndtr(above if self.positive else -above).astype(np.float32)


class Finder:
    """Keeps a patient's thresholds, and finds on this sample those that are still missing."""

    def __init__(
        self,
        values: np.ndarray,
        subsample: Subsample,
        markers: list[str],
        known: Thresholds,
        given: dict[str, float],
        rng: np.random.Generator,
    ) -> None:
        self.values, self.subsample, self.markers, self.given, self.rng = (
            values,
            subsample,
            markers,
            given,
            rng,
        )
        # A marker with a single mode so far may gain its positive cells at this visit.
        self.found = {key: known[key] for key in known if np.isfinite(known[key].value)}
        for index, marker in enumerate(markers):
            if (marker, ()) not in self.found:
                threshold = self._find(index, []) or known.get((marker, ()))
                self.found[marker, ()] = threshold or one_sided(values[:, index])

    def prefer_own_valleys(self) -> None:
        """For a sample that earlier visits say little about. With no valley, theirs stand."""
        self.found = {key: self.found[key] for key in self.found if not key[1]}
        for index, marker in enumerate(self.markers):
            own = self._find(index, [])
            if own and own.depth:
                self.found[marker, ()] = own

    def _find(self, marker: int, terms: list[Term]) -> Threshold | None:
        chosen, fitted = (meeting(terms, values) for values in (self.values, self.subsample.values))
        subsample = Subsample(
            self.subsample.values[fitted, marker], *(field[fitted] for field in self.subsample[1:])
        )
        return find_threshold(self.values[chosen, marker], subsample, self.rng)

    def term(self, name: str, positive: bool, before: list[Term]) -> Term:
        """With the threshold of the narrowest gate above it that has cells on both sides."""
        marker = self.markers.index(name)
        if name in self.given:
            return Term(marker, positive, Threshold(self.given[name]), ())
        term = Term(marker, positive, self.found[name, ()], ())
        for depth in range(1, len(before) + 1):
            within = tuple(self.markers[t.marker] + "-+"[t.positive] for t in before[:depth])
            if (name, within) not in self.found:
                self.found[name, within] = self._refined(term, before[:depth])
            if self.found[name, within] != term.threshold:
                term = Term(marker, positive, self.found[name, within], within)
        return term

    def _refined(self, inherited: Term, gate: list[Term]) -> Threshold:
        """The gate's own threshold, if its cells have one; else the inherited, clear of tails."""
        column, limit = self.values[:, inherited.marker], inherited.threshold
        cells, own = column[meeting(gate, self.values)], self._find(inherited.marker, gate)
        root = self.found[self.markers[inherited.marker], ()]
        if own and (_same_classes(cells, own, limit) or _same_classes(cells, own, root)):
            return own
        positive = np.sum(cells > limit.value) < len(cells) / 2
        few, everywhere = (x[(x > limit.value) == positive] for x in (cells, column))
        if len(few) < _LEAST_TAIL:
            return limit
        # A tail thins out just past the threshold; a true minority lies where its class does.
        moved = limit.value + _TOWARDS_THE_CLASS * (np.median(everywhere) - limit.value)
        is_tail = np.mean((few > moved) == positive) < 0.3
        return limit._replace(value=float(moved)) if is_tail else limit

    def resolve(self, phenotypes: list[Phenotype]) -> dict[str, list[Term]]:
        """Each phenotype's terms after its ancestors'. The clearest marker gates first."""
        terms: dict[str, list[Term]] = {"": []}
        for phenotype in phenotypes:
            own = list(terms[phenotype.parent])
            for name in sorted(
                phenotype.terms, key=lambda name: (-self.found[name, ()].depth, name)
            ):
                own.append(self.term(name, phenotype.terms[name], own))
            terms[phenotype.name] = own
        return terms

    def describe(self, median: np.ndarray) -> str:
        """A name such as CD3+ CD4+ CD45RA-, from the markers with the deepest valleys."""
        terms = [self.term(name, True, []) for name in self.markers]
        terms = [term for term in terms if np.isfinite(term.threshold.value)] or terms
        signs = {term.marker: bool(term.holds(median[None])[0]) for term in terms}
        terms.sort(key=lambda term: (not signs[term.marker], -term.threshold.depth))
        shown = sorted(term.marker for term in terms[:_MOST_IN_A_NAME])
        return " ".join(self.markers[marker] + "-+"[signs[marker]] for marker in shown)


def _same_classes(cells: np.ndarray, own: Threshold, inherited: Threshold) -> bool:
    """Whether `own` parts the inherited negatives from the positives, and not dim from bright."""
    if np.isinf(inherited.value):
        return True
    below, above = cells[cells <= own.value], cells[cells > own.value]
    # With no valley, only a true continuum may overrule one: two means also cut into a long tail.
    least = _LEAST_OF_A_CONTINUUM if inherited.depth and not own.depth else _LEAST_ON_A_SIDE
    if min(len(below), len(above)) < least * len(cells):
        return False
    return bool(np.median(below) < inherited.value < np.median(above))


def meeting(terms: list[Term], values: np.ndarray, errors: np.ndarray | None = None) -> np.ndarray:
    """The cells that meet every term, each marker's threshold moved by its `errors`."""
    chosen = np.ones(len(values), bool)
    for term in terms:
        chosen &= term.holds(values, 0.0 if errors is None else errors[term.marker])
    return chosen


class Phenotyping(NamedTuple):
    """`label` is each cell's most specific phenotype, or −1. Draws are shares of the parent."""

    label: np.ndarray
    probabilities: np.ndarray
    cells: np.ndarray
    parent_cells: np.ndarray
    draws: np.ndarray


def apply_phenotypes(
    values: np.ndarray,
    phenotypes: list[Phenotype],
    terms: dict[str, list[Term]],
    shape: tuple[int, int],
    rng: np.random.Generator,
) -> Phenotyping:
    """Draws are Jeffreys' posterior of the count, at thresholds drawn within their errors."""
    count = len(phenotypes)
    label, probabilities = np.full(len(values), -1), np.ones((len(values), count), np.float32)
    errors = rng.standard_normal((_THRESHOLD_DRAWS // 2, values.shape[1]))
    moves = [None, *errors, *-errors]
    counts = {
        name: np.array([meeting(own, values, move).sum() for move in moves])
        for name, own in terms.items()
    }
    cells, parents = (
        np.reshape(
            [counts[getattr(phenotype, key)] for phenotype in phenotypes], (count, len(moves))
        )
        for key in ("name", "parent")
    )
    for index in sorted(
        range(count), key=lambda at: (len(terms[phenotypes[at].name]), -cells[at, 0])
    ):
        label[meeting(terms[phenotypes[index].name], values)] = index
        for term in terms[phenotypes[index].name]:
            probabilities[:, index] *= term.probability(values)
    which = 1 + np.arange(shape[0] * shape[1]).reshape(shape) % _THRESHOLD_DRAWS
    # Evenly spaced levels, shuffled, keep simulation noise out of the limits.
    levels = (1 + rng.permutation(which.size).reshape(*shape, 1)) / (which.size + 1)
    draws = special.betaincinv(cells.T[which] + 0.5, (parents - cells).T[which] + 0.5, levels)
    return Phenotyping(label, probabilities, cells[:, 0], parents[:, 0], draws)
