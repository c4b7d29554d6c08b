"""Tables of counts with a known effect, for the tests and for benchmarks/contrasts.py."""

from functools import cache
from itertools import combinations, product
from typing import NamedTuple

import numpy as np
from scipy import special

from skewgate.atlas.census import Census
from skewgate.atlas.nodes import ROOT, Node
from skewgate.cohort.abundance import Counts, log_odds_fit
from skewgate.cohort.caveats import Doubts
from skewgate.cohort.contrasts import answer
from skewgate.cohort.findings import Context, find
from skewgate.cohort.hypotheses import list_hypotheses
from skewgate.cohort.levels import Medians
from skewgate.cohort.node_table import NodeTable
from skewgate.cohort.regression import benjamini_hochberg
from skewgate.cohort.study import SheetRow, StudySummary
from skewgate.cuts.subset_rules import Sign, all_of
from skewgate.model.medians import DEPTHS, median_ladder
from skewgate.study.contrast_settings import Contrast

CHANGE = {"from": "0", "to": "1"}
BY_ARM = CHANGE | {"by": "arm"}
BETWEEN = {"between": "arm", "at": "0"}


class Trial(NamedTuple):
    share: float
    cells: tuple[float, ...]  # the median parent count at each visit
    spread: float = 0.3  # of the change between patients, in log-odds
    unevenness: float = 0.3  # of the log parent counts
    missed: float = 0.0
    doubt: float = 1.0  # the most by which uncertain gating multiplies a sample's variance


def simulate(trial, effects, rng, tables):
    """Counts as (table, patient and visit). `effects` (patient, visit) add to the log-odds."""
    shape = (tables, *np.shape(effects))
    departure = rng.normal(0, trial.spread / np.sqrt(2), shape)
    departure -= departure.mean(axis=2, keepdims=True) * (shape[2] > 1)
    start = special.logit(trial.share) + rng.normal(0, 0.5, (*shape[:2], 1))
    parents = np.ceil(trial.cells * rng.lognormal(0, trial.unevenness, shape))
    effective = np.ceil(parents / trial.doubt ** rng.random(shape))
    cells = rng.binomial(effective.astype(int), special.expit(start + departure + effects))
    seen, inflation = rng.random(shape) >= trial.missed, parents / effective
    counts = cells * inflation * seen, parents * seen, inflation
    return Counts(*(values.reshape(tables, -1) for values in counts))


def counted(log_odds, totals, rng):
    """Counts as (table, sample), from log-odds as (table, patient, visit)."""
    totals = np.ceil(totals * rng.lognormal(0, 0.3, log_odds.shape))
    cells = rng.binomial(totals.astype(int), special.expit(log_odds))
    return Counts(*(x.reshape(len(x), -1) for x in (1.0 * cells, totals, np.ones(cells.shape))))


def two_modes(cells, positive, rng, tables):
    """The medians of a marker that is bright in a share of the `cells` of each sample."""
    ladder, spread = np.zeros((tables, len(DEPTHS), len(cells))), np.zeros((tables, len(cells)))
    for at, count in enumerate(cells):
        values = rng.normal(0, 0.4, (count, tables)) + 3 * (rng.random((count, tables)) < positive)
        ordered = np.sort(values, axis=0)

        def quantiles(levels, ordered=ordered):
            return ordered[np.rint(levels * (len(ordered) - 1)).astype(int)]

        ladder[..., at] = median_ladder(quantiles, count).T
        spread[:, at] = np.ptp(quantiles(np.array([0.25, 0.75])), axis=0) / 1.349
    return Medians(ladder, spread, np.broadcast_to(1.0 * np.array(cells), spread.shape))


def exact_medians(values):
    """Values as (test, sample), measured on so many cells that they have no error."""
    ladder = np.repeat(values[:, None], len(DEPTHS), axis=1)
    return Medians(ladder, np.ones(values.shape), np.full(values.shape, 1e9))


def sheet(patients, visits=2, **columns):
    """Rows by patient and then visit. Unless `arm` is given, the first half are in arm a."""
    columns.setdefault("arm", np.where(2 * np.arange(patients) >= patients, "b", "a"))
    values = {
        name: np.broadcast_to(np.reshape(given, (patients, -1)), (patients, visits))
        for name, given in columns.items()
    }
    return [
        SheetRow(f"p{p}", str(v), "", "", {name: str(own[p, v]) for name, own in values.items()})
        for p in range(patients)
        for v in range(visits)
    ]


def arms(*sizes):
    """So many patients in arm a, in arm b, and so on."""
    return np.repeat(list("abcdef")[: len(sizes)], sizes)


def study_of(rows, *contrasts, **settings):
    named = {f"c{place}": keys for place, keys in enumerate(contrasts)}
    times = list(dict.fromkeys(row.time for row in rows))
    return StudySummary(
        "",
        True,
        {"atlas": "study", "contrasts": named, **settings},
        times,
        [float(time) if time.isdigit() else at for at, time in enumerate(times)],
        rows,
        [],
        {name: Contrast(**keys) for name, keys in named.items()},
    )


def questions(rows, keys=CHANGE, **settings):
    """A contrast's questions by effect and group, and the first of each group by that alone."""
    (layout,) = study_of(rows, keys, **settings).layouts
    asked = layout.questions()
    return {q.group: q for q in reversed(asked)} | {(q.effect, q.group): q for q in asked}


def rejected(counts, question, effect=0.0):
    """The share of tables whose 95 % interval leaves out this effect."""
    fit = log_odds_fit(counts, question.parts[0], effect)
    return np.mean(np.abs(fit.t(effect)) > fit.reach())


def p_values(values, question):
    with np.errstate(divide="ignore", invalid="ignore"):
        return answer(values, question, "none").p


def found_in(values, question):
    """The share of tables with a p under 0.05. Nearly all must have a p, or few would be found."""
    p = p_values(values, question)
    assert np.isfinite(p).mean() > 0.95
    return np.mean(p < 0.05)


def flat_table(cells, medians=None, spread=0.3):
    """Types as (type, sample) under the root, with their medians as (type, marker, sample)."""
    count, samples = np.shape(cells)
    nodes = [Node(ROOT, "", "lineage", np.ones(count, bool))]
    nodes += [Node(f"T{at}", ROOT, "type", np.arange(count) == at) for at in range(count)]
    medians = np.zeros((count, 0, samples)) if medians is None else medians
    medians = np.concatenate([np.full((1, *medians.shape[1:]), np.nan), medians])
    cells = np.vstack([np.sum(cells, axis=0), cells]).astype(float)
    ladder = np.repeat(medians[:, :, None], len(DEPTHS), axis=2)
    markers = [f"M{at}" for at in range(medians.shape[1])]
    return NodeTable(nodes, len(nodes), cells, 0 * cells, markers, ladder, 0 * medians + spread, {})


def findings(study, table, suspects=(), **known):
    """The driver's rows. `known` are the other fields of its context."""
    samples = len(study.samples)
    doubts = Doubts(study.samples, np.isin(range(samples), suspects), [{}] * samples)
    return find(study, table, Context(doubts, **known))


def adjusted_p(table, question):
    """The driver's p values and adjusted p values of one family, without its slow limits."""
    tests = list_hypotheses(table, list(range(table.listed)), None)
    p = np.r_[p_values(tests.counts, question), p_values(tests.medians, question)]
    return p, benjamini_hochberg(p, tests.weight)


def simulate_types(patients, rng, types=20, markers=4):
    """Cell types from 30 % down to 0.03 %, at two visits that do not differ: cells and medians."""
    shape = (types, 2 * patients)
    own = np.repeat(rng.normal(0, 0.5, (types, patients)), 2, axis=1)
    shares = np.geomspace(1, 1e-3, types)[:, None] * np.exp(own + rng.normal(0, 0.3, shape))
    totals = np.ceil(20000 * rng.lognormal(0, 0.5, shape[1])).astype(int)
    cells = rng.multinomial(totals, (shares / shares.sum(axis=0)).T).T.astype(float)
    noise = np.hypot(0.1, 0.6 / np.sqrt(cells.clip(1)))[:, None]
    return cells, 1 + noise * rng.normal(size=(types, markers, shape[1]))


_TYPES, _SIGNS, _LINEAGES, _SEARCHED = 20, 6, 4, 15


@cache
def tree():
    """4 lineages, 20 types and 40 subtypes; then 1,080 subsets on one or two of 6 markers.

    Returns the nodes, how many are the tree's, a census with a cell for each subtype and pattern
    of signs, and which of those cells each node holds.
    """
    types = np.arange(2 * _TYPES) // 2
    nodes = [Node(ROOT, "", "lineage", types >= 0)]
    nodes += [Node(f"L{n + 2}", ROOT, "lineage", types % _LINEAGES == n) for n in range(_LINEAGES)]
    nodes += [Node(f"T{n}", f"L{n % _LINEAGES + 2}", "type", types == n) for n in range(_TYPES)]
    nodes += [
        Node(f"T{n // 2}.{n % 2 + 1}", f"T{n // 2}", "subtype", np.arange(len(types)) == n)
        for n in range(len(types))
    ]
    listed, markers = len(nodes), [f"CD{n}" for n in range(_SIGNS)]
    for node, size in product(nodes[:_SEARCHED], (1, 2)):
        for some, signs in product(combinations(markers, size), product("+-", repeat=size)):
            rule = all_of(*map(Sign, some, signs))
            nodes.append(Node(f"{node.id} {rule[0]}", node.id, "subset", node.branches, rule=rule))
    positive = np.tile(list(product([False, True], repeat=_SIGNS)), (len(types), 1))
    branch = np.repeat(np.arange(len(types)), 2**_SIGNS)
    census = Census(branch, np.ones(len(branch)), positive, positive, markers)
    holds = np.array([census.members(node.branches, node.rule) for node in nodes], np.float32)
    return nodes, listed, census, holds


def simulate_tree(patients, visits, rng, cells=20000, planted=None):
    """The `tree` with 2 state markers, and its census. Patients differ, and visits only by chance.

    `planted` is a node's id and, by sample, the factor on its cells.
    """
    nodes, listed, census, holds = tree()
    samples = patients * visits

    def varying(*shape):
        own = np.repeat(rng.normal(0, 0.5, (*shape, patients)), visits, axis=-1)
        return own + rng.normal(0, 0.25, (*shape, samples))

    usual = np.log(np.geomspace(1, 1e-3, _TYPES))[:, None] + varying(_TYPES)
    of_branch = np.exp(np.repeat(usual, 2, axis=0) + varying(2 * _TYPES))
    odds = rng.normal(-1, 2, (_TYPES, _SIGNS, 1)) + varying(_TYPES, _SIGNS)
    bright = special.expit(odds)[census.branch // 2]
    shares = np.where(census.positive[..., None], bright, 1 - bright).prod(axis=1)
    shares *= of_branch[census.branch]
    if planted:
        shares[holds[[node.id for node in nodes].index(planted[0])] > 0] *= planted[1]
    shares /= shares.sum(axis=0)
    dealt = rng.poisson(shares * cells * rng.lognormal(0, 0.5, samples))
    counts = (holds @ dealt.astype(np.float32)).astype(float)
    error = 0.6 * rng.normal(size=(listed, 2, samples)) / np.sqrt(counts[:listed, None].clip(1))
    medians = 0.3 * varying(listed, 2) + error
    ladder = np.repeat(medians[:, :, None], len(DEPTHS), axis=2)
    table = NodeTable(
        nodes, listed, counts, 0 * counts, ["M0", "M1"], ladder, 0 * medians + 0.5, {}
    )
    return table, census._replace(weight=shares.mean(axis=1))
