"""populations.nc: one sample's populations, and all that the patient's next visit builds on."""

import json
from typing import Any

import numpy as np
import xarray as xr

from skewgate.events.prepared import PreparedEvents
from skewgate.populations.gating import Gates, Request
from skewgate.populations.memory import Memory, Reference, Threshold
from skewgate.populations.scores import contingency, score_table, total_f
from skewgate.populations.summary import Summary
from skewgate.populations.uncertainty import interval, widened
from skewgate.sampler.state import concatenate
from skewgate.storage.components import from_variables, texts, to_variables

_DRAWS = ("chain", "draw")


def populations_dataset(
    gates: Gates, summary: Summary, events: np.ndarray, request: Request, chain: xr.DataTree
) -> xr.Dataset:
    """Everything but the stamp and what manual gates add. Values are in the fitted units."""
    label, ids = gates.assignment.label, gates.memory.ids
    shown = label[summary.shown]
    status, relative = zip(*gates.statuses, strict=True)
    draws, ess = gates.assignment.proportions, np.full(len(ids), np.nan)
    ess[gates.cells > 0] = summary.ess[2:]
    limits = draws.mean(axis=(0, 1)), *interval(widened(draws, ess), len(events))[1:]
    statistics = chain["sample_stats"]
    variables: dict[str, Any] = {
        "cells": ("population", gates.cells),
        **{
            name: ("population", x)
            for name, x in zip(("proportion", "low", "high"), limits, strict=True)
        },
        "proportion_draws": ((*_DRAWS, "population"), draws),
        "median": (("population", "marker"), gates.medians),
        "status": ("population", texts(status)),
        "relative": ("population", texts([ids[at] if at >= 0 else "" for at in relative])),
        **to_variables(gates.anchors, "leaf_", ("leaf",)),
        **{f"join_{name}": ("join", x) for name, x in gates.tree._asdict().items()},
        "log_likelihood": (_DRAWS, statistics["total_log_likelihood"].to_numpy()),
        "alpha": (_DRAWS, chain["posterior"]["alpha"].to_numpy()),
        "component_count": (_DRAWS, statistics["components"].to_numpy()),
        "rhat": ("quantity", summary.rhat),
        "ess": ("quantity", summary.ess),
        "shown_values": (("shown", "marker"), events[summary.shown].astype(np.float32)),
        "shown_population": ("shown", shown.astype(np.int32)),
        "shown_weight": ("shown", (gates.cells[shown] / np.bincount(shown)[shown]).astype("f4")),
        "coclustering": (("pair_row", "pair_column"), summary.coclustering),
        "coclustering_population": ("pair_row", label[summary.paired].astype(np.int32)),
        **_phenotype_variables(gates, request),
        **_memory_variables(gates.memory),
    }
    names = {
        "population": ids,
        "marker": request.markers,
        "marker_2": request.markers,
        "phenotype": [phenotype.name for phenotype in request.phenotypes],
        "quantity": summary.quantities,
    }
    coords = {name: texts(values) for name, values in names.items()}
    attrs = {
        "components": len(np.unique(gates.component)),
        "populations": int(np.count_nonzero(gates.cells)),
        "rhat": float(np.fmax.reduce(summary.rhat[2:])),
        "ess": float(np.fmin.reduce(summary.ess[2:])),
        "prior_share": float(statistics["prior_share"].mean()),
        "conflict": int(gates.conflict),
        "warnings": json.dumps(summary.warnings),
    }
    return xr.Dataset(
        variables, coords | {name: statistics[name].to_numpy() for name in _DRAWS}, attrs
    )


def with_manual_gates(
    dataset: xr.Dataset, gates: Gates, summary: Summary, events: PreparedEvents
) -> xr.Dataset:
    """The dataset with the comparison and the scores, where any cell has a manual gate."""
    if events.gates is None or not (gated := events.gates >= 0).any():
        return dataset
    manual, shape = events.gates[gated], (len(events.gate_names), len(gates.cells))
    overlap = contingency(manual, gates.assignment.label[gated], shape)
    scores = score_table(overlap, json.loads(dataset.attrs["settings"])["limited_f_size"])
    dataset = dataset.assign_coords(gate=texts(events.gate_names)).assign(
        overlap=(("gate", "population"), overlap), shown_gate=("shown", events.gates[summary.shown])
    )
    return dataset.assign_attrs(
        {f"f_{name}": value for name, value in scores._asdict().items()},
        f_components=total_f(contingency(manual, gates.component[gated])),
    )


def _phenotype_variables(gates: Gates, request: Request) -> dict[str, Any]:
    found = gates.phenotyping
    limits = interval(found.draws, found.parent_cells)
    rules = {
        (request.markers[term.marker], " ".join(term.within)): term.threshold.value
        for terms in gates.terms.values()
        for term in terms
    }
    sources = ["given" if marker in request.thresholds else "found" for marker, _ in rules]
    by_phenotype = {
        "parent": texts([phenotype.parent for phenotype in request.phenotypes]),
        "cells": found.cells.astype(np.int64),
        "parent_cells": found.parent_cells.astype(np.int64),
        # A share of no cells is unknown, whatever the prior says.
        "proportion": np.where(found.parent_cells > 0, limits[0], np.nan),
        "low": np.where(found.cells > 0, limits[1], 0.0),
        "high": np.where(found.cells < found.parent_cells, limits[2], 1.0),
    }
    return {f"phenotype_{name}": ("phenotype", x) for name, x in by_phenotype.items()} | {
        "phenotype_draws": ((*_DRAWS, "phenotype"), found.draws),
        "threshold": ("rule", np.array(list(rules.values()), float)),
        "threshold_marker": ("rule", texts([marker for marker, _ in rules])),
        "threshold_within": ("rule", texts([within for _, within in rules])),
        "threshold_source": ("rule", texts(sources)),
    }


def _memory_variables(memory: Memory) -> dict[str, Any]:
    references = memory.references
    sizes = [len(reference.owner) for reference in references]
    thresholds = [
        json.dumps([[*key, *map(float, value)] for key, value in reference.thresholds.items()])
        for reference in references
    ]
    return {
        "description": ("population", texts(memory.descriptions)),
        "named": ("population", np.array(memory.named, np.int8)),
        "expected": ("population", np.array(memory.present, np.int8)),
        "misfit": ("earlier_visit", np.array(memory.misfits, float)),
        **to_variables(concatenate([r.components for r in references]), "known_", ("known",)),
        "known_population": ("known", np.concatenate([r.owner for r in references])),
        "known_cells": ("known", np.concatenate([r.cells for r in references])),
        "known_reference": ("known", np.repeat(np.arange(len(sizes)), sizes)),
        "reference_thresholds": ("reference", texts(thresholds)),
    }


def read_memory(dataset: xr.Dataset, markers: list[str]) -> Memory:
    """What the next visit needs of a populations.nc, whose markers it spells as `markers`."""
    spelt = dict(zip(dataset["marker"].to_numpy(), markers, strict=True))
    components, references = from_variables(dataset, "known_"), []
    for number, text in enumerate(dataset["reference_thresholds"].to_numpy()):
        own = np.flatnonzero(dataset["known_reference"].to_numpy() == number)
        owner, cells = (
            dataset[f"known_{name}"].to_numpy()[own] for name in ("population", "cells")
        )
        thresholds = {
            (spelt[marker], tuple(spelt[term[:-1]] + term[-1] for term in within)): Threshold(*rest)
            for marker, within, *rest in json.loads(text)
        }
        references.append(Reference(components.take(own), owner, cells, thresholds))
    return Memory(
        dataset["population"].to_numpy().tolist(),
        dataset["description"].to_numpy().tolist(),
        dataset["named"].to_numpy().astype(bool).tolist(),
        dataset["expected"].to_numpy().astype(bool).tolist(),
        references,
        dataset["misfit"].to_numpy().tolist(),
    )
