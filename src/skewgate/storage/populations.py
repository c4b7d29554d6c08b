"""populations.nc: one sample's populations, and all that the patient's next visit builds on."""

import json
from typing import Any

import numpy as np
import xarray as xr

from skewgate.diagnostics.findings import as_attributes
from skewgate.gating.manual_scores import ManualScores
from skewgate.gating.pipeline import StepResults
from skewgate.gating.sample import FittedSample, Request
from skewgate.gating.sketch import Sketch
from skewgate.gating.tracking.memory import Joined, Memory, Reference
from skewgate.model.mixture import concatenate
from skewgate.storage.components import from_variables, texts, to_variables
from skewgate.storage.phenotypes import phenotype_variables, read_thresholds, thresholds_text

_JOINED = ("joined_population", "joined_host", "joined_centre")
_DRAWS = ("chain", "draw")
_SKETCH_TYPES = ("i4", "i2", "i2", "f4")


def populations_dataset(
    results: StepResults, sample: FittedSample, request: Request, chain: xr.DataTree
) -> xr.Dataset:
    """Everything but the stamp and what manual gates add. Values are in the fitted units."""
    merged, tracked, assigned, phenotyped, memory, summary, sketch = results
    label, ids = assigned.label, memory.ids
    shown = label[summary.shown]
    status, relative = zip(*summary.statuses, strict=True)
    statistics = chain["sample_stats"]
    variables: dict[str, Any] = {
        "cells": ("population", assigned.cells),
        **{
            name: ("population", x)
            for name, x in zip(("proportion", "low", "high"), summary.shares, strict=True)
        },
        "chain_gap": ("population", summary.chain_gaps),
        "proportion_draws": ((*_DRAWS, "population"), assigned.proportions),
        "median": (("population", "marker"), assigned.medians),
        "status": ("population", texts(status)),
        "relative": ("population", texts([ids[at] if at >= 0 else "" for at in relative])),
        **to_variables(merged.leaves.rescaled(*sample.units), "leaf_", ("leaf",)),
        **{f"join_{name}": ("join", x) for name, x in merged.tree._asdict().items()},
        "log_likelihood": (_DRAWS, statistics["total_log_likelihood"].to_numpy()),
        "alpha": (_DRAWS, chain["posterior"]["alpha"].to_numpy()),
        "component_count": (_DRAWS, statistics["components"].to_numpy()),
        "rhat": ("quantity", summary.rhat),
        "ess": ("quantity", summary.ess),
        "shown_values": (("shown", "marker"), sample.events[summary.shown].astype(np.float32)),
        "shown_row": ("shown", summary.shown.astype(np.int32)),
        **{
            f"sketch_{name}": ("sketched", field.astype(kind))
            for (name, field), kind in zip(sketch._asdict().items(), _SKETCH_TYPES, strict=True)
        },
        "shown_population": ("shown", shown.astype(np.int32)),
        "shown_weight": ("shown", (assigned.cells[shown] / np.bincount(shown)[shown]).astype("f4")),
        "coclustering": (("pair_row", "pair_column"), summary.coclustering),
        "coclustering_population": ("pair_row", label[summary.paired].astype(np.int32)),
        **phenotype_variables(phenotyped, request),
        **_memory_variables(memory),
    }
    names = {
        "population": ids,
        "marker": sample.markers,
        "marker_2": sample.markers,
        "phenotype": [phenotype.name for phenotype in request.phenotypes],
        "quantity": summary.quantities,
    }
    coords = {name: texts(values) for name, values in names.items()}
    attrs = {
        "components": len(np.unique(summary.component)),
        "populations": int(np.count_nonzero(assigned.cells)),
        "rhat": float(np.fmax.reduce(summary.rhat[2:])),
        "ess": float(np.fmin.reduce(summary.ess[2:])),
        "prior_share": float(statistics["prior_share"].mean()),
        "conflict": int(tracked.conflict),
        "unclustered_transforms": json.dumps(
            {name: request.transforms[name] for name in request.unclustered}
        ),
        "decisions": json.dumps(results.decisions()),
        **as_attributes(summary.findings),
    }
    return xr.Dataset(
        variables, coords | {name: statistics[name].to_numpy() for name in _DRAWS}, attrs
    )


def with_manual_gates(dataset: xr.Dataset, manual: ManualScores) -> xr.Dataset:
    """The dataset with the comparison and the scores."""
    dataset = dataset.assign_coords(gate=texts(manual.names)).assign(
        overlap=(("gate", "population"), manual.overlap), shown_gate=("shown", manual.shown)
    )
    scores = {f"f_{name}": value for name, value in manual.scores._asdict().items()}
    return dataset.assign_attrs(scores, f_components=manual.of_components)


def _memory_variables(memory: Memory) -> dict[str, Any]:
    references = memory.references
    centres = np.reshape(
        [j.centre for j in memory.joined], (-1, references[0].components.skew.shape[1])
    )
    sizes = [len(reference.owner) for reference in references]
    thresholds = [thresholds_text(reference.thresholds) for reference in references]
    return {
        "description": ("population", texts(memory.descriptions)),
        "named": ("population", np.array(memory.named, np.int8)),
        "expected": ("population", np.array(memory.present, np.int8)),
        "joined_population": ("joined", np.array([j.population for j in memory.joined], int)),
        "joined_host": ("joined", np.array([j.host for j in memory.joined], int)),
        "joined_centre": (("joined", "marker"), centres),
        "misfit": ("earlier_visit", np.array(memory.misfits, float)),
        **to_variables(concatenate([r.components for r in references]), "known_", ("known",)),
        "known_population": ("known", np.concatenate([r.owner for r in references])),
        "known_cells": ("known", np.concatenate([r.cells for r in references])),
        "known_reference": ("known", np.repeat(np.arange(len(sizes)), sizes)),
        "reference_thresholds": ("reference", texts(thresholds)),
    }


def read_sketch(dataset: xr.Dataset) -> Sketch:
    """The cells that the atlas is made from."""
    rows, component, group, weight = (dataset[f"sketch_{x}"].to_numpy() for x in Sketch._fields)
    return Sketch(rows.astype(int), component.astype(int), group.astype(int), weight.astype(float))


def read_memory(dataset: xr.Dataset, markers: list[str], transforms: dict[str, str]) -> Memory:
    """What the next visit needs of a populations.nc, whose markers it spells as `markers`.

    An unclustered marker's thresholds hold only where `transforms` gives it the same one again.
    """
    spelt = dict(zip(dataset["marker"].to_numpy(), markers, strict=True))
    before = json.loads(dataset.attrs.get("unclustered_transforms", "{}"))
    spelt |= {name: name for name, spec in before.items() if transforms.get(name) == spec}
    components, references = from_variables(dataset, "known_"), []
    for number, text in enumerate(dataset["reference_thresholds"].to_numpy()):
        own = np.flatnonzero(dataset["known_reference"].to_numpy() == number)
        owner, cells = (
            dataset[f"known_{name}"].to_numpy()[own] for name in ("population", "cells")
        )
        thresholds = read_thresholds(text, spelt)
        references.append(Reference(components.take(own), owner, cells, thresholds))
    return Memory(
        dataset["population"].to_numpy().tolist(),
        dataset["description"].to_numpy().tolist(),
        dataset["named"].to_numpy().astype(bool).tolist(),
        dataset["expected"].to_numpy().astype(bool).tolist(),
        references,
        dataset["misfit"].to_numpy().tolist(),
        tuple(map(Joined, *(dataset[name].to_numpy() for name in _JOINED)))
        if _JOINED[0] in dataset
        else (),
    )
