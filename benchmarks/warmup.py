"""How much warm-up a first visit and a later visit of hipc need."""

import harness
import public_data

import skewgate

LENGTHS = (0, 25, 75, 200, 600, 1500)
SEEDS = 2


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
            rows.append(
                {"visit": visit, "warm-up": sweeps, "F": skewgate.score(labels, second.gates).total}
            )
    return rows


def warmup() -> None:
    rows = harness.gather(
        scores, [(donor, seed) for donor in range(3) for seed in range(1, 1 + SEEDS)]
    )
    harness.show("Warm-up", rows.pivot_table("F", "visit", "warm-up"))
