"""Each marker's threshold in one sample, and within the gates that phenotypes name."""

from typing import NamedTuple

import numpy as np

from skewgate.cuts import tuning
from skewgate.cuts.brightness import (
    Scale,
    above_noise,
    counted_markers,
    is_among_positives,
    is_signal,
    undivided,
)
from skewgate.cuts.carrying import carried, shared
from skewgate.cuts.divides import Stain, continuum, divides
from skewgate.cuts.groups import Grouped
from skewgate.cuts.members import Term, meeting
from skewgate.cuts.rules import Phenotype
from skewgate.cuts.threshold import Basis, Threshold, Thresholds

_MOST_IN_A_NAME = 6
_WITH_TRUE_ZERO = ("arcsinh", "logicle")


class Panel(NamedTuple):
    """A sample's `values` (cell, marker), the clustered markers first, and each one's transform."""

    values: np.ndarray
    markers: list[str]
    transforms: list[str]
    grouped: Grouped


class Earlier(NamedTuple):
    """The patient's thresholds so far, and how far the populations around each have moved."""

    thresholds: Thresholds
    shifts: dict[tuple[str, tuple[str, ...]], float]
    same_visit: bool = False


class Finder:
    """Carries a patient's thresholds on to this sample, and finds those that are missing."""

    def __init__(
        self, panel: Panel, earlier: Earlier, given: dict[str, float], rng: np.random.Generator
    ) -> None:
        self.panel, self.earlier, self.given = panel, earlier, given
        self.seed = int(rng.integers(1 << 62))
        self.clustered = panel.grouped.groups.shape[1] - 1
        self.counted = counted_markers(panel.values, panel.transforms).tolist()
        stains = [self._stain(marker) for marker in range(len(panel.markers))]
        found = [self._divides(stain) for stain in stains]
        self.scales = self._scales(stains, found)
        self.found: Thresholds = {}
        for name, stain, scale, own in zip(panel.markers, stains, self.scales, found, strict=True):
            own = [t for t in own if is_signal(t, stain, scale)]
            own = [t for t in own if not is_among_positives(t, stain, scale)]
            own = own or [undivided(stain, scale)]
            self.found[name, ()] = self._carried((name, ()), own, stain) or own[0]

    def resolve(self, phenotypes: list[Phenotype]) -> dict[str, list[Term]]:
        """Each phenotype's terms after its ancestors'. The clearest marker gates first."""

        def unclear(name: str) -> tuple[float, bool, str]:
            threshold = self.found[name, ()]
            return -threshold.depth, not threshold.divides, name

        terms: dict[str, list[Term]] = {"": []}
        for phenotype in phenotypes:
            own = list(terms[phenotype.parent])
            for name in sorted(phenotype.terms, key=unclear):
                own.append(self.term(name, phenotype.terms[name], own))
            terms[phenotype.name] = own
        return terms

    def term(self, name: str, positive: bool, before: list[Term]) -> Term:
        """With the threshold of the narrowest gate above it that has one of its own."""
        marker = self.panel.markers.index(name)
        if name in self.given:
            return Term(marker, positive, Threshold(self.given[name], basis=Basis.GIVEN), ())
        term = Term(marker, positive, self.found[name, ()], ())
        for depth in range(1, len(before) + 1):
            gate = before[:depth]
            within = tuple(self.panel.markers[t.marker] + "-+"[t.positive] for t in gate)
            if (name, within) not in self.found:
                self.found[name, within] = self._within(term, gate, within)
            if self.found[name, within].value != term.threshold.value:
                term = Term(marker, positive, self.found[name, within], within)
        return term

    def describe(self, median: np.ndarray) -> str:
        """A name such as CD3+ CD4+ CD45RA-, from the markers with the deepest valleys."""
        markers = self.panel.markers
        terms = [self.term(name, True, []) for name in markers[: self.clustered]]
        signs = {term.marker: bool(term.holds(median[None])[0]) for term in terms}
        telling = [
            t
            for t in terms
            if t.threshold.divides or (signs[t.marker] and np.isfinite(t.threshold.value))
        ]
        terms = telling or terms
        terms.sort(key=lambda term: (not signs[term.marker], -term.threshold.depth))
        shown = sorted(term.marker for term in terms[:_MOST_IN_A_NAME])
        return " ".join(markers[marker] + "-+"[signs[marker]] for marker in shown)

    def among(self, marker: int, chosen: np.ndarray, outer: Threshold) -> Threshold:
        """The threshold within the `chosen` cells, which lie in a gate that has the `outer` one."""
        if outer.basis == Basis.ALL_POSITIVE:  # a valley here parts only bright from dim
            return outer
        own = self._own(marker, self._stain(marker, chosen), outer)
        # With the usual background, a higher valley only parts bright cells from dim ones.
        raised = (outer.negative + outer.value) / 2
        fitting = (t for t in own if t.divides and (t.value < outer.value or t.negative > raised))
        return next(fitting, outer)

    def _stain(self, marker: int, chosen: np.ndarray | bool = True) -> Stain:
        column = self.panel.values[:, marker]
        chosen = chosen & np.isfinite(column)
        rows, weight, groups = self.panel.grouped.among(chosen)
        group = groups[:, min(marker, self.clustered)]
        return Stain(
            column if chosen.all() else column[chosen],
            column[rows],
            weight,
            group,
            groups[:, -1],
            self.counted[marker],
        )

    def _divides(self, stain: Stain) -> list[Threshold]:
        # A stream of its own, so that naming another phenotype moves no threshold.
        return divides(stain, np.random.default_rng(self.seed))

    def _scales(self, stains: list[Stain], found: list[list[Threshold]]) -> list[Scale]:
        """Each marker's scale, from the clustered markers that share its transform and divide."""
        transforms = self.panel.transforms
        bare = [
            Scale(any(kind in transform for kind in _WITH_TRUE_ZERO)) for transform in transforms
        ]
        best = {}
        for marker in range(self.clustered):
            for t in found[marker]:
                if marker not in best and is_signal(t, stains[marker], bare[marker]):
                    best[marker] = t.negative, t.value, t.positive
        scales = []
        for marker, (scale, stain) in enumerate(zip(bare, stains, strict=True)):
            reach = np.abs(stain.values).max(initial=0)
            peers = [
                levels
                for other, levels in best.items()
                if other != marker
                and transforms[other] == transforms[marker]
                # A table's columns may be in units of their own.
                and (scale.true_zero or reach / 20 < abs(levels[2]) < reach * 20)
            ]
            scales.append(Scale(scale.true_zero, *np.median(peers, axis=0)) if peers else scale)
        return scales

    def _carried(
        self, key: tuple[str, tuple[str, ...]], own: list[Threshold], stain: Stain
    ) -> Threshold | None:
        earlier = self.earlier.thresholds.get(key)
        if earlier is None:
            return None
        if self.earlier.same_visit:
            return shared(earlier, own, stain.values)
        # No ions read zero at every visit, so a population's move says nothing of the axis.
        shift = 0.0 if stain.counted else self.earlier.shifts.get(key, np.nan)
        return carried(earlier, shift, own, stain)

    def _within(self, inherited: Term, gate: list[Term], within: tuple[str, ...]) -> Threshold:
        """The gate's own threshold, if its cells have one; else the inherited, clear of tails."""
        marker, name = inherited.marker, self.panel.markers[inherited.marker]
        stain, limit = self._stain(marker, meeting(gate, self.panel.values)), inherited.threshold
        own = self._own(marker, stain, limit)
        before, outer = (
            self.earlier.thresholds.get((name, key)) for key in (within, inherited.within)
        )
        if before and outer and not self.earlier.same_visit:
            if before.value == outer.value and not own:
                return limit
            # It has moved as the threshold outside the gate has.
            shift = (
                limit.value - outer.value
                if np.isfinite([limit.value, outer.value]).all()
                else np.nan
            )
            return carried(before, shift, own, stain)
        kept = self._carried((name, within), own, stain)
        if kept or own:
            return kept or own[0]
        return self._inherited(marker, stain, limit)

    def _own(self, marker: int, stain: Stain, limit: Threshold) -> list[Threshold]:
        """A gate's own thresholds that part the same two classes as the outer `limit`."""
        own = [
            t
            for t in self._divides(stain)
            if is_signal(t, stain, self.scales[marker]) and self._agrees(t, marker, stain, limit)
        ]
        enough = len(stain.values) >= tuning.LEAST_FOR_NOISE
        if not own and limit.basis == Basis.ABOVE_NOISE and enough:
            noise = above_noise(stain)._replace(doubt=limit.doubt)
            own = [noise] if noise.negative < limit.value else []
        return own

    def _inherited(self, marker: int, stain: Stain, limit: Threshold) -> Threshold:
        spread = continuum(stain)
        if spread and limit.divides and self._agrees(spread, marker, stain, limit):
            return spread._replace(doubt=limit.doubt)
        return _clear_of_tails(limit, stain.values, self.panel.values[:, marker])

    def _agrees(self, own: Threshold, marker: int, stain: Stain, limit: Threshold) -> bool:
        others = limit, self.found[self.panel.markers[marker], ()]
        return any(_same_classes(own, other, stain, self.scales[marker]) for other in others)


def _same_classes(own: Threshold, inherited: Threshold, stain: Stain, scale: Scale) -> bool:
    """Whether `own` parts the inherited negatives from the positives, and not dim from bright."""
    if inherited.basis == Basis.ALL_POSITIVE:
        return not is_among_positives(own, stain, scale) and own.depth > tuning.PLAIN_VALLEY
    if inherited.basis == Basis.ABOVE_NOISE:
        return own.negative < inherited.value
    above = float(np.mean(stain.values > own.value))
    # With no valley, only large groups may overrule one: small ones may be the end of a long tail.
    least = (
        tuning.LEAST_OF_A_CONTINUUM if inherited.depth and not own.depth else tuning.LEAST_ON_A_SIDE
    )
    return min(above, 1 - above) >= least and own.parts(inherited.value)


def _clear_of_tails(limit: Threshold, cells: np.ndarray, column: np.ndarray) -> Threshold:
    """A tail thins out just past the threshold; a true minority lies where its class does."""
    positive = np.sum(cells > limit.value) < len(cells) / 2
    few, everywhere = (x[(x > limit.value) == positive] for x in (cells, column))
    if len(few) < tuning.LEAST_TAIL or not limit.divides:
        return limit
    moved = limit.value + tuning.TOWARDS_THE_CLASS * (np.nanmedian(everywhere) - limit.value)
    is_tail = np.mean((few > moved) == positive) < 0.3
    return limit._replace(value=float(moved)) if is_tail else limit
