"""Following populations through time: few cells, gates as the prior, an eventful series, wnv."""

import argparse
import json

import harness
import numpy as np
import pandas as pd
import public_data
from flowsom_peer import flowsom

import skewgate
from skewgate.model.scores import contingency, matched_each, score_table
from skewgate.model.simulation import eventful_series

BRIEF = {"warmup": 4, "later_warmup": 4, "draws": 16}  # under a quarter of the usual sweeps
FEW_CELLS, REPEATS, LEAST_IN_A_GATE = 1000, 10, 5


def few_cells_scores(labels: object, gates: np.ndarray) -> dict:
    """Over the gates that keep enough cells; the others' cells count as ungated."""
    codes, names = pd.factorize(gates)
    table = contingency(codes, pd.factorize(np.asarray(labels))[0])
    enough = table.sum(axis=1) >= LEAST_IN_A_GATE
    table, each = table[enough], matched_each(table[enough])
    own = dict(zip(names[enough], each, strict=True))
    rarest = {
        "rarest gate": each[table.sum(axis=1).argmin()],
        "CD4 effector": own.get("CD4 effector"),
    }
    return score_table(table)._asdict() | rarest


def tracked(chain: object, events: object, previous: object) -> object:
    """The chain's `prior` attribute is what makes gate keep the earlier borders."""
    chain = chain.copy()
    chain.attrs = chain.attrs | {"prior": "approximation"}
    return skewgate.gate(chain, events, previous=previous)


def few_cells(donor: int, repeats: int) -> list[dict]:
    """Replicate 1 in full, then 2 and 3 at 1,000 cells, with the prior and the tracking apart."""
    first, *later = public_data.patients("hipc")[donor]
    rows = []
    for repeat in range(repeats):
        seed = 1 + repeat % 3
        chain = next(harness.series(f"hipc-{donor}", [first.events], seed, False))
        prior = skewgate.approximate_posterior(chain)
        previous = unaided = brief = brief_unaided = skewgate.gate(chain, first.events)
        brief_prior = prior
        for number, sample in enumerate(later):
            sample, name = (
                sample.some(FEW_CELLS, 10 * repeat + number),
                f"few-{donor}-{repeat}-{number}",
            )
            alone = harness.fitted(f"{name}-independent", sample.events, seed=repeat)
            informed = harness.fitted(
                f"{name}-sequential", sample.events, seed=repeat, start_from=prior
            )
            prior = skewgate.approximate_posterior(informed, previous=prior)
            previous = skewgate.gate(informed, sample.events, previous=previous)
            unaided = tracked(alone, sample.events, unaided)
            short = skewgate.fit(sample.events, seed=repeat, start_from=brief_prior, **BRIEF)
            brief_prior = skewgate.approximate_posterior(short, previous=brief_prior)
            brief = skewgate.gate(short, sample.events, previous=brief)
            short = skewgate.fit(sample.events, seed=repeat, **BRIEF)
            brief_unaided = tracked(short, sample.events, brief_unaided)
            results = {
                "independent": skewgate.gate(alone, sample.events),
                "prior alone": skewgate.gate(informed, sample.events),
                "tracking alone": unaided,
                "sequential": previous,
                "tracking alone, brief": brief_unaided,
                "sequential, brief": brief,
            }
            for method, result in results.items():
                scores = few_cells_scores(result.cells.population, sample.gates)
                rows.append(
                    {"method": method, **scores, "conflict": result.dataset.attrs["conflict"]}
                )
            usual = (
                np.mean(json.loads(alone.attrs["warmup_sweeps"]))
                + 2 * alone["posterior"].sizes["draw"]
            )
            rows.append({"method": "independent", "sweeps": usual})
    return rows


def few_cells_by_flowsom(repeats: int) -> pd.DataFrame:
    samples = [
        (sample.some(FEW_CELLS, 10 * repeat + number), clusters, repeat)
        for _, *later in public_data.patients("hipc")
        for repeat in range(repeats)
        for number, sample in enumerate(later)
        for clusters in (10, 8)
    ]
    found = flowsom([(sample.events, clusters, seed) for sample, clusters, seed in samples])
    return pd.DataFrame(
        {"method": f"FlowSOM, {clusters}", **few_cells_scores(labels, sample.gates)}
        for (sample, clusters, _), (labels, _) in zip(samples, found, strict=True)
    )


def from_gates(donor: int, seed: int) -> list[dict]:
    """The first replicate's manual gates as the prior; the other two are scored."""
    rows, prior, previous = [], None, None
    for number, sample in enumerate(public_data.patients("hipc")[donor]):
        start = {"start_from": prior} if number else {"start_from": "gates", "gates": sample.gates}
        chain = harness.fitted(f"gates-{donor}-{number}-{seed}", sample.events, seed=seed, **start)
        prior = skewgate.approximate_posterior(chain, previous=prior)
        previous = skewgate.gate(chain, sample.events, previous=previous)
        labels = previous.cells.population.astype(str)
        scores = skewgate.score(labels, sample.gates)._asdict()
        rows.append(
            {"replicate": sample.time, **scores, "named rightly": np.mean(labels == sample.gates)}
        )
    return rows


def eventful(seed: int) -> list[dict]:
    """A population's right id is the one that most of its cells got when it first appeared."""
    visits, previous, ids = eventful_series(10_000, seed), None, {}
    right, rare, flagged = [], [], []
    chains = harness.series("eventful", (visit.events for visit in visits), seed, True)
    for number, (visit, chain) in enumerate(zip(visits, chains, strict=True)):
        previous = skewgate.gate(chain, visit.events, previous=previous)
        found = previous.cells.population.astype(str)
        flagged += [number] * previous.dataset.attrs["conflict"]
        if visit.labels[0] >= 0:
            for population in set(visit.labels) - set(ids):
                usual = found[visit.labels == population].mode()[0]
                ids[population] = "lost" if usual in ids.values() else usual
            hits = found.to_numpy() == [ids[population] for population in visit.labels]
            right.append(hits.mean())
            rare.append(hits[visit.labels == 5].mean())
    facts = {"right id": np.mean(right), "right id, 0.2 %": np.mean(rare), "flagged": str(flagged)}
    return [{"seed": seed, **facts, "swapped": 13}]


def wnv(results: str) -> pd.DataFrame:
    """A gated centre is found if it and a population's median are each other's nearest."""
    centres = pd.read_csv(public_data.DATA / "wnv" / "gate_centroids.csv").dropna()
    populations = pd.read_csv(f"{results}/populations.tsv", sep="\t").query("cells > 0")
    markers, ids = list(centres.columns[2:]), {}
    for day, gated in centres.groupby("Day"):
        ours = populations[populations.time == day]
        apart = np.linalg.norm(
            gated[markers].to_numpy()[:, None] - ours[markers].to_numpy(), axis=2
        )
        nearest = apart.argmin(axis=1)
        mutual = apart.argmin(axis=0)[nearest] == np.arange(len(gated))
        ids[day] = pd.Series(ours.population.to_numpy()[nearest], gated.PopName).where(mutual)
    table = pd.DataFrame(ids)
    table["one id"] = table.notna().all(axis=1) & (table.nunique(axis=1) == 1)
    table.loc["found"] = [*table.iloc[:, :-1].notna().sum(), table["one id"].sum()]
    return table


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["few", "gates", "eventful"])
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--repeats", type=int, default=REPEATS)
    parser.add_argument("--wnv-results", default="results/wnv", help="for the part `wnv`")
    arguments = parser.parse_args()
    seeds = range(1, arguments.seeds + 1)
    if "few" in arguments.parts:
        rows = harness.gather(few_cells, [(donor, arguments.repeats) for donor in range(3)])
        rows = pd.concat([rows, few_cells_by_flowsom(arguments.repeats)])
        harness.show("Few cells", rows.groupby("method", sort=False).mean())
    if "gates" in arguments.parts:
        rows = harness.gather(from_gates, [(donor, seed) for donor in range(3) for seed in seeds])
        harness.show("Gates as the prior", rows.groupby("replicate").mean())
    if "eventful" in arguments.parts:
        harness.show("Eventful series", harness.gather(eventful, [(seed,) for seed in seeds]))
    if "wnv" in arguments.parts:
        harness.show("wnv centres", wnv(arguments.wnv_results))


if __name__ == "__main__":
    main()
