"""A posterior summed up as the next visit's prior."""

from typing import NamedTuple

import numpy as np

from skewgate.model.concentration import fit_gamma
from skewgate.model.mixture import Components, Draw, Posterior, concatenate
from skewgate.model.sniw import Entries, stack
from skewgate.sampler.run import Drift
from skewgate.sequential.em import DEFAULT_PENALTY, PAPER_PENALTY, fit_mixture
from skewgate.settings import ApproximationSettings

VAGUE_WEIGHT = 0.1
# Each entry stands at three widths, as cells' worth of (M, Σ), and the data choose.
WIDTHS = np.array([[300.0, 300.0], [30.0, 30.0], [3.0, 15.0]])
# The Gamma on α at a later visit. The known components are expected once each, so α need only pay
# for new ones. The earlier visit's own α would buy a second copy of each, as copies cost nothing.
LATER_ALPHA = (100.0, 400.0)
_FADING = 0.5
_MOST_ENTRIES = 64
_MOST_STARTS = 4
_LEAST_CELLS = 3  # a smaller component tells of the prior, not of the sample


class Approximation(NamedTuple):
    """In the markers' own units. `entries` are as fitted; a fit widens them to `widths`."""

    entries: Entries
    age: np.ndarray  # visits since each entry was fitted
    widths: np.ndarray
    vague_weight: float
    alpha_shape: float
    alpha_rate: float
    starts: list[Components]  # draws of this visit
    earlier_start: Components | None  # the visit before's, in case this one was a bad sample

    def moved(self, drift: Drift) -> "Approximation":
        """Where all this lies at the next visit. What that visit passed over stays."""

        def shifted(fit: Components) -> Components:
            return fit._replace(location=fit.location + drift.shift)

        mean = self.entries.mean.copy()
        mean[self.age >= drift.least_age, :, 0] += drift.shift
        return self._replace(
            entries=self.entries._replace(mean=mean),
            starts=self.starts if drift.least_age else list(map(shifted, self.starts)),
            earlier_start=self.earlier_start and shifted(self.earlier_start),
        )


def approximate(
    posterior: Posterior,
    estimate: int,
    skewed: bool,
    settings: ApproximationSettings,
    previous: Approximation | None = None,
) -> Approximation:
    """Fit the sNiW mixture and the Gamma, and carry on what only `previous` knows.

    EM starts from the components of the draw numbered `estimate`.
    """
    paper = settings.constants == "paper"
    units = posterior.centre, posterior.spread
    draws, seeds = posterior.draws, posterior.draws[estimate].components
    if not paper:  # chains cut the same cells differently, and the next visit would use every cut
        draws = posterior.chains[estimate // len(posterior.chains[0])]
    counts = np.concatenate([draw.counts for draw in draws])
    everything = concatenate([draw.components for draw in draws])
    kept = np.flatnonzero(counts >= min(1 if paper else _LEAST_CELLS, counts.max()))
    components = everything.take(kept)
    start = np.zeros(len(kept), int)
    if settings.form == "mixture":
        start = _nearest(components, seeds)[0]
    if paper:  # its constants apply to the markers as they are
        components = components.rescaled(*units)
    means = np.stack([components.location, components.skew][: 1 + skewed], axis=2)
    whitening = np.linalg.inv(components.root)
    penalty = None if settings.method == "ml" else PAPER_PENALTY if paper else DEFAULT_PENALTY
    entries = fit_mixture(means, whitening.mT @ whitening, start, penalty).entries
    entries = entries if paper else entries.rescaled(*units)

    age = np.zeros(len(entries.weight), int)
    if previous is not None and not paper:
        unused = np.flatnonzero(~_nearest(_typical(previous.entries), _typical(entries))[1])
        carried = previous.entries.take(unused)
        entries = stack(entries, carried._replace(weight=carried.weight * _FADING))
        age = np.concatenate([age, previous.age[unused] + 1])
    heaviest = np.sort(np.argsort(-entries.weight, kind="stable")[:_MOST_ENTRIES])
    return Approximation(
        entries.take(heaviest).weighing(1.0),
        age[heaviest],
        np.array([[np.inf, np.inf]]) if paper else WIDTHS,
        0.0 if paper else VAGUE_WEIGHT,
        *(fit_gamma(np.array([draw.alpha for draw in draws])) if paper else LATER_ALPHA),
        [draw.components.rescaled(*units) for draw in _starts(posterior, draws, paper)],
        previous.starts[0] if previous is not None and previous.starts else None,
    )


def _starts(posterior: Posterior, draws: list[Draw], paper: bool) -> list[Draw]:
    return (
        [chain[-1] for chain in posterior.chains[:_MOST_STARTS]] if paper else [draws[-1], draws[0]]
    )


def _typical(entries: Entries) -> Components:
    """The component at the middle of each entry."""
    count, d, columns = entries.mean.shape
    return Components(
        weight=entries.weight,
        location=entries.mean[:, :, 0],
        skew=entries.mean[:, :, 1] if columns == 2 else np.zeros((count, d)),
        root=np.linalg.cholesky(entries.scale / entries.dof[:, None, None]),
        tail_dof=np.full(count, np.inf),
        entry=np.arange(count),
        group=np.zeros(count, np.int32),
    )


def _nearest(components: Components, others: Components) -> tuple[np.ndarray, np.ndarray]:
    """For each component, the other of least Kullback-Leibler divergence, and if it is alike."""
    count, d = components.location.shape
    spreads, centres = components.spreads(), components.centres()
    inverses = np.linalg.inv(others.spreads())
    divergence = spreads.reshape(count, -1) @ inverses.reshape(len(inverses), -1).T - d
    divergence -= np.linalg.slogdet(spreads)[1][:, None] + np.linalg.slogdet(inverses)[1]
    for index, (centre, inverse) in enumerate(zip(others.centres(), inverses, strict=True)):
        divergence[:, index] += ((centres - centre) @ inverse * (centres - centre)).sum(axis=1)
    return divergence.argmin(axis=1), divergence.min(axis=1) / 2 < d / 8
