"""Channels that have no label and yet hold a signal, as a fluorescent reporter's often does."""

import numpy as np

from skewgate.events import defaults
from skewgate.events.fcs import FcsFile
from skewgate.events.plan import MarkerPlan
from skewgate.events.processed import transformed_channels

_FEWEST_EVENTS = 100
_BRIGHTEST = 0.995
_BRIGHT_COFACTORS = 8  # about 2,000 on an 18-bit scale, which autofluorescence seldom reaches
_UNEXPLAINED = 0.25  # of the brightest values; spillover leaves less than this


def unlabelled_signals(plan: MarkerPlan) -> list[str]:
    """A warning of the channels left out whose light does not come from the labelled ones."""
    source = plan.source
    unlabelled = [c for c, reason in plan.left_out.items() if reason == defaults.UNLABELLED]
    if not (plan.by_default and unlabelled and isinstance(source, FcsFile)):
        return []
    reasons = defaults.reasons_left_out(source, plan.gates)
    no_stains = (defaults.UNLABELLED, defaults.BOOKKEEPING, defaults.SHAPE, defaults.SECOND_PULSE)
    stains = [channel.index for channel, reason in reasons.items() if reason not in no_stains]
    values = source.preview[np.isfinite(source.preview).all(axis=1)]
    if len(values) < _FEWEST_EVENTS:
        return []
    transformed = transformed_channels(source)
    bright = []
    for channel in unlabelled:
        column, others = values[:, channel.index], values[:, stains]
        rest = column - others @ _spillover_into(column, others)
        width = 5.0 if defaults.is_mass(source, channel) else defaults.cofactor(channel.top)
        if channel.index in transformed:
            stands_out = np.ptp(np.quantile(column, [0.05, _BRIGHTEST])) > 8 * np.ptp(
                np.quantile(column, [0.05, 0.25])
            )
        else:
            least = max(_BRIGHT_COFACTORS * width, _UNEXPLAINED * np.quantile(column, _BRIGHTEST))
            stands_out = np.quantile(rest, _BRIGHTEST) > least
        bright += [channel.name] * bool(stands_out)
    if not bright:
        return []
    return [
        f"Left out for having no label, though there is signal in it: {', '.join(bright)}. To "
        f"cluster it, name it, as in `panel: {{{bright[0]}: GFP}}`; `none` for a name settles that "
        "it is no marker."
    ]


def _spillover_into(column: np.ndarray, others: np.ndarray) -> np.ndarray:
    scales = np.abs(others).max(axis=0) + 1e-9
    return np.linalg.lstsq(others / scales, column, rcond=None)[0] / scales
