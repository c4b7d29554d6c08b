"""Phenotypes with no thresholds given, against manual gates and simulated stains.

python benchmarks/phenotypes.py [gated] [stains] [--seeds 1] [--set NAME=VALUE]
"""

import argparse
import ast
import json
import sys
from collections.abc import Iterator
from typing import Any

import harness
import numpy as np
import pandas as pd
import public_data

sys.path.insert(0, str(public_data.ROOT / "tests"))
from gating import stains as simulated

import skewgate
from skewgate.api.inputs import Events
from skewgate.events.transforms import Transform
from skewgate.gating import tuning


def gated_series(name: str, seed: int, shifted: bool = False) -> Iterator[tuple[Any, Any]]:
    """Each sample with its result. `shifted` moves and stretches each patient's markers."""
    transform = Transform("arcsinh", cofactor=5.0) if name == "pbmc" else Transform()
    for number, samples in enumerate(public_data.patients(name)):
        markers, rng = list(samples[0].events), np.random.default_rng([seed, number])
        stretch = np.exp(shifted * rng.uniform(-0.35, 0.35, len(markers)))
        shift = shifted * rng.uniform(-0.6, 0.6, len(markers)) * samples[0].events.std().max()
        specs = json.dumps([transform.spec()] * len(markers))
        visits = [Events(s.events.to_numpy() * stretch + shift, markers, specs) for s in samples]
        label = f"phenotypes-{name}{'-shifted' * shifted}-{samples[0].patient}"
        chains, result = harness.series(label, visits, seed, sequential=True), None
        rules = public_data.study(name)["phenotypes"]
        for sample, events, chain in zip(samples, visits, chains, strict=True):
            result = skewgate.gate(chain, events, previous=result, phenotypes=rules)
            yield sample, result


def gated(seed: int) -> pd.DataFrame:
    """The manually gated cells that get their gate's name, and the mean F of the gates."""
    rows = []
    for name, shifted in (("hipc", False), ("hipc", True), ("marrow", False), ("pbmc", False)):
        for sample, result in gated_series(name, seed, shifted):
            known = sample.gates != ""
            found, gates = result.cells.phenotype.astype(str).to_numpy()[known], sample.gates[known]
            pairs = [(found == gate, gates == gate) for gate in np.unique(gates)]
            row = {"set": name + ", shifted" * shifted, "named rightly": np.mean(found == gates)}
            row["mean F"] = np.mean([2 * np.sum(a & b) / (a.sum() + b.sum()) for a, b in pairs])
            rows.append(row | {"in doubt": any(result.dataset.threshold_doubt.to_numpy())})
    return pd.DataFrame(rows).groupby("set").mean()


def stains(seed: int) -> pd.DataFrame:
    """Whether each simulated case is right at all its visits, and whether it is in doubt."""
    rows = {}
    for name in simulated.CASES:
        visits = simulated.follow_case(name, seed=seed)
        rows[name] = {
            "right": all(simulated.is_right(true, found) for true, found, _ in visits),
            "in doubt": any(doubts for *_, doubts in visits),
        }
    return pd.DataFrame(rows).T.astype(float)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (gated, stains)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="part", help=", ".join(parts))
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--set", action="append", default=[], help="a constant of gating/tuning.py")
    arguments = parser.parse_args()
    for constant, value in (setting.split("=") for setting in arguments.set):
        getattr(tuning, constant)
        setattr(tuning, constant, ast.literal_eval(value))
    for name in arguments.parts or parts:
        tables = [parts[name](seed) for seed in range(1, arguments.seeds + 1)]
        harness.show(f"Phenotypes {name}", sum(tables) / len(tables))
