"""Manual gates as a prior: a mixture is fitted within each gate."""

import numpy as np

from skewgate.model.conditioning import Conditioned
from skewgate.model.mixture import Draw, ManualGateMixture, Posterior, concatenate
from skewgate.model.sniw import vague_entry
from skewgate.sampler.run import Prior, run_chains
from skewgate.sampler.state import Model
from skewgate.settings import SamplerSettings

_SHORT_CHAINS = SamplerSettings(chains=3, draws=20, thin=2, start_components=6)
_MOST_IN_A_GATE = 10


def fit_gates(
    events: Conditioned, gates: np.ndarray, names: list[str], model: Model, seed: int, threads: int
) -> tuple[ManualGateMixture, Posterior]:
    """The named mixture, and the gates' draws put together as those of one sample.

    `gates` indexes `names`, and is −1 where a cell is ungated.
    """
    prior = Prior(vague_entry(events.values.shape[1], model.skewed), [], False)
    model = model._replace(max_components=min(_MOST_IN_A_GATE, model.max_components))
    present = np.unique(gates)
    shares, fits = [float(np.mean(gates == gate)) for gate in present], []
    for gate in present:
        own = events._replace(values=events.values[gates == gate])
        fits.append(run_chains(own, prior, model, _SHORT_CHAINS, seed + int(gate) + 2, threads))

    def together(draws: tuple[Draw, ...]) -> Draw:
        parts = [
            draw.components._replace(weight=draw.components.weight * share)
            for draw, share in zip(draws, shares, strict=True)
        ]
        firsts = np.cumsum([0] + [len(draw.counts) for draw in draws])
        labels = [draw.label + first for draw, first in zip(draws, firsts, strict=False)]
        counts = np.concatenate([draw.counts for draw in draws])
        alpha = sum(draw.alpha for draw in draws)
        return Draw(concatenate(parts), counts, np.concatenate(labels), alpha, 0.0, 0.0)

    chains = [
        [together(draws) for draws in zip(*by_gate, strict=True)]
        for by_gate in zip(*(fit.chains for fit in fits), strict=True)
    ]
    mixture = concatenate([chain[-1].components for chain in chains])
    gate_of = [
        names[gate] if gate >= 0 else ""
        for chain in range(len(chains))
        for gate, fit in zip(present, fits, strict=True)
        for _ in fit.chains[chain][-1].counts
    ]
    mixture = mixture._replace(weight=mixture.weight / len(chains))
    gated = ManualGateMixture(mixture.rescaled(events.centre, events.spread), gate_of)
    return gated, Posterior(chains, np.zeros(0, int), events.centre, events.spread)
