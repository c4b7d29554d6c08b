"""Each patient's response in every node, and the rates and scores that follow from those."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import special

from skewgate.cohort.abundance import Counts
from skewgate.cohort.contrasts import counts_of
from skewgate.cohort.controls import between_runs
from skewgate.cohort.node_table import NodeTable, shown_nodes
from skewgate.cohort.regression import LEVEL
from skewgate.cohort.responses import Verdicts, judge, polyfunctionality
from skewgate.cohort.study import StudySummary
from skewgate.study.designs import Layout
from skewgate.study.questions import signs_of


class Responded(NamedTuple):
    """One contrast at one `time`: these patients' verdicts on these `nodes` of the table."""

    contrast: str
    time: str
    nodes: list[int]
    patients: list[str]
    groups: np.ndarray
    verdicts: Verdicts


class Rate(NamedTuple):
    """`p` is Fisher's, for the difference from the first group."""

    group: str
    patients: int
    responders: int
    rate: float
    low: float
    high: float
    p: float


def find_responses(study: StudySummary, table: NodeTable) -> list[Responded]:
    """For each contrast of two tubes or of a patient's visits. Shares are of the node's parent."""
    nodes = shown_nodes(study, table)[1:]
    counts = counts_of(table.cells[nodes], table.cells[table.parents[nodes]], table.variance[nodes])
    deviation = np.nan_to_num(between_runs(study, table).deviation[nodes])
    batches, found = study.sheet.texts(study.sheet.named_by("batch")), []
    for layout in study.layouts if nodes else []:
        for time, samples, signs in _pairings(layout):
            complete = np.flatnonzero((samples >= 0).all(axis=1))
            if not len(complete):
                continue
            samples = samples[complete]
            # What a run does to a share cancels between two samples of that run.
            runs = np.sqrt(
                ((batches[samples][..., None] == batches[samples][:, None]) @ signs) @ signs
            )
            own = Counts(*(values[:, samples] for values in counts))
            verdicts = judge(
                own, signs, deviation[:, None] * runs, either_way=len(layout.tubes) < 2
            )
            patients = [layout.patients[at] for at in complete]
            found.append(
                Responded(layout.name, time, nodes, patients, layout.groups()[complete], verdicts)
            )
    return found


def response_rates(
    responder: np.ndarray, groups: np.ndarray, first: str | None = None
) -> list[Rate]:
    """Of one node, in all patients and in each group, with Clopper and Pearson's limits."""
    named = sorted(set(groups.tolist()) - {""}, key=lambda group: (group != first, group))
    tallies = {
        group: (int(np.isfinite(own).sum()), int(np.nansum(own)))
        for group, own in [
            ("all", responder),
            *((name, responder[groups == name]) for name in named),
        ]
    }
    rates = []
    for group, (n, k) in tallies.items():
        low = special.betaincinv(k, n - k + 1, (1 - LEVEL) / 2) if k else 0.0
        high = special.betaincinv(k + 1, n - k, (1 + LEVEL) / 2) if k < n else 1.0
        p = _fisher(*tallies[named[0]], n, k) if group in named[1:] else np.nan
        rates += [Rate(group, n, k, k / n, float(low), float(high), p)] if n else []
    return rates


def functionality(found: Responded, table: NodeTable) -> Iterator[tuple[str, np.ndarray]]:
    """For each phenotype with `combinations`, its two scores in each patient."""
    families: dict[str, list[tuple[int, int, int]]] = {}
    for name, at in table.phenotypes.items():
        family, colon, pattern = name.rpartition(": ")
        rule = table.nodes[at].rule
        if colon and rule and pattern == str(rule[-1]) and len(rule[-1].options) == 1:
            signs = [sign for _, sign in rule[-1].options[0]]
            if "+" in signs:
                families.setdefault(family, []).append(
                    (found.nodes.index(at), signs.count("+"), len(signs))
                )
    for family, patterns in families.items():
        rows, degree, markers = np.transpose(patterns)
        yield family, polyfunctionality(found.verdicts.probability[rows], degree, int(markers[0]))


def _pairings(layout: Layout) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
    """Two tubes are judged at each visit, and one tube at each later visit against the first."""
    rows, (times, tubes) = layout.sheet.rows, layout.samples.shape[1:]
    signs = np.array(signs_of(2))
    for step, time in enumerate(layout.times):
        if tubes == 2:
            own = layout.samples[:, step]
            seen = {rows[at].time for at in own.ravel() if at >= 0}
            yield time or (seen.pop() if len(seen) == 1 else ""), own, signs
        elif step and times > 1:
            yield time, layout.samples[:, [0, step], 0], signs


def _fisher(n: int, k: int, other_n: int, other_k: int) -> float:
    """Two-sided, for k of n against other_k of other_n."""
    dealt = np.arange(max(k + other_k - other_n, 0), min(k + other_k, n) + 1)
    rest = k + other_k - dealt
    logs = -sum(special.gammaln(x + 1) for x in (dealt, n - dealt, rest, other_n - rest))
    chances = special.softmax(logs)
    return float(min(chances[chances <= chances[dealt == k] * (1 + 1e-9)].sum(), 1))
