"""Tables of counts with a known effect, for the tests and for benchmarks/contrasts.py."""

from typing import NamedTuple

import numpy as np
from scipy import special
from skewgate.cohort.discoveries import TypeTable

from skewgate.cohort.abundance import Counts, log_odds_fit
from skewgate.cohort.study import SheetRow, StudySummary
from skewgate.study.contrast_settings import Contrast
from skewgate.study.designs import lay_out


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


def sheet(patients, visits=2, **columns):
    """Rows by patient and then visit. The first half of the patients are in arm a."""
    columns["arm"] = ["ab"[2 * patient >= patients] for patient in range(patients)]
    values = {
        name: np.broadcast_to(np.reshape(given, (patients, -1)), (patients, visits))
        for name, given in columns.items()
    }
    return [
        SheetRow(f"p{p}", str(v), "", "", {name: str(own[p, v]) for name, own in values.items()})
        for p in range(patients)
        for v in range(visits)
    ]


def questions(rows, tube_column=None, **keys):
    """A contrast's questions, by their group."""
    keys = keys or {"start": "0", "end": "1"}
    contrast = Contrast(**{{"start": "from", "end": "to"}.get(k, k): v for k, v in keys.items()})
    (layout,) = lay_out({"c": contrast}, rows, tube_column)
    return {question.group: question for question in layout.questions()}


def rejected(counts, question, effect=0.0):
    """The share of tables whose 95 % interval leaves out this effect."""
    fit = log_odds_fit(counts, question.parts[0], effect)
    return np.mean(np.abs(fit.t(effect)) > fit.reach())


def simulate_types(patients, rng, types=20, markers=4):
    """Cell types from 30 % down to 0.03 %, at two visits that do not differ."""
    shape = (types, 2 * patients)
    own = np.repeat(rng.normal(0, 0.5, (types, patients)), 2, axis=1)
    shares = np.geomspace(1, 1e-3, types)[:, None] * np.exp(own + rng.normal(0, 0.3, shape))
    totals = np.ceil(20000 * rng.lognormal(0, 0.5, shape[1])).astype(int)
    cells = rng.multinomial(totals, (shares / shares.sum(axis=0)).T).T.astype(float)
    noise = np.hypot(0.1, 0.6 / np.sqrt(cells.clip(1)))[:, None]
    medians = 1 + noise * rng.normal(size=(types, markers, shape[1]))
    names = [f"T{n}" for n in range(types)], [f"M{n}" for n in range(markers)]
    spreads = np.full(medians.shape, 0.5)
    return TypeTable(names[0], cells, totals, 0 * cells, names[1], medians, spreads)


def study_of(rows, *contrasts):
    named = {f"c{place}": Contrast(**keys) for place, keys in enumerate(contrasts)}
    return StudySummary.from_plan(
        dict.fromkeys(StudySummary.__dataclass_fields__, ())
        | {"settings": {}, "samples": [vars(row) for row in rows]}
        | {"contrasts": {name: c.model_dump(by_alias=True) for name, c in named.items()}}
    )
