"""A verdict for each patient: did these cells respond?

A patient's effect is a difference of shares on the arcsine scale, where counting error is the same
at any share. It is either noise or a response, and all patients together say how common and how
large responses are, as in MIMOSA (Finak et al. 2014). Those are averaged over a grid, and not
fitted, so that three patients do not make the model sure of itself. The noise holds counting, the
doubt about cuts and labels, and the variation between runs.
"""

from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import special

from skewgate.cohort.abundance import Counts
from skewgate.cohort.regression import LEVEL

FALSE_DISCOVERIES = 0.05
_LEAST_PROBABILITY = 0.8  # many sure responders must not carry a doubtful one
# Shares of the patients who respond, with their priors.
_RATES = {0.002: 0.15, 0.1: 0.25, 0.3: 0.2, 0.5: 0.15, 0.7: 0.1, 0.9: 0.1, 0.98: 0.05}
_SIZES = 2.5 * 1.8 ** np.arange(8)  # of the usual response, in errors of a typical patient
_SPREADS = (0.3, 0.7)  # of responses, over their usual size
# Deviations of a share between tubes that are alike, in log-odds, with their priors. A wide one
# must be shown by the patients: with much prior weight it explains a few responders away.
_DRIFTS = {0.0: 0.7, 0.05: 0.15, 0.1: 0.1, 0.2: 0.04, 0.4: 0.01}
# Visits differ more than tubes do, with no treatment at all.
_DRIFTS_OF_VISITS = {0.0: 0.4, 0.05: 0.15, 0.1: 0.2, 0.2: 0.15, 0.3: 0.07, 0.45: 0.025, 0.7: 0.005}
_CONTRARY = 0.05  # of a node's responses. Changes both ways alike are the patients' drift
_Z = float(special.ndtri((1 + LEVEL) / 2))
_DETECTED = _Z + float(special.ndtri(0.8))  # errors at which four responses in five would show


class Verdicts(NamedTuple):
    """Each is (node, patient), and NaN where a patient lacks the cells. Effects are of shares."""

    estimate: np.ndarray
    low: np.ndarray
    high: np.ndarray
    probability: np.ndarray
    responder: np.ndarray
    detection_limit: np.ndarray


def judge(
    counts: Counts, signs: np.ndarray, between_runs: np.ndarray, either_way: bool
) -> Verdicts:
    """`counts` are (node, patient, sample), and a patient's effect is their sum with `signs`.

    `between_runs` (node, patient) is the deviation that their runs add to it, in log-odds. Unless
    it may go `either_way`, only a rise is a response.
    """
    cells, totals, inflation = counts
    present = totals.min(axis=2) > 0
    angle = 2 * np.arcsin(np.sqrt((cells + 3 / 8) / (totals + 3 / 4)))
    error = np.sqrt(inflation / (totals + 0.5))
    # Anscombe's offset leaves a bias where one sample is small and neither has cells.
    pooled = cells.sum(axis=2, keepdims=True) / totals.sum(axis=2, keepdims=True).clip(1)
    neutral = 2 * np.arcsin(np.sqrt((pooled * totals + 3 / 8) / (totals + 3 / 4)))
    effect = (angle - neutral) @ signs
    # Squared, of the angle on the log-odds. At the pooled share it would grow with a response.
    slope = np.sin(angle).prod(axis=2) / 4
    variance = (error**2).sum(axis=2) + slope * between_runs**2
    probability = np.array(
        [
            _probabilities(
                effect[at], variance[at], slope[at] * len(signs), present[at], either_way
            )
            for at in range(len(effect))
        ]
    ).reshape(effect.shape)

    share = cells / totals.clip(1)
    below, above = (np.abs(_share(angle + side * _Z * error) - share) for side in (-1, 1))
    below, above = below * (cells > 0), above * (cells < totals)
    runs = (_Z * slope * between_runs) ** 2
    down, up = (
        np.sqrt((np.where(signs > 0, *pair) ** 2).sum(axis=2) + runs)
        for pair in ((below, above), (above, below))
    )
    start = angle[..., -2]
    limit = _share(start + _DETECTED * np.sqrt(variance)) - _share(start)
    found = (
        share @ signs,
        share @ signs - down,
        share @ signs + up,
        probability,
        _calls(probability),
        limit,
    )
    return Verdicts(*(np.where(present, x, np.nan) for x in found))


def polyfunctionality(probability: np.ndarray, degree: np.ndarray, markers: int) -> np.ndarray:
    """Each patient's functionality and polyfunctionality scores, from 0 to 1 (Lin et al. 2015).

    `probability` is (pattern, patient), over the patterns that have `degree` positive markers.
    """
    weight = degree / special.comb(markers, degree) / (markers * (markers + 1) / 2)
    return np.array([probability.sum(axis=0) / (2**markers - 1), weight @ probability])


def _share(angle: np.ndarray) -> np.ndarray:
    return np.sin(angle.clip(0, np.pi) / 2) ** 2


def _probabilities(
    effect: np.ndarray,
    variance: np.ndarray,
    slope: np.ndarray,
    present: np.ndarray,
    either_way: bool,
) -> np.ndarray:
    """For one node. Arrays below are (drift, response, rate, patient)."""
    found = np.zeros(len(effect))
    if not present.any():
        return found
    effect, variance, slope = effect[present], variance[present], slope[present]
    drifts = _DRIFTS_OF_VISITS if either_way else _DRIFTS
    noise = (variance + slope * np.array(list(drifts))[:, None] ** 2)[:, None, None]
    sizes, spreads = np.transpose(list(product(_SIZES * np.sqrt(np.median(variance)), _SPREADS)))[
        ..., None, None
    ]
    wide = noise + (sizes * spreads) ** 2
    rise, fall = (
        -((effect - side * sizes) ** 2) / (2 * wide) - np.log(wide) / 2 for side in (1, -1)
    )
    rates = np.array(list(_RATES))[:, None]
    response = rise
    if either_way:
        usual, contrary = np.concatenate([[rise, fall], [fall, rise]], axis=2)
        response = np.logaddexp(usual + np.log1p(-_CONTRARY), contrary + np.log(_CONTRARY))
    response = response + np.log(rates)
    # Where only a rise is asked for, a fall is still no sign of noisy tubes.
    null = -(effect**2) / (2 * noise) - np.log(noise) / 2
    none = np.log1p(-rates) + (null if either_way else np.logaddexp(null, fall + np.log(0.02)))
    either = np.logaddexp(response, none)
    prior = np.log(list(drifts.values()))[:, None, None] + np.log(list(_RATES.values()))
    weight = special.softmax(either.sum(axis=3) + prior)
    found[present] = np.tensordot(weight, np.exp(response - either), 3)
    return found * (1 if either_way else _spread(effect > 0, present))


def _spread(values: np.ndarray, present: np.ndarray) -> np.ndarray:
    whole = np.zeros(len(present))
    whole[present] = values
    return whole


def _calls(probability: np.ndarray) -> np.ndarray:
    """The most patients of each node whose expected share of false calls is within the rate."""
    order = np.argsort(-probability, axis=1, kind="stable")
    false = np.cumsum(1 - np.take_along_axis(probability, order, axis=1), axis=1)
    within = false <= FALSE_DISCOVERIES * np.arange(1, order.shape[1] + 1)
    return np.take_along_axis(within, np.argsort(order, axis=1), axis=1) & (
        probability >= _LEAST_PROBABILITY
    )
