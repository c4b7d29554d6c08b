"""`gate` and `coclustering`."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from skewgate.api.inputs import Events, as_events, checked, matching, stored
from skewgate.cuts.rules import parse_phenotypes, require_marker
from skewgate.errors import SkewgateError
from skewgate.events.prepared import Unclustered
from skewgate.events.transforms import Transform
from skewgate.gating.pipeline import StepResults, gate_sample
from skewgate.gating.sample import FittedSample, Request
from skewgate.gating.tracking.memory import memory_of_gates
from skewgate.model.conditioning import condition
from skewgate.model.point_estimates import share_together
from skewgate.model.thinning import stratified
from skewgate.settings import GateSettings
from skewgate.storage.cells import cells_table
from skewgate.storage.chain import read_posterior
from skewgate.storage.components import read_gated
from skewgate.storage.netcdf import stamp
from skewgate.storage.populations import populations_dataset, read_memory


@dataclass(frozen=True)
class Gating:
    """One sample's result: `cells` as in cells.csv.gz, and `dataset` as in populations.nc."""

    cells: pd.DataFrame
    dataset: xr.Dataset

    @property
    def populations(self) -> pd.DataFrame:
        """Each population's cells, proportion, interval, status and description."""
        names = ["cells", "proportion", "low", "high", "status", "relative", "description"]
        return self.dataset[[*names, "chain_gap"]].to_dataframe()

    @property
    def phenotypes(self) -> pd.DataFrame:
        """Each phenotype's parent, cells, and share of the parent with its interval."""
        names = {f"phenotype_{x}": x for x in ("parent", "cells", "proportion", "low", "high")}
        return self.dataset[list(names)].to_dataframe().rename(columns=names)


class Asked(NamedTuple):
    """The phenotypes as typed, and what they may use. Thresholds are in the fitted units."""

    phenotypes: Mapping[str, Any]
    thresholds: Mapping[str, float]
    unclustered: Mapping[str, Unclustered] = MappingProxyType({})
    state_markers: Sequence[str] = ()
    same_visit: bool = False


def gate(
    chain: Any,
    events: Any,
    *,
    previous: Any = None,
    phenotypes: Mapping[str, Any] | None = None,
    thresholds: Mapping[str, float] | None = None,
    state_markers: Any = None,
    threads: int = 1,
    **settings: Any,
) -> Gating:
    """Turn a chain into populations and phenotypes.

    Args:
        chain: The result of `fit`, or the path of a chain.nc.
        events: The same events × markers that the chain was fitted to.
        previous: The last visit's result, or its populations.nc, whose ids are then kept.
        phenotypes: Rules by name, as in the study file, such as {"T": "CD3+"}.
        thresholds: Given thresholds by marker, in the units of `events`.
        state_markers: The same events × markers that were not fitted. Phenotypes may name them.
        threads: How many cores to use.
        **settings: The study file's `resolution`, `point_estimate` and `populations`.

    Returns:
        A `Gating`, whose `cells` has a row for each event, `populations` one for each of the
        patient's populations, and `phenotypes` one for each rule.
    """
    asked = Asked(phenotypes or {}, thresholds or {})
    if state_markers is not None:
        table = as_events(state_markers)
        columns = zip(table.markers, table.values.T, strict=True)
        unclustered = {name: Unclustered(values, Transform()) for name, values in columns}
        asked = asked._replace(unclustered=unclustered, state_markers=table.markers)
    return gate_in_full(chain, events, previous, asked, threads, settings)[0]


def gate_in_full(
    chain: Any,
    events: Any,
    previous: Any,
    asked: Asked,
    threads: int,
    settings: Mapping[str, Any],
) -> tuple[Gating, StepResults]:
    """`gate`, with the records behind its result."""
    (tree, source), sample = stored(chain, "chain"), as_events(events)
    if tree.attrs["input_checksum"] not in (sample.checksum(), sample.unrounded):
        raise SkewgateError(f"{source} was fitted to other events. Give the same as to fit.")
    constants = tree["constant_data"].to_dataset()
    sample = sample._replace(markers=constants["marker"].to_numpy().tolist())
    markers, seed = sample.markers, int(tree.attrs["seed"])
    request = _request(asked, sample, tree.attrs["transforms"], settings)
    memory = None
    if previous is not None:
        earlier, source = stored(getattr(previous, "dataset", previous), "populations")
        memory = read_memory(
            matching(earlier.to_dataset(), sample, source), markers, request.transforms
        )
    elif (gated := read_gated(constants)) is not None:
        memory = memory_of_gates(gated, len(sample.values))

    posterior, informed = read_posterior(tree), tree.attrs["prior"] != "vague"
    # A chain of format 1 was fitted to zeros as they stood, and in units of its own.
    seen = condition(sample.values, seed, bool(tree.attrs.get("censored_zeros", False)))
    values = seen.in_units(posterior.centre, posterior.spread)
    del seen
    fitted = FittedSample(sample.values, values, markers, posterior, informed, seed)
    results = gate_sample(fitted, request, memory, threads)
    dataset = populations_dataset(results, fitted, request, tree)
    chosen = request.settings.model_dump(mode="json")
    chosen |= {"phenotypes": dict(asked.phenotypes), "thresholds": request.thresholds}
    dataset.attrs |= stamp("populations", chosen, seed, tree.attrs["input_checksum"])
    dataset.attrs["transforms"] = tree.attrs["transforms"]
    cells = cells_table(results, [phenotype.name for phenotype in request.phenotypes])
    return Gating(cells, dataset), results


def _request(
    asked: Asked, sample: Events, fitted_with: str, settings: Mapping[str, Any]
) -> Request:
    """`fitted_with` is the JSON of the clustered markers' transforms, or "" if they are unknown."""
    for name, (values, _) in asked.unclustered.items():
        if len(values) != len(sample.values) or name in sample.markers:
            raise SkewgateError(
                f"state_markers: {name} must not be fitted, and needs a value for each event."
            )
    markers = [*sample.markers, *asked.unclustered]
    specs = json.loads(fitted_with or "[]") or [Transform().spec()] * len(sample.markers)
    specs += [transform.spec() for _, transform in asked.unclustered.values()]
    return Request(
        settings=checked(GateSettings, settings),
        phenotypes=parse_phenotypes(asked.phenotypes, markers),
        thresholds={
            require_marker(k, markers, "thresholds"): float(v) for k, v in asked.thresholds.items()
        },
        unclustered={name: values for name, (values, _) in asked.unclustered.items()},
        state_markers=list(asked.state_markers),
        transforms=dict(zip(markers, map(json.dumps, specs), strict=True)),
        same_visit=asked.same_visit,
    )


def coclustering(chain: Any, cells: int = 500) -> pd.DataFrame:
    """How often two events are drawn in one component.

    Args:
        chain: The result of `fit`, or the path of a chain.nc.
        cells: The most events to take; small components get more than their share.

    Returns:
        The share of the draws, as events × events, labelled by the events' rows.
    """
    posterior = read_posterior(stored(chain, "chain")[0])
    chosen = stratified(posterior.draws[-1].label, cells, np.random.default_rng(0))
    together = share_together(np.array([draw.label[chosen] for draw in posterior.draws]))
    events = pd.Index(posterior.labelled[chosen], name="event")
    return pd.DataFrame(together, events, events)
