"""Small simulated studies, and the results of each step that the golden tests pin.

`python tests/golden/golden_studies.py` pins them anew, once the versions have been raised.
"""

import json
import sys
import tempfile
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

import skewgate
from skewgate.events.prepare import prepare_events
from skewgate.events.settings import EventSettings
from skewgate.version import ALGORITHM_VERSIONS

STEPS = ("prepare", "fit", "approximate_posterior", "gate", "atlas", "cell_types")
STUDIES = [f"{kind} {seed}" for kind in ("flow", "mass", "gated") for seed in (1, 2)]
CHAINS = {"warmup": 40, "later_warmup": 40, "draws": 8, "thin": 1}
MARKERS = ["CD3", "CD4", "CD8"]
PHENOTYPES = {"T": "CD3+", "helper": {"parent": "T", "markers": "CD4+ CD8-"}}
TRANSFORM = {"kind": "arcsinh", "cofactor": 5}


def simulated_visit(kind, seed, visit):
    """Raw values. Visits drift, a type comes at the second, and two types touch."""
    rng = np.random.default_rng([seed, visit])
    centres = np.array([[4, 4, 0.3], [4, 0.3, 4], [0.3, 0.3, 0.3], [4, 2.7, 0.3], [0.3, 4, 4]])
    truth = np.repeat(range(5), [170, 110, 100, 60, 40 * bool(visit)])
    skewed = np.abs(rng.normal(0, 0.3, (len(truth), 1)))
    values = 5 * np.sinh(rng.normal(centres[truth], 0.3) + skewed + 0.15 * visit)
    if kind == "mass":
        values = rng.poisson(np.maximum(values - 2, 0.1)).astype(float)
    return pd.DataFrame(values.round(3), columns=MARKERS), truth


def rounded(values):
    return [float(f"{value:.5g}") for value in np.ravel(values)]


def letters(labels):
    return "".join(chr(97 + code) for code in labels.cat.codes)


def sums(dataset):
    return {
        name: rounded(np.abs(variable).sum())
        for name, variable in dataset.data_vars.items()
        if variable.dtype.kind == "f" and np.isfinite(variable).all()
    }


def run_visit(kind, seed, visit, prior, previous):
    table, truth = simulated_visit(kind, seed, visit)
    with tempfile.TemporaryDirectory() as folder:
        table.to_csv(Path(folder, "cells.csv"), index=False)
        prepared = prepare_events(Path(folder, "cells.csv"), EventSettings(transform=TRANSFORM))
    events = pd.DataFrame(prepared.values, columns=prepared.markers)
    start = {} if prior is None else {"start_from": prior}
    if kind == "gated" and prior is None:
        start = {"start_from": "gates", "gates": np.array(list("ABCAD"))[truth]}
    chain = skewgate.fit(events, seed=seed, **CHAINS, **start)
    approximation = skewgate.approximate_posterior(chain, previous=prior)
    gating = skewgate.gate(chain, events, previous=previous, phenotypes=PHENOTYPES)
    shares, found = ["proportion", "low", "high"], gating.populations
    results = {
        "prepare": {"quantiles": rounded(np.quantile(events, [0, 0.1, 0.5, 0.9, 1], axis=0))},
        "fit": {
            "alpha": rounded(chain["posterior"]["alpha"][:, -1]),
            "log likelihood": rounded(chain["sample_stats"]["total_log_likelihood"][:, -1]),
        },
        "approximate_posterior": sums(approximation),
        "gate": {
            "labels": letters(gating.cells.population),
            "populations": (found.index + " " + found.status + " " + found.description).tolist(),
            "proportions": rounded(found[shares]),
            "phenotypes": rounded(gating.phenotypes[shares]),
        },
    }
    return results, approximation, (gating, events)


def run_atlas(gated):
    """The atlas of the visits so far, and the last one's cell types."""
    atlas = skewgate.build_atlas(*zip(*gated, strict=True))
    found = skewgate.assign_cell_types(atlas, *gated[-1])
    return {
        "atlas": sums(atlas),
        "cell_types": {
            "labels": letters(found.cells.cell_type),
            "proportions": rounded(found.types[["proportion", "low", "high"]]),
        },
    }


@cache
def run_study(name):
    """Each visit's results, by step."""
    kind, seed = name.split()
    visits, gated, prior = [], [], None
    for visit in range(3 if kind == "flow" else 2):
        previous = gated[-1][0] if gated else None
        results, prior, own = run_visit(kind, int(seed), visit, prior, previous)
        gated.append(own)
        visits.append(results | run_atlas(gated))
    return visits


def alike(found, pinned):
    """Equal, but for the rounding of another CPU, which may tip a cell on a border."""
    if isinstance(pinned, dict):
        return found.keys() == pinned.keys() and all(alike(found[k], pinned[k]) for k in pinned)
    if len(found) != len(pinned):
        return False
    if isinstance(pinned, str):
        return sum(a != b for a, b in zip(found, pinned, strict=True)) <= 1
    if pinned and isinstance(pinned[0], str):
        return found == pinned
    return np.allclose(found, pinned, rtol=2e-3, atol=3e-3, equal_nan=True)


def path_of(step):
    return Path(__file__).with_name(f"{step}.json")


def moved_steps():
    """The steps whose results moved although their inputs did not.

    Rounding can send one chain another way, and then says nothing of the later steps. A change
    to the sampler moves most chains.
    """
    pinned = {step: json.loads(path_of(step).read_text())["results"] for step in STEPS}
    moved, strayed = set(), 0
    for name in STUDIES:
        for visit, results in enumerate(run_study(name)):
            here = {s for s in STEPS if not alike(results[s], pinned[s][f"{name}, {visit}"])}
            if here & {"prepare", "fit"}:
                moved |= here & {"prepare"}
                strayed += "prepare" not in here
                break
            moved |= here
            if "approximate_posterior" in here:
                break
    if "gate" in moved:
        moved.discard("atlas")
    if moved & {"gate", "atlas"}:
        moved.discard("cell_types")
    return moved | ({"fit"} if strayed >= len(STUDIES) / 3 else set())


def pinned_version(step):
    return json.loads(path_of(step).read_text())["version"]


def pin():
    if all(path_of(step).exists() for step in STEPS):
        unraised = [s for s in moved_steps() if pinned_version(s) == ALGORITHM_VERSIONS[s]]
        if unraised:
            sys.exit(f"First raise ALGORITHM_VERSIONS for {', '.join(sorted(unraised))}.")
    for step in STEPS:
        lines = ",\n".join(
            f'  "{name}, {visit}": {json.dumps(results[step])}'
            for name in STUDIES
            for visit, results in enumerate(run_study(name))
        )
        version = ALGORITHM_VERSIONS[step]
        path_of(step).write_text(f'{{"version": {version}, "results": {{\n{lines}\n}}}}\n')


if __name__ == "__main__":
    pin()
