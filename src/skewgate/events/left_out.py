"""Channels that are left out by default and yet show something: a reporter, or many dead cells."""

from contextlib import suppress

import numpy as np

from skewgate.errors import SkewgateError
from skewgate.events import defaults, roles
from skewgate.events.cleaning.cuts import dead
from skewgate.events.fcs import FcsFile
from skewgate.events.notes import Notes
from skewgate.events.plan import MarkerPlan, make_plan
from skewgate.events.processed import transformed_channels
from skewgate.events.selection import compensated
from skewgate.events.settings import Clean, EventSettings

_FEWEST_EVENTS = 100
_BRIGHTEST = 0.998
_DEVIATIONS = 10
_BRIGHT_COFACTORS = (2, 8)  # under 500 on an 18-bit scale is never bright, and over 2,000 always
_UNEXPLAINED = 0.25  # of the brightest values; spillover leaves less than this
_MANY_DEAD = 0.05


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
        floor, dim = np.quantile(column, [0.02, 0.16])  # one deviation apart, among unstained cells
        least = _DEVIATIONS * (dim - floor)
        if channel.index in transformed:
            rest = column - dim
        else:
            width = 5.0 if defaults.is_mass(source, channel) else defaults.cofactor(channel.top)
            least = np.clip(least, *(width * np.array(_BRIGHT_COFACTORS)))
            least = max(least, _UNEXPLAINED * np.quantile(column, _BRIGHTEST))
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


def check_dead_cells(plan: MarkerPlan, settings: EventSettings, notes: Notes) -> None:
    """Dead cells bind antibodies at random, and without their dye nothing sets them apart."""
    dyes = [c for c, reason in plan.left_out.items() if reason == roles.VIABILITY]
    is_handled = set(dyes) & set(plan.used) or any(gate.workspace for gate in settings.keep)
    source = plan.source
    if is_handled or not (plan.by_default and dyes and isinstance(source, FcsFile)):
        return
    values = source.preview[np.isfinite(source.preview).all(axis=1)]
    asked: dict[str, object] = {"clean": [Clean(kind="dead", channel=dyes[0].name)]}
    asked |= {"panel": {}, "gates": None}  # the source has the panel's labels
    with suppress(SkewgateError):  # a channel that nobody asked for must stop nothing
        trial = make_plan(source, settings.model_copy(update=asked))
        (step,) = trial.cleaning
        columns = compensated(trial, dict(enumerate(values.T)))
        if len(values) >= _FEWEST_EVENTS:
            border = dead([columns[channel.index] for channel in step.channels], step.cofactor)
            if (share := np.mean(border.x > border.at)) > _MANY_DEAD:
                notes.add(
                    f"By {dyes[0]}, about {share:.0%} of the file's events are dead cells, and "
                    "they are fitted with the live ones. To remove them, add `dead` to `clean`.",
                    "dead cells fitted",
                )
