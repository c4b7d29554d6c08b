"""Several chains on one sample, from their starts to their draws."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from skewgate.model.conditioning import Conditioned
from skewgate.model.mixture import Components, Posterior
from skewgate.model.sniw import Entries
from skewgate.sampler.chain import Chain, Sample, advance
from skewgate.sampler.components import base_from
from skewgate.sampler.start import from_components, from_partition, guess_latents, nearest_centres
from skewgate.sampler.state import Model
from skewgate.sampler.warmup import plan, still_rising
from skewgate.settings import SamplerSettings
from skewgate.simd.compiling import Random

LABELLED_CELLS = 10_000
_MOST_AT_THE_START = 20  # components; the search splits more readily than it merges
_DISPERSION = 0.5  # how far a warm start is thrown, in each component's own deviations


class Drift(NamedTuple):
    """How the earlier entries were moved onto this sample: those of `least_age` and older."""

    shift: np.ndarray  # in the markers' own units
    least_age: int


class Prior(NamedTuple):
    """In standardised units: the entries, vague one first, and fits to start the chains from."""

    entries: Entries
    starts: list[Components]
    informed: bool  # by an earlier fit, so that the shorter warm-up will do
    drift: Drift | None = None


def run_chains(
    events: Conditioned,
    prior: Prior,
    model: Model,
    settings: SamplerSettings,
    seed: int,
    threads: int = 1,
    chains: list[Chain] | None = None,
    after_sweep: Callable[[list[Chain]], None] | None = None,
) -> Posterior:
    """Run the chains, going on from `chains` where there are any.

    `after_sweep` gets the chains so far.
    """
    n = len(events.values)
    order = np.random.default_rng([seed, 1 << 20]).permutation(n)
    sample = Sample(events.values[order], min(n, LABELLED_CELLS))
    warmup = settings.later_warmup if prior.informed else settings.warmup
    schedule = plan(n, warmup, settings.thin, settings.split_merge)
    chains = list(chains or [])
    for number in range(settings.chains):
        if number == len(chains):
            rng = Random([seed, 1 << 21, number])
            chains.append(_start(sample, schedule.sizes[0], prior, model, settings, number, rng))
        while len(chains[number].draws) < settings.draws:
            advance(chains[number], sample, schedule, model, threads)
            if after_sweep:
                after_sweep(chains)
    draws = [chain.draws[: settings.draws] for chain in chains[: settings.chains]]
    warmups = tuple(schedule.length(chain.progress) or 0 for chain in chains[: settings.chains])
    # A warm start that has had no rounds to judge it by is judged by its draws alone.
    unjudged = prior.informed and settings.warm_start and sum(schedule.quotas) < 2
    settled = unjudged or all(chain.progress.settled for chain in chains[: settings.chains])
    settled &= not any(still_rising(own, settings.thin) for own in draws)
    return Posterior(
        draws, order[: sample.labelled], events.centre, events.spread, warmups, settled
    )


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
    asked = settings.start_components or min(_MOST_AT_THE_START, 2 * events.shape[1])
    count = 1 if warm else min(asked, model.max_components, room)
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
