"""The summarising step: intervals, statuses, findings, and the cells that are shown."""

from typing import NamedTuple

import numpy as np

from skewgate.diagnostics import wording
from skewgate.diagnostics.convergence import convergence_findings, rhat_and_ess
from skewgate.diagnostics.findings import Finding
from skewgate.gating.assignment import Assigned
from skewgate.gating.intervals import interval, widened
from skewgate.gating.merging.step import Merged
from skewgate.gating.phenotypes import Phenotyped
from skewgate.gating.sample import FittedSample
from skewgate.gating.tracking.matching import Tracks
from skewgate.gating.tracking.memory import Memory
from skewgate.gating.tracking.step import Tracked
from skewgate.model.membership import most_likely
from skewgate.model.point_estimates import share_together
from skewgate.model.thinning import stratified

_SHOWN_CELLS = 3000
_PAIRED_CELLS = 100


class Summary(NamedTuple):
    """`shown` and `paired` are rows of the sample; `quantities` name `rhat` and `ess`."""

    component: np.ndarray  # each cell's, in the point estimate
    shares: np.ndarray  # (proportion, low, high) × population
    chain_gaps: np.ndarray  # how far apart the chains put each share
    statuses: list[tuple[str, int]]
    shown: np.ndarray
    paired: np.ndarray
    coclustering: np.ndarray
    quantities: list[str]
    rhat: np.ndarray
    ess: np.ndarray
    findings: list[Finding]


def summarise(
    sample: FittedSample,
    merged: Merged,
    tracked: Tracked,
    assigned: Assigned,
    phenotyped: Phenotyped,
    earlier: Memory | None,
    ids: list[str],
) -> Summary:
    """All that is told of a sample beyond its cells' labels."""
    posterior, rng = sample.posterior, np.random.default_rng([sample.seed, 1 << 23])
    paired = stratified(assigned.label[posterior.labelled], _PAIRED_CELLS, rng)
    present = np.flatnonzero(assigned.cells)
    proportions = assigned.proportions[:, :, present]
    traces = [
        np.array([[getattr(draw, name) for draw in chain] for chain in posterior.chains])
        for name in ("log_likelihood", "alpha")
    ]
    rhat, ess = np.transpose([rhat_and_ess(x) for x in (*traces, *np.moveaxis(proportions, 2, 0))])
    names = [ids[index] for index in present]
    findings = [wording.conflict()] * tracked.conflict
    findings += convergence_findings(posterior) + phenotyped.findings

    draws, each_ess = assigned.proportions, np.full(len(ids), np.nan)
    each_ess[present] = ess[2:]
    _, low, high = interval(widened(draws, each_ess), len(sample.events))
    # A plain border's bias does not shrink with more cells, and the mixture may be the one right.
    _, own_low, own_high = interval(assigned.in_mixture, len(sample.events))
    limits = np.minimum(low, own_low), np.maximum(high, own_high)
    return Summary(
        component=most_likely(sample.values, merged.estimate),
        shares=np.array([draws.mean(axis=(0, 1)), *limits]),
        chain_gaps=np.ptp(draws.mean(axis=1), axis=0),
        statuses=_statuses(assigned.tracks, assigned.cells, earlier),
        shown=stratified(assigned.label, _SHOWN_CELLS, rng),
        paired=posterior.labelled[paired],
        coclustering=share_together(np.array([draw.label[paired] for draw in posterior.draws])),
        quantities=["log_likelihood", "alpha", *names],
        rhat=rhat,
        ess=ess,
        findings=findings,
    )


def _statuses(tracks: Tracks, cells: np.ndarray, memory: Memory | None) -> list[tuple[str, int]]:
    """Each population's status, and the one that it split from or joined into, or −1."""
    before = memory.present if memory else []

    def status(population: int) -> tuple[str, int]:
        if population in tracks.joined_into:
            return "joined", tracks.joined_into[population]
        if not cells[population]:
            return "absent", -1
        if population in tracks.split_from:
            return "split", tracks.split_from[population]
        if population >= len(before):
            return "new", -1
        return "kept" if before[population] else "returned", -1

    return [status(population) for population in range(tracks.count)]
