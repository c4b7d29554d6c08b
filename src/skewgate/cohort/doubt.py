"""Which phenotypes rest on a threshold that is missing, doubtful or unlike other patients'."""

import json
import re
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from skewgate.cohort.visits import Visit, phenotype_parents
from skewgate.cuts.carrying import counts_differ
from skewgate.cuts.threshold import LEVELS, Basis, Doubt, Threshold
from skewgate.diagnostics.wording import THRESHOLD_DOUBTS
from skewgate.events.names import stain_key
from skewgate.events.transforms import Transform

_LEAST_OTHERS = 2  # patients; of two who differ, neither is the odd one
_FEW = 0.25  # of the patients: so few are not the typical ones
_DEVIATIONS = 3.0  # of the patients' thresholds, so that two batches may differ
_OF_THE_GAP = 0.35  # between negative and positive cells: nearer thresholds mean the same
_PLENTY = 0.05  # of the cells: where most patients have this many on a side, none is odd


class Doubted(NamedTuple):
    """Why one marker's threshold is in doubt, and the value in instrument units that may serve."""

    marker: str
    doubt: str
    suggested: float
    rule: int  # the threshold's place among its sample's


class _Use(NamedTuple):
    """A marker's threshold in one phenotype of one sample, on the scale that all samples share."""

    sample: int
    rule: int
    visit: Visit
    threshold: Threshold
    cells: int
    quantiles: np.ndarray

    def above(self, value: float) -> float:
        """About how many of the cells lie above a value."""
        return self.cells * float(1 - np.interp(value, self.quantiles, LEVELS, 0, 1))

    def rarer_share(self) -> float:
        share = self.above(self.threshold.value) / self.cells
        return min(share, 1 - share)


def doubts(visits: list[Visit]) -> list[dict[str, list[Doubted]]]:
    """For each sample and phenotype, the doubts about its own thresholds and its ancestors'."""
    found: list[dict[str, list[Doubted]]] = [defaultdict(list) for _ in visits]
    for (phenotype, marker), (transform, uses) in _uses(visits).items():
        typical = _Typical(uses)
        suggested = float(transform.inverse([typical.value])[0])
        for use in uses:
            if doubt := use.threshold.doubt or typical.doubt_about(use):
                found[use.sample][phenotype].append(Doubted(marker, doubt, suggested, use.rule))
    for own, visit in zip(found, visits, strict=True):
        if "term_rule" in visit.arrays and "term_cells" not in visit.arrays:
            _of_study_cuts(visit, own)
        for phenotype, parent in phenotype_parents(visits).items():  # parents come first
            own[phenotype] = [*own.get(parent, []), *own[phenotype]]
    return found


def _of_study_cuts(visit: Visit, found: dict[str, list[Doubted]]) -> None:
    """Those were checked against the sample's own cells as they were placed."""
    for phenotype, rule in zip(visit["term_phenotype"], visit["term_rule"], strict=True):
        threshold, marker = visit.threshold(rule), str(visit["threshold_marker"][rule])
        if threshold.doubt:
            value = float(visit.transforms[marker].inverse([threshold.value])[0])
            found[str(visit["phenotype"][phenotype])].append(
                Doubted(marker, threshold.doubt, value, rule)
            )


def explain(doubted: list[Doubted]) -> str:
    """Why, and the line of the study file that would settle it. Empty if nothing is in doubt."""
    if not doubted:
        return ""
    reasons = dict.fromkeys(f"{each.marker} {THRESHOLD_DOUBTS[each.doubt]}" for each in doubted)
    values = {each.marker: each.suggested for each in reversed(doubted)}
    line = ", ".join(
        f"{_key(marker)}: {_rounded(value)}" for marker, value in sorted(values.items())
    )
    return f"{'; '.join(reasons)}. Check the plots, and settle it with `thresholds: {{{line}}}`."


def _cuts_noise(dividing: list[_Use], finite: list[_Use]) -> bool:
    """Whether the few thresholds that divide would make positive cells of the others' one mode."""
    value = np.median([use.threshold.value for use in dividing] or [np.inf])
    shares = [use.above(value) / use.cells for use in finite if not use.threshold.divides]
    return bool(shares and np.median(shares) > _PLENTY / 2)


class _Typical:
    """One threshold over the study's patients, each of whom has one say."""

    def __init__(self, uses: list[_Use]) -> None:
        self.uses = uses
        finite = [use for use in uses if np.isfinite(use.threshold.value)]
        dividing = [use for use in finite if use.threshold.divides]
        having = {use.visit.patient for use in dividing}
        if len(having) < _FEW * len({use.visit.patient for use in uses}) and _cuts_noise(
            dividing, finite
        ):
            dividing = []
        sound = [use for use in dividing if not use.threshold.doubt] or dividing or finite
        by_patient = defaultdict(list)
        for use in sound:
            by_patient[use.visit.patient].append(use.threshold.value)
        self.patients, self.divides = set(by_patient), bool(dividing)
        values = [float(np.median(own)) for own in by_patient.values()]
        self.value = float(np.median(values or [use.threshold.high for use in uses]))
        gaps = np.array(
            [
                t.positive - t.negative if t.divides else 3 * (t.value - t.negative)
                for t in (use.threshold for use in sound)
            ]
        )
        gaps = gaps[np.isfinite(gaps)]
        spread = 1.48 * np.median(np.abs(np.subtract(values, self.value))) if values else 0
        self.reach = max(_DEVIATIONS * spread, _OF_THE_GAP * np.median(gaps) if len(gaps) else 0)
        self.shares = defaultdict(list)
        for use in uses:
            self.shares[use.visit.time, use.visit.tube].append(use.rarer_share())

    def doubt_about(self, use: _Use) -> str:
        """Whether a threshold lies far from the rest, or is missing where they have one."""
        own, others = use.threshold, len(self.patients) - (use.visit.patient in self.patients)
        changes = counts_differ(use.above(own.value), use.above(self.value), use.cells)
        if own.divides or not self.divides:
            far = others >= _LEAST_OTHERS and abs(own.value - self.value) > self.reach
            if far and changes:
                return Doubt.UNLIKE_OTHERS
        elif others and changes and (own.value > self.value or np.isinf(own.value)):
            return Doubt.MISSING
        # Cells that a treatment removes leave the patient's threshold behind; a failed stain at
        # the first visit leaves none, and at a later one a conflict.
        if not own.divides or use.visit.attrs["conflict"]:
            shares = sorted(self.shares[use.visit.time, use.visit.tube])[1:]
            usual = np.quantile(shares, 0.25) if len(shares) >= _LEAST_OTHERS else 0
            if usual > _PLENTY and use.rarer_share() < usual / 20:
                return Doubt.MISSING
        return Doubt.NONE


def _uses(visits: list[Visit]) -> dict[tuple[str, str], tuple[Transform, list[_Use]]]:
    """Each found threshold, by phenotype and marker. Files of format 1 record none of this."""
    uses: dict[tuple[str, str], tuple[Transform, list[_Use]]] = {}
    spelt: dict[str, str] = {}
    for sample, visit in enumerate(visits):
        for row, rule in enumerate(visit["term_rule"] if "term_cells" in visit.arrays else []):
            threshold, marker = visit.threshold(rule), str(visit["threshold_marker"][rule])
            cells, quantiles = int(visit["term_cells"][row]), visit["term_quantiles"][row]
            if threshold.basis == Basis.GIVEN or not np.isfinite(quantiles).all():
                continue
            name = str(visit["phenotype"][visit["term_phenotype"][row]])
            key, own = (name, spelt.setdefault(stain_key(marker), marker)), visit.transforms[marker]
            common, listed = uses.setdefault(key, (own, []))
            if own != common:
                fields = "value", "high", "negative", "positive"
                with np.errstate(all="ignore"):
                    moved = common.forward(own.inverse([getattr(threshold, f) for f in fields]))
                    quantiles = common.forward(own.inverse(quantiles))
                threshold = threshold._replace(**dict(zip(fields, moved, strict=True)))
            listed.append(_Use(sample, int(rule), visit, threshold, cells, quantiles))
    return uses


def _key(marker: str) -> str:
    return marker if re.fullmatch(r"\w[\w./-]*", marker) else json.dumps(marker, ensure_ascii=False)


def _rounded(value: float) -> str:
    return np.format_float_positional(value, 3, fractional=False, trim="-")
