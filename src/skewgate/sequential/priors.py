"""The prior of one fit: the vague entry, an expert's entries, and the previous visit's."""

import numpy as np

from skewgate.model.concentration import alpha_expecting
from skewgate.model.conditioning import Conditioned
from skewgate.model.drift import shift_whole
from skewgate.model.sniw import Entries, stack, vague_entry
from skewgate.sampler.run import Drift, Prior
from skewgate.sampler.state import Model
from skewgate.sampler.tail_priors import TAIL_PRIORS
from skewgate.sequential.approximation import VAGUE_WEIGHT, Approximation
from skewgate.settings import Concentration, HandEntry, ModelSettings

_USUAL_SPREAD = 0.3  # of a population, in the sample's deviations
_CLEARLY_BETTER = 0.5  # nats a cell


def build_model(settings: ModelSettings, cells: int, previous: Approximation | None) -> Model:
    """The previous visit's Gamma on α comes before the settings', which start the series."""
    concentration = settings.concentration or Concentration()
    shape, rate = concentration.shape, concentration.rate or 1.0
    if previous is not None:
        shape, rate = previous.alpha_shape, previous.alpha_rate
    elif concentration.expected_components is not None:
        rate = shape / alpha_expecting(min(concentration.expected_components, cells / 2), cells)
    return Model(
        skewed=settings.kernel != "normal",
        heavy_tailed=settings.kernel == "skew-t",
        tail_prior=TAIL_PRIORS.index(settings.tail_prior),
        hyperprior=settings.hyperprior,
        alpha_shape=float(shape),
        alpha_rate=float(rate),
        max_components=settings.max_components,
    )


def build_prior(
    events: Conditioned,
    markers: list[str],
    settings: ModelSettings,
    previous: Approximation | None,
) -> Prior:
    """The entries in order: vague, by hand, then the previous visit's at each width."""
    skewed = settings.kernel != "normal"
    vague = vague_entry(len(markers), skewed)
    by_hand = [_hand_entry(entry, events, markers, skewed) for entry in settings.entries]
    if previous is None:
        if not by_hand:
            return Prior(vague, [], False)
        expert = stack(*by_hand).weighing(1 - VAGUE_WEIGHT)
        return Prior(stack(vague.weighing(VAGUE_WEIGHT), expert), [], False)

    standard = -events.centre / events.spread, 1 / events.spread
    drift = None
    if previous.starts and previous.vague_weight > 0:  # the paper's prior stays where it was fitted
        drift = _drift(events, previous)
        previous = previous.moved(drift)
    entries = previous.entries.rescaled(*standard)
    sound = [previous.earlier_start] if drift and drift.least_age else previous.starts
    starts = [start.rescaled(*standard) for start in sound if start is not None]
    widened = stack(*(entries.widened(*width) for width in previous.widths))
    typical = float(np.median(entries.weight))
    expert_parts = [entry._replace(weight=entry.weight * typical) for entry in by_hand]
    informed = stack(*expert_parts, widened.weighing(1.0)).weighing(1 - previous.vague_weight)
    entries = stack(vague.weighing(previous.vague_weight + 1e-300), informed)
    return Prior(entries, starts, True, drift)


def _drift(events: Conditioned, previous: Approximation) -> Drift:
    """From the previous visit; or from the one before, if that fits clearly better."""
    standard = -events.centre / events.spread, 1 / events.spread
    aligned = shift_whole(events.values, previous.starts[0].rescaled(*standard))
    if previous.earlier_start is not None:
        back = shift_whole(events.values, previous.earlier_start.rescaled(*standard))
        if back.fit > aligned.fit + _CLEARLY_BETTER:
            return Drift(back.shift * events.spread, 1)
    return Drift(aligned.shift * events.spread, 0)


def _hand_entry(entry: HandEntry, events: Conditioned, markers: list[str], skewed: bool) -> Entries:
    """A marker with no location is left as open as the whole sample."""
    d = len(markers)
    location, skew, spread = np.zeros(d), np.zeros(d), np.ones(d)

    def indexed(values: dict[str, float]) -> list[tuple[int, float]]:
        return [(markers.index(name), value) for name, value in values.items()]

    for at, value in indexed(entry.location):
        location[at], spread[at] = (value - events.centre[at]) / events.spread[at], _USUAL_SPREAD
    for given, target in ((entry.spread, spread), (entry.skew, skew)):
        for at, value in indexed(given):
            target[at] = value / events.spread[at]
    dof = d + 1 + entry.cells
    return Entries(
        weight=np.array([entry.weight]),
        mean=np.stack([location, skew][: 1 + skewed], axis=1)[None],
        precision=entry.cells * np.eye(1 + skewed)[None],
        scale=entry.cells * np.diag(spread**2)[None],
        dof=np.array([dof]),
    )
