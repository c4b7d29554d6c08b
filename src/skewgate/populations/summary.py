"""What is shown of a sample: a subset of its cells, their co-clustering, and convergence."""

from typing import NamedTuple

import numpy as np

from skewgate.populations.convergence import convergence_warning, rhat_and_ess
from skewgate.populations.gating import Gates
from skewgate.populations.point_estimates import share_together
from skewgate.sampler.run import Posterior

_SHOWN_CELLS = 3000
_PAIRED_CELLS = 100


class Summary(NamedTuple):
    """`shown` and `paired` are rows of the sample; `quantities` name `rhat` and `ess`."""

    shown: np.ndarray
    paired: np.ndarray
    coclustering: np.ndarray
    quantities: list[str]
    rhat: np.ndarray
    ess: np.ndarray
    warnings: list[str]


def stratified(label: np.ndarray, most: int, rng: np.random.Generator) -> np.ndarray:
    """At most `most` cells, sorted by label, each label's number going by the root of its size."""
    sizes = np.bincount(label)
    quota = sizes
    if sizes.sum() > most:
        quota = np.minimum(sizes, np.maximum(most * np.sqrt(sizes) // np.sqrt(sizes).sum(), 1))
    chosen = [
        rng.choice(np.flatnonzero(label == k), int(quota[k]), replace=False)
        for k in np.flatnonzero(sizes)
    ]
    return np.concatenate(chosen)[:most]


def summarise(posterior: Posterior, gates: Gates, markers: list[str], seed: int) -> Summary:
    """The subsets, the diagnostics, and a sentence for each thing that needs attention."""
    rng, label = np.random.default_rng([seed, 1 << 23]), gates.assignment.label
    paired = stratified(label[posterior.labelled], _PAIRED_CELLS, rng)
    together = share_together(np.array([draw.label[paired] for draw in posterior.draws]))

    present = np.flatnonzero(gates.cells)
    proportions = gates.assignment.proportions[:, :, present]
    traces = [
        np.array([[getattr(draw, name) for draw in chain] for chain in posterior.chains])
        for name in ("log_likelihood", "alpha")
    ]
    rhat, ess = np.transpose([rhat_and_ess(x) for x in (*traces, *np.moveaxis(proportions, 2, 0))])
    names = ["log_likelihood", "alpha", *(gates.memory.ids[index] for index in present)]
    warnings = convergence_warning(["the log-likelihood", "α", *names[2:]], rhat, ess, proportions)
    if gates.conflict:
        warnings.insert(
            0,
            "This sample conflicts with the patient's earlier visits, or with the reference that "
            "it starts from. Check for a swapped tube, a failed stain or changed settings; mark it "
            "in the sheet's exclude column if it is bad.",
        )
    single = {
        markers[term.marker]: "negative" if term.threshold.value > 0 else "positive"
        for terms in gates.terms.values()
        for term in terms
        if np.isinf(term.threshold.value)
    }
    warnings += [
        f"{marker} has a single mode, so every cell counts as {side}. "
        "Give its threshold under thresholds if that is wrong."
        for marker, side in single.items()
    ]
    shown = stratified(label, _SHOWN_CELLS, rng)
    return Summary(shown, posterior.labelled[paired], together, names, rhat, ess, warnings)
