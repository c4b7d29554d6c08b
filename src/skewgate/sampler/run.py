"""Several chains on one sample, from their starts to their draws."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from skewgate.model.conditioning import Conditioned
from skewgate.model.mixture import Components, Posterior
from skewgate.model.sniw import Entries
from skewgate.sampler.chain import Chain, Sample, advance, plan
from skewgate.sampler.components import base_from
from skewgate.sampler.start import from_components, from_partition, guess_latents, nearest_centres
from skewgate.sampler.state import Model
from skewgate.settings import SamplerSettings
from skewgate.simd.compiling import Random

LABELLED_CELLS = 10_000
_DISPERSION = 0.5  # how far a warm start is thrown, in each component's own deviations


class Prior(NamedTuple):
    """In standardised units: the entries, vague one first, and fits to start the chains from."""

    entries: Entries
    starts: list[Components]
    informed: bool  # by an earlier fit, so that the shorter warm-up will do


def run_chains(
    events: Conditioned,
    prior: Prior,
    model: Model,
    settings: SamplerSettings,
    seed: int,
    threads: int = 1,
    chains: list[Chain] | None = None,
    after_sweep: Callable[[list[Chain], int], None] | None = None,
) -> Posterior:
    """Run the chains, going on from `chains` where there are any.

    `after_sweep` gets the chains so far and the number of sweeps that each is to make.
    """
    n = len(events.values)
    order = np.random.default_rng([seed, 1 << 20]).permutation(n)
    sample = Sample(events.values[order], min(n, LABELLED_CELLS))
    warmup = settings.later_warmup if prior.informed else settings.warmup
    schedule = plan(n, warmup, settings.thin, settings.split_merge)
    sweeps = warmup + settings.draws * settings.thin
    chains = list(chains or [])
    for number in range(settings.chains):
        if number == len(chains):
            rng = Random([seed, 1 << 21, number])
            chains.append(_start(sample, schedule.subsets[0], prior, model, settings, number, rng))
        while chains[number].sweeps < sweeps:
            advance(chains[number], sample, schedule, model, threads)
            if after_sweep:
                after_sweep(chains, sweeps)
    draws = [chain.draws[: settings.draws] for chain in chains[: settings.chains]]
    return Posterior(draws, order[: sample.labelled], events.centre, events.spread)


def _start(
    sample: Sample,
    size: int,
    prior: Prior,
    model: Model,
    settings: SamplerSettings,
    number: int,
    rng: np.random.Generator,
) -> Chain:
    events, cells = sample.events[:size], sample.cells(size)
    warm = settings.warm_start and bool(prior.starts)
    room = max(1, size // (events.shape[1] + 2))
    count = 1 if warm else min(settings.start_components, model.max_components, room)
    partition = guess_latents(events, nearest_centres(events, count, rng), model, rng)
    state = from_partition(cells, partition, base_from(prior.entries), model, rng)
    if warm:
        start = prior.starts[number % len(prior.starts)]
        start = start.take(np.argsort(-start.weight)[: model.max_components])
        throw = start.root @ rng.standard_normal((*start.location.shape, 1)) * _DISPERSION
        start = start._replace(
            weight=start.weight * rng.lognormal(0, _DISPERSION, len(start.weight)),
            location=start.location + throw[:, :, 0] / np.sqrt(events.shape[1]),
            entry=np.full(len(start.weight), -1),
        )
        state = from_components(cells, state._replace(components=start), model, rng, 1)
    return Chain(state, rng)
