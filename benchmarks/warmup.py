"""How much warm-up a first visit and a later visit of hipc need."""

import harness
import pandas as pd
import public_data

import skewgate

LENGTHS = (0, 25, 75, 200, 600, 1500)
SEEDS = 5
CLOSE = 0.005


def scores(donor: int, seed: int) -> list[dict]:
    """The second replicate, fitted afresh and after the first, with few draws: they warm up too."""
    first, second, _ = public_data.patients("hipc")[donor]
    chain = next(harness.series(f"hipc-{donor}", [first.events], seed, False))
    later = (
        {"start_from": skewgate.approximate_posterior(chain)},
        skewgate.gate(chain, first.events),
    )
    rows = []
    for visit, (start, previous) in {"first": ({}, None), "later": later}.items():
        for sweeps in LENGTHS[: -1 if previous else None]:
            lengths = {"warmup": sweeps, "later_warmup": sweeps, "draws": 10, "thin": 2}
            chain = skewgate.fit(second.events, seed=seed, **start, **lengths)
            labels = skewgate.gate(chain, second.events, previous=previous).cells.population
            total = skewgate.score(labels, second.gates).total
            rows.append({"visit": visit, "warm-up": sweeps, "seed": seed, "F": total})
    return rows


def needed(means: pd.Series) -> int:
    """The shortest warm-up from which on F is never more than CLOSE below the longest one's."""
    means = means.dropna()
    short = means.index[means < means.iloc[-1] - CLOSE]
    return means.index[means.index > max(short, default=-1)][0]


def standard_errors(rows: pd.DataFrame) -> pd.DataFrame:
    """Between seeds, the donors being fixed."""
    by_seed = rows.groupby(["visit", "warm-up", "seed"]).F.mean()
    return by_seed.groupby(["visit", "warm-up"]).sem().unstack()


def warmup() -> None:
    rows = harness.gather(
        scores, [(donor, seed) for donor in range(3) for seed in range(1, 1 + SEEDS)]
    )
    means = rows.pivot_table("F", "visit", "warm-up")
    harness.show("Warm-up", means.assign(needs=means.apply(needed, axis=1)))
    harness.show("Warm-up, standard errors", standard_errors(rows))
