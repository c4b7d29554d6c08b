"""`fit` and `approximate_posterior`."""

import difflib
import hashlib
import json
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from skewgate.api.inputs import Events, as_events, checked, matching, stored
from skewgate.api.watch import Watch
from skewgate.cuts.rules import require_marker
from skewgate.errors import SkewgateError
from skewgate.model.conditioning import condition
from skewgate.model.point_estimates import best_draw
from skewgate.sampler.run import Drift, run_chains
from skewgate.sequential.approximation import approximate
from skewgate.sequential.manual_gates import fit_gates
from skewgate.sequential.priors import build_model, build_prior
from skewgate.settings import ApproximationSettings, ModelSettings, SamplerSettings
from skewgate.storage.approximation import approximation_dataset, read_approximation
from skewgate.storage.chain import chain_tree, read_posterior
from skewgate.storage.components import read_gated
from skewgate.storage.netcdf import stamp
from skewgate.version import ALGORITHM_VERSIONS


def fit(
    events: Any,
    *,
    seed: int = 1,
    start_from: Any = "vague",
    gates: Any = None,
    threads: int = 1,
    checkpoint: str | Path | None = None,
    **settings: Any,
) -> xr.DataTree:
    """Draw from the posterior of one sample's mixture.

    Args:
        events: Compensated and transformed values, events × markers, as an array, a data frame
            or an AnnData. Every column is a marker.
        seed: The same seed gives the same draws, whatever the number of threads.
        start_from: "vague", "gates", or an earlier visit's approximation or its path.
        gates: With `start_from="gates"`, one label for each event; an empty one is ungated.
        threads: How many cores to use.
        checkpoint: A file from which the fit goes on, after a crash or for more draws.
        **settings: The study file's `model` and `sampler` keys.

    Returns:
        The chains, as in chain.nc. Parameters are chain × draw × component (× marker).
    """
    sample = as_events(events)
    model_settings, sampler = _split(settings, sample.markers)
    if not all(isinstance(x, int | np.integer) for x in (seed, threads)) or seed < 0 or threads < 1:
        raise SkewgateError("seed must be a whole number from 0, and threads one from 1.")
    source = (
        start_from
        if isinstance(start_from, str) and start_from in ("vague", "gates")
        else "approximation"
    )
    if (source == "gates") != (gates is not None):
        raise SkewgateError('Give start_from="gates" and gates together, or neither.')

    conditioned, n = condition(sample.values, seed), len(sample.values)
    previous, gated = None, None
    if source == "approximation":
        dataset = _earlier(start_from, sample, model_settings.kernel)
        previous, gated = read_approximation(dataset), read_gated(dataset)
    elif source == "gates":
        within = build_model(model_settings, n, None)
        gated, draws = fit_gates(conditioned, *_coded(gates, n), within, seed, threads)
        previous = approximate(draws, 0, within.skewed, ApproximationSettings())
    model = build_model(
        model_settings, sampler.swept(n), previous if source == "approximation" else None
    )
    prior = build_prior(conditioned, sample.markers, model_settings, previous)

    chosen = model_settings.model_dump(mode="json") | sampler.model_dump(mode="json")
    attrs = stamp("chain", chosen, seed, sample.checksum())
    course = {key: value for key, value in chosen.items() if key not in ("draws", "chains")}
    known = [course, model, str(seed), attrs["input_checksum"], ALGORITHM_VERSIONS["fit"]]
    fingerprint = hashlib.sha256(json.dumps(known).encode())
    for array in (*prior.entries, *(field for start in prior.starts for field in start)):
        fingerprint.update(array.tobytes())
    watch = Watch(sampler.chains, Path(checkpoint) if checkpoint else None, fingerprint.hexdigest())
    posterior = run_chains(conditioned, prior, model, sampler, seed, threads, watch.chains, watch)
    watch.save()
    attrs |= {"kernel": model_settings.kernel, "prior": source, "transforms": sample.transforms}
    attrs["censored_zeros"] = int(conditioned.censored_zeros)
    if prior.drift is not None:
        attrs["drift"] = json.dumps([prior.drift.shift.tolist(), prior.drift.least_age])
    return chain_tree(posterior, sample.markers, 1 + len(model_settings.entries), gated, attrs)


def approximate_posterior(chain: Any, *, previous: Any = None, **settings: Any) -> xr.Dataset:
    """The prior that a chain leaves for the next visit.

    Args:
        chain: The result of `fit`, or the path of a chain.nc.
        previous: The approximation that the chain started from, or its path. Populations that
            this visit lacks are then carried on.
        **settings: The study file's `approximation` keys.

    Returns:
        The sNiW mixture as in approximation.nc, by entry (× marker), for `fit`'s `start_from`.
    """
    tree, chosen = stored(chain, "chain")[0], checked(ApproximationSettings, settings)
    constants, kernel = tree["constant_data"].to_dataset(), tree.attrs["kernel"]
    markers = constants["marker"].to_numpy().tolist()
    earlier = None
    if previous is not None:
        sample = Events(np.empty(0), markers, tree.attrs["transforms"])
        earlier = read_approximation(_earlier(previous, sample, kernel))
        if "drift" in tree.attrs:
            shift, least_age = json.loads(tree.attrs["drift"])
            earlier = earlier.moved(Drift(np.array(shift), least_age))
    posterior = read_posterior(tree)
    estimate = best_draw(posterior.draws)
    approximation = approximate(posterior, estimate, kernel != "normal", chosen, earlier)
    seed, checksum = int(tree.attrs["seed"]), tree.attrs["input_checksum"]
    attrs = stamp("approximation", chosen.model_dump(mode="json"), seed, checksum)
    attrs |= {"kernel": kernel, "transforms": tree.attrs["transforms"]}
    return approximation_dataset(approximation, markers, read_gated(constants), attrs)


def prior_from_gates(
    sample: Events, gates: Any, model: dict[str, Any], seed: int, threads: int
) -> xr.Dataset:
    """The prior that `start_from="gates"` gives this sample, as an approximation for others."""
    n, settings = len(sample.values), ApproximationSettings()
    chosen = checked(ModelSettings, model)
    within = build_model(chosen, n, None)
    conditioned = condition(sample.values, seed)
    gated, draws = fit_gates(conditioned, *_coded(gates, n), within, seed, threads)
    attrs = stamp("approximation", settings.model_dump(mode="json"), seed, sample.checksum())
    attrs |= {"kernel": chosen.kernel, "transforms": sample.transforms}
    approximation = approximate(draws, 0, within.skewed, settings)
    return approximation_dataset(approximation, sample.markers, gated, attrs)


def _split(settings: dict[str, Any], markers: list[str]) -> tuple[ModelSettings, SamplerSettings]:
    keys = [*ModelSettings.model_fields, *SamplerSettings.model_fields]
    for key in sorted(settings.keys() - set(keys)):
        close = difflib.get_close_matches(key, keys, 1) or [f"one of {', '.join(keys)}"]
        raise SkewgateError(f"{key} is not a setting of fit. Did you mean {close[0]}?")
    of_model = {key: settings[key] for key in settings if key in ModelSettings.model_fields}
    of_sampler = {key: settings[key] for key in settings if key not in of_model}
    of_model = checked(ModelSettings, of_model).model_dump()
    for entry in of_model["entries"]:
        for key in ("location", "spread", "skew"):
            named = entry[key].items()
            entry[key] = {require_marker(name, markers, "entries"): x for name, x in named}
    return checked(ModelSettings, of_model), checked(SamplerSettings, of_sampler)


def _earlier(approximation: Any, sample: Events, kernel: str) -> xr.Dataset:
    tree, source = stored(approximation, "approximation")
    if tree.attrs["kernel"] != kernel:
        raise SkewgateError(
            f"{source}: made with the {tree.attrs['kernel']} kernel, but this fit has the "
            f"{kernel}. Set `kernel` so that both agree."
        )
    return matching(tree.to_dataset(), sample, source)


def _coded(gates: Any, n: int) -> tuple[np.ndarray, list[str]]:
    import pandas as pd

    labels = pd.Series(np.asarray(gates, object))
    codes, names = pd.factorize(
        labels.astype(str).where(labels.notna() & (labels != "")), sort=True
    )
    if len(codes) != n or not len(names):
        raise SkewgateError(f"gates: give one label for each of the {n} events, not all empty.")
    return codes, list(names)
