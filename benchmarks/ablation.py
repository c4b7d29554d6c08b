"""What each constant of the merging and the borders earns, and whether other sets would choose it.

Each is set to "off" or lower, and to higher. A factor that is switched off changes every
separation, so the unit moves with it, to keep a typical border at the cut.
"""

import argparse
from unittest import mock

import harness
import numpy as np
import pandas as pd
import public_data
from populations import blood_lineages

import skewgate
from skewgate.gating import tuning
from skewgate.gating.assignment import assign
from skewgate.gating.merging.step import merge
from skewgate.gating.sample import FittedSample
from skewgate.gating.tracking.step import track
from skewgate.model.conditioning import condition
from skewgate.model.simulation import paper_mixture
from skewgate.settings import GateSettings
from skewgate.storage.chain import read_posterior

SAMPLES_EACH = 3
# By constant: (value, factor on the unit) for less of it, and for more.
VARIANTS = {
    "SEPARATION_UNIT": [(0.52, 1), (0.72, 1)],
    "SAME_SIDE": [(0.0, 0.9), (1.0, 1.3)],
    "DEVIATION_POWER": [(0.0, 0.48), (1.0, 1.37)],
    "VALLEY": [(0.0, 0.75), (1.6, 1.3)],
    "SURE_CELLS": [(10.0, 1), (100.0, 1)],
    "FEW_MARKERS": [(3.5, 1), (8.0, 1)],
    "MOST_COARSENING": [(1.0, 1), (5.0, 1)],
    "LARGE": [(0.01, 1), (0.15, 1)],
    "KERNEL_FITS": [(0.4, 1), (1.1, 1)],
    "TRUST_IN_COMPONENTS": [(1.0, 1), (2.0, 1)],
    "SIZE_POWER": [(0.25, 1), (1.0, 1)],
    "EVEN_OVERLAP": [(0.001, 1), (1.0, 1)],
}


def fits(name: str, seed: int) -> list[tuple]:
    """A few samples of the set, each fitted alone, with the labels that it is scored by."""
    if name == "simulated":
        drawn = [paper_mixture(True).draw(2000, np.random.default_rng(n)) for n in range(12)]
        return [(skewgate.fit(events, seed=seed), events, truth) for events, truth in drawn]
    places = [
        (patient, number, sample)
        for patient, samples in enumerate(public_data.patients(name))
        for number, sample in enumerate(samples)
    ]
    return [
        (
            harness.fitted(
                f"{name}-{patient}-{number}-independent-{seed}", s.events, seed=1000 * seed + number
            ),
            s.events.to_numpy(),
            blood_lineages(s.events) if name == "bcrxl" else s.gates,
        )
        for patient, number, s in places[:: -(-len(places) // SAMPLES_EACH)]
    ]


def varied(name: str, seed: int) -> list[dict]:
    rows, settings = [], GateSettings()
    changes = {("default", 0): {}} | {
        (constant, side): {"SEPARATION_UNIT": tuning.SEPARATION_UNIT * factor, constant: value}
        for constant, both in VARIANTS.items()
        for side, (value, factor) in zip((-1, 1), both, strict=True)
    }
    for chain, events, truth in fits(name, seed):
        posterior = read_posterior(chain.isel(draw=slice(None, None, 20)))
        values = condition(events, int(chain.attrs["seed"])).values
        sample = FittedSample(events, values, [], posterior, False, seed)
        for (constant, side), change in changes.items():
            with mock.patch.dict(vars(tuning), change):
                rng = np.random.default_rng([seed, 1])  # not the stream that drew the simulations
                merged = merge(sample, settings, rng)
                tracked = track(sample, merged, None, settings)
                label = assign(sample, merged, tracked, None, settings, rng, 1).label
            row = {"set": name, "constant": constant, "side": side}
            f = np.mean(skewgate.score(label, truth)[:2])
            rows.append(row | {"F": f, "populations": len(np.unique(label))})
    return rows


def leave_one_set_out(scores: pd.DataFrame) -> pd.DataFrame:
    """Mean gains over the default; and that of each set at the value that the others choose."""
    table = {}
    for constant, (less, more) in VARIANTS.items():
        gains = scores[constant].sub(scores["default", 0], axis=0)
        options = pd.concat([pd.Series(0.0, gains.index, name=0), gains], axis=1)
        chosen = {name: options.drop(name).mean().idxmax() for name in options.index}
        table[constant] = {
            "values": f"{less[0]:g} / {getattr(tuning, constant):g} / {more[0]:g}",
            "less": gains[-1].mean(),
            "more": gains[1].mean(),
            "others keep it": sum(side == 0 for side in chosen.values()),
            "held out": np.mean([options.loc[name, side] for name, side in chosen.items()]),
        }
    return pd.DataFrame.from_dict(table, orient="index")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=1)
    seeds = range(1, parser.parse_args().seeds + 1)
    names = [*public_data.LABELLED, "bcrxl", "simulated"]
    rows = harness.gather(varied, [(name, seed) for seed in seeds for name in names])
    scores = rows.pivot_table("F", "set", ["constant", "side"])
    harness.show("Ablation by set", scores.sub(scores["default", 0], axis=0).T)
    harness.show("Ablation populations", rows.pivot_table("populations", "constant", "side"))
    harness.show("Ablation", leave_one_set_out(scores))


if __name__ == "__main__":
    main()
