"""The experiments of Hejblum et al. `make paper` runs them in batches, and then sums them up."""

import argparse
from pathlib import Path

import harness
import numpy as np
import pandas as pd
import public_data
from flowsom_peer import flowsom

import skewgate
from skewgate.diagnostics.convergence import rhat_and_ess
from skewgate.model.conditioning import condition
from skewgate.model.scores import contingency, f_table
from skewgate.model.simulation import paper_mixture
from skewgate.sampler.run import run_chains
from skewgate.sequential.priors import build_model, build_prior
from skewgate.settings import ModelSettings, SamplerSettings
from skewgate.storage.approximation import read_approximation

RUN_LENGTHS = (40, 60, 90, 140, 200, 300, 450, 700, 1000, 1500, 2300, 3500, 5000)
COLD_STARTS = (2, 10, 30, 48)
LATER_CELLS = (50, 200, 1000)
LIMITS = (0.075, 0.2, 0.4)
ONE_CHAIN = {"chains": 1, "warmup": 200, "later_warmup": 100, "draws": 40, "thin": 2}


def separated(seed: int) -> list[dict]:
    mixture = paper_mixture(overlapping=False)
    events, truth = mixture.draw(2000, np.random.default_rng(seed))
    cells = skewgate.gate(skewgate.fit(events, seed=seed, start_components=30), events).cells
    row = {
        "four populations": cells.population.nunique() == 4,
        "four components": cells.component.nunique() == 4,
        "components": cells.component.nunique(),
        "F": skewgate.score(cells.population, truth).total,
        "F of components": skewgate.score(cells.component, truth).total,
        "ceiling": skewgate.score(mixture.classify(events), truth).total,
    }
    return [row]


def convergence(seed: int) -> list[dict]:
    """The shortest run whose second half has R-hat under 1.05 on α and the log-likelihood."""
    rng, mixture = np.random.default_rng(seed), paper_mixture(overlapping=False)
    earlier, later = (mixture.draw(2000, rng)[0] for _ in range(2))
    previous = read_approximation(skewgate.approximate_posterior(skewgate.fit(earlier, seed=seed)))
    events, settings = condition(later, seed), ModelSettings()
    vague, informed = (build_prior(events, ["x", "y"], settings, p) for p in (None, previous))
    variants = {
        "independent": (vague, None),
        "prior alone": (informed._replace(starts=[]), previous),
        "warm start alone": (vague._replace(starts=informed.starts), None),
        "sequential": (informed, previous),
    }

    def converges(name: str, split_merge: bool, sweeps: int) -> bool:
        prior, gamma = variants[name]
        half, chains = sweeps // 2, []
        thin = -(-half // 100)
        lengths = {"warmup": half, "later_warmup": half, "draws": half // thin, "thin": thin}
        for start in COLD_STARTS:
            sampler = SamplerSettings(
                chains=1, start_components=start, split_merge=split_merge, **lengths
            )
            model = build_model(settings, len(later), gamma)
            chains += run_chains(events, prior, model, sampler, 100 * seed + start).chains
        traces = np.array([[(d.alpha, d.log_likelihood) for d in chain] for chain in chains])
        return all(rhat_and_ess(trace)[0] < 1.05 for trace in np.moveaxis(traces, 2, 0))

    rows = []
    for split_merge in (False, True):
        for name in variants:
            sweeps = next((n for n in RUN_LENGTHS if converges(name, split_merge, n)), None)
            row = {"sweeps": sweeps or RUN_LENGTHS[-1], "never": sweeps is None}
            rows.append({"split and merge": split_merge, "variant": name, **row})
    return rows


def few_cells(seed: int) -> list[dict]:
    rng, mixture, rows = np.random.default_rng(seed), paper_mixture(overlapping=True), []
    earlier = mixture.draw(1000, rng)[0]
    chain = skewgate.fit(earlier, seed=seed, **ONE_CHAIN)
    prior, first = skewgate.approximate_posterior(chain), skewgate.gate(chain, earlier)
    for cells in LATER_CELLS:
        events, truth = mixture.draw(cells, rng)
        for name, start, previous in (("independent", "vague", None), ("sequential", prior, first)):
            chain = skewgate.fit(events, seed=seed, start_from=start, **ONE_CHAIN)
            labels = skewgate.gate(chain, events, previous=previous).cells.population
            own = f_table(contingency(truth, labels.cat.codes.to_numpy())).max(axis=1)
            row = {"seed": seed, "cells": cells, "prior": name}
            row |= {"total F": skewgate.score(labels, truth).total}
            row |= {f"limited F, {x}": skewgate.score(labels, truth, x).limited for x in LIMITS}
            rows.append(row | {"rarest's F": own[1] if (truth == 1).any() else np.nan})
    return rows


def gvhd(seed: int) -> list[dict]:
    if not (public_data.DATA / "gvhd").is_dir():
        return []
    samples, rows = public_data.patients("gvhd")[0], []

    def add(method: str, labels: object, sample: public_data.Sample) -> None:
        rows.append(
            {"method": method, "time": sample.time, "F": skewgate.score(labels, sample.gates).total}
        )

    for name in ("independent", "sequential"):
        chains = harness.series("gvhd-0", (s.events for s in samples), seed, name == "sequential")
        previous = None
        for sample, chain in zip(samples, chains, strict=True):
            previous = skewgate.gate(chain, sample.events, previous=previous)
            add(f"populations, {name}", previous.cells.population, sample)
            add(f"components, {name}", previous.cells.component, sample)
    for sample, (labels, _) in zip(
        samples, flowsom([(s.events, 10, seed) for s in samples]), strict=True
    ):
        add("FlowSOM, 10 metaclusters", labels, sample)
    return rows


def summary(experiment: str, rows: pd.DataFrame) -> pd.DataFrame:
    if experiment == "separated":
        return rows.astype(float).agg(["mean", "sum"])
    if experiment == "convergence":
        by_variant = rows.groupby(["split and merge", "variant"], sort=False)
        return by_variant.agg(
            mean=("sweeps", "mean"), median=("sweeps", "median"), never=("never", "sum")
        )
    if experiment == "few_cells":
        scores = rows.set_index(["prior", "cells", "seed"])
        gain = (scores.loc["sequential"] - scores.loc["independent"]).groupby("cells")
        means = {name: scores.loc[name].groupby("cells").mean() for name in rows.prior.unique()}
        return pd.concat(means | {"gain": gain.mean(), "paired error": gain.sem()})
    by_sample = rows.groupby(["method", "time"]).F.mean().groupby("method")
    intervals = {method: skewgate.bootstrap_mean(scores) for method, scores in by_sample}
    return pd.DataFrame(intervals, ["mean", "low", "high"]).T


EXPERIMENTS = {work.__name__: work for work in (separated, convergence, few_cells, gvhd)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("experiment", choices=EXPERIMENTS)
    parser.add_argument("output", type=Path)
    parser.add_argument("--seeds", type=int, nargs="*", default=[], help="run these")
    parser.add_argument("--batches", type=Path, nargs="*", default=[], help="sum up these")
    arguments = parser.parse_args()
    if arguments.seeds:
        rows = [row for seed in arguments.seeds for row in EXPERIMENTS[arguments.experiment](seed)]
        pd.DataFrame(rows).to_json(arguments.output, orient="records")
        return
    rows = pd.concat(map(pd.read_json, arguments.batches))
    table = summary(arguments.experiment, rows).round(4) if len(rows) else rows
    table.to_csv(arguments.output, sep="\t")
    print(f"{arguments.experiment}\n{table.to_string() if len(rows) else 'The data is absent.'}")


if __name__ == "__main__":
    main()
