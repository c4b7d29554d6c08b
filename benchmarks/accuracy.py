"""Accuracy on every labelled public set, beside FlowSOM, Leiden and one single cluster."""

import argparse

import harness
import numpy as np
import pandas as pd
import public_data
from flowsom_peer import flowsom, leiden

import skewgate
from skewgate.diagnostics.findings import from_attributes


def scored(labels: object, sample: public_data.Sample, **keys: object) -> dict:
    scores = skewgate.score(labels, sample.gates)
    place = {"patient": sample.patient, "time": sample.time}
    return keys | place | {"total": scores.total, "matched": scores.matched}


def right_near(probability: float, cells: pd.DataFrame, gates: np.ndarray) -> float:
    """Of the gated cells with about this probability, the share in their population's main gate."""
    cells = cells.assign(gate=gates)[gates != ""]
    main = cells.groupby("population", observed=True).gate.transform(lambda x: x.mode()[0])
    return (cells.gate == main)[(cells.probability - probability).abs() < 0.05].mean()


def ours(name: str, patient: int, sequential: bool, seed: int) -> list[dict]:
    samples, previous, rows = public_data.patients(name)[patient], None, []
    chains = harness.series(f"{name}-{patient}", (s.events for s in samples), seed, sequential)
    method = "sequential" if sequential else "independent"
    phenotypes = public_data.study(name).get("phenotypes")
    for sample, chain in zip(samples, chains, strict=True):
        previous = skewgate.gate(chain, sample.events, previous=previous, phenotypes=phenotypes)
        cells, facts = previous.cells, previous.dataset.attrs
        row = scored(cells.population, sample, set=name, method=method, seed=seed)
        row |= {key: facts[key] for key in ("populations", "components", "conflict")}
        row["not converged"] = any(not finding.urgent for finding in from_attributes(facts))
        row["of components"] = skewgate.score(cells.component, sample.gates).total
        row["right near 0.8"] = right_near(0.8, cells, sample.gates)
        row["labels"] = cells.population.cat.codes.to_numpy()
        row["gated labels"] = row["labels"][sample.gates != ""]
        if phenotypes:
            row["named rightly"] = np.mean(cells.phenotype.astype(str) == sample.gates)
        rows.append(row)
    return rows


def peers(names: list[str], seeds: range) -> pd.DataFrame:
    rows, jobs, keys = [], [], []
    for name in names:
        for sample in (sample for each in public_data.patients(name) for sample in each):
            rows.append(scored(np.zeros(len(sample.gates)), sample, set=name, method="one cluster"))
            true = len(set(sample.gates) - {""})
            for method, clusters in (
                ("FlowSOM, 10", 10),
                ("FlowSOM, 20", 20),
                ("FlowSOM, true number", true),
            ):
                jobs += [(sample.events, clusters, seed) for seed in seeds]
                keys += [(sample, name, method)] * len(seeds)
    for (labels, _), (sample, name, method) in zip(flowsom(jobs), keys, strict=True):
        rows.append(scored(labels, sample, set=name, method=method))
    samples = [(s, name) for name in names for each in public_data.patients(name) for s in each]
    for (labels, _), (sample, name) in zip(
        leiden([s.events for s, _ in samples]), samples, strict=True
    ):
        rows.append(scored(labels, sample, set=name, method="Leiden"))
    return pd.DataFrame(rows)


def between_seeds(labels: pd.Series) -> float:
    pairs = [(a, b) for a in labels for b in labels if a is not b]
    return float(np.mean([skewgate.score(a, b).total for a, b in pairs])) if pairs else np.nan


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sets", nargs="*", default=list(public_data.LABELLED))
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--no-peers", action="store_true")
    parser.add_argument("--only-peers", action="store_true")
    arguments = parser.parse_args()
    seeds = range(1, arguments.seeds + 1)
    if arguments.only_peers:
        found = peers(arguments.sets, seeds)
        harness.show("Peers", found.groupby(["set", "method"])[["total", "matched"]].mean())
        return
    tasks = [
        (name, patient, sequential, seed)
        for seed in seeds
        for sequential in (False, True)
        for name in arguments.sets
        for patient, samples in enumerate(public_data.patients(name))
        if len(samples) > 1 or not sequential
    ]
    rows = harness.gather(ours, tasks)
    everyone = rows if arguments.no_peers else pd.concat([rows, peers(arguments.sets, seeds)])
    columns = ["total", "matched", "of components", "named rightly", "populations", "components"]
    table = everyone.groupby(["set", "method"])[
        [c for c in (*columns, "right near 0.8", "not converged", "conflict") if c in rows]
    ].mean()
    agreement = rows.groupby(["set", "method", "patient", "time"]).agg(
        seeds_agree=("labels", between_seeds), on_gated_cells=("gated labels", between_seeds)
    )
    harness.show("Accuracy", table.join(agreement.groupby(["set", "method"]).mean()))
    by_sample = everyone.pivot_table(columns[:2], ["set", "patient", "time"], "method")
    harness.show("Accuracy by sample", by_sample)


if __name__ == "__main__":
    main()
