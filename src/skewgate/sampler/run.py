"""Several chains on one sample, from their starts to their draws."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from skewgate.model.conditioning import Conditioned
from skewgate.model.mixture import Components, Posterior, concatenate
from skewgate.model.sniw import Entries
from skewgate.sampler.chain import Chain, Sample, advance
from skewgate.sampler.components import base_from
from skewgate.sampler.selection import Selection, at_random, select
from skewgate.sampler.start import from_components, from_partition, guess_latents, nearest_centres
from skewgate.sampler.state import Model
from skewgate.sampler.warmup import plan, still_rising
from skewgate.settings import SamplerSettings
from skewgate.simd.compiling import Random

LABELLED_CELLS = 10_000
_LABELLED_OF_A_SELECTION = 2500  # fewer will do, since small components are well stocked
_MOST_AT_THE_START = 20  # components; the search splits more readily than it merges
_DISPERSION = 0.5  # how far a warm start is thrown, in each component's own deviations
_PILOT_SHARE, _PILOT_SWEEPS = 0.5, 48  # of the swept cells; three searches and their sweeps
# The share of the selection spent on the worst explained cells. They widen the tails, so the
# chains themselves get few: what the pilots found among them is a component by then.
_SURPRISING_FIRST, _SURPRISING_LATER = 0.5, 0.1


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

    Those need only the vague entry of their base. `after_sweep` gets the chains so far.
    """
    n, rng = len(events.values), np.random.default_rng([seed, 1 << 20])
    if selected := settings.swept(n) < n:
        starts = [_pilot(events.values, prior, model, settings, seed, k, threads) for k in (0, 1)]
        pooled = concatenate([start._replace(weight=start.weight / 2) for start in starts])
        order, weight = select(events.values, pooled, settings.swept(n), _SURPRISING_LATER, rng)
        prior = prior._replace(starts=starts)
    else:
        order, weight = rng.permutation(n), None
    labelled = _LABELLED_OF_A_SELECTION if selected else LABELLED_CELLS
    sample = Sample(events.values[order], min(len(order), labelled), weight)
    warmup = settings.later_warmup if prior.informed else settings.warmup
    schedule = plan(len(order), warmup, settings.thin, settings.split_merge)
    chains = list(chains or [])
    for chain in chains:
        base = base_from(prior.entries)
        for field, saved in zip(base, chain.state.base, strict=True):
            field[0] = saved[0]
        chain.state = chain.state._replace(base=base)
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
    units = events.centre, events.spread
    return Posterior(draws, order[: sample.labelled], *units, warmups, settled, n * selected)


def _pilot(
    values: np.ndarray,
    prior: Prior,
    model: Model,
    settings: SamplerSettings,
    seed: int,
    number: int,
    threads: int,
) -> Components:
    """A rough mixture of a large sample: of random cells, and then of those that it selects."""
    rng, most = Random([seed, 1 << 19, number]), int(settings.swept(len(values)) * _PILOT_SHARE)

    def fitted(selection: Selection, chain: Chain | None) -> tuple[Chain, Components]:
        sample = Sample(values[selection.rows], 0, selection.weight)
        size = len(selection.rows)
        if chain is None:
            chain = _start(sample, size, prior, model, settings, number, rng)
        else:
            chain = Chain(
                from_components(sample.cells(size), chain.state, model, rng, threads), rng
            )
        schedule = plan(size, _PILOT_SWEEPS, settings.thin, settings.split_merge)
        for _ in range(_PILOT_SWEEPS):
            advance(chain, sample, schedule, model, threads)
        return chain, sample.mixture(chain.state)

    chain, mixture = fitted(at_random(len(values), most, rng), None)
    return fitted(select(values, mixture, most, _SURPRISING_FIRST, rng), chain)[1]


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
