"""A fitted mixture as the rest of the code sees it. `membership.py` evaluates it at cells."""

from typing import NamedTuple, Self

import numpy as np

# Stands for ν = ∞: in single precision this t is the normal.
LIGHT_TAIL = 1e12


class Components(NamedTuple):
    """`location` ξ, `skew` ψ, the Cholesky `root` of Σ and `tail_dof` ν of each component."""

    weight: np.ndarray
    location: np.ndarray
    skew: np.ndarray
    root: np.ndarray
    tail_dof: np.ndarray
    entry: np.ndarray  # of the base distribution; −1 asks for a new choice
    group: np.ndarray

    def take(self, index: np.ndarray) -> Self:
        return type(self)(*[field.take(index, 0) for field in self])

    def rescaled(self, shift: np.ndarray, factor: np.ndarray) -> Self:
        """The components of shift + factor · y."""
        return self._replace(
            location=shift + factor * self.location,
            skew=factor * self.skew,
            root=factor[:, None] * self.root,
        )

    def centres(self) -> np.ndarray:
        """Where the cells lie thickest, roughly: the mean but for the tails."""
        return self.location + self.skew * np.sqrt(2 / np.pi)

    def spreads(self) -> np.ndarray:
        """The covariance but for the tails."""
        along = self.skew[:, :, None] * self.skew[:, None] * (1 - 2 / np.pi)
        return self.root @ self.root.mT + along

    def log_root(self) -> np.ndarray:
        """½ log|Σ|."""
        return np.log(np.diagonal(self.root, axis1=1, axis2=2)).sum(axis=1)

    def residual_squares(self, moments: np.ndarray) -> np.ndarray:
        """Σ γe'Σ⁻¹e with e = y − ξ − ψs, from each component's `moments`."""
        identity = np.broadcast_to(np.eye(self.root.shape[1]), self.root.shape)
        terms = [-self.location[:, :, None], -self.skew[:, :, None], identity]
        residual = np.linalg.solve(self.root, np.concatenate(terms, axis=2))
        full = np.tril(moments) + np.tril(moments, -1).mT
        return ((residual @ full) * residual).sum(axis=(1, 2))


def concatenate(parts: list[Components]) -> Components:
    """All the components of `parts`, in order."""
    return Components(*(np.concatenate(fields) for fields in zip(*parts, strict=True)))


def blank_components(tail_dof: np.ndarray, markers: int) -> Components:
    """Components whose entries, weights and (M, Σ) are still to be drawn."""
    k = len(tail_dof)
    return Components(
        weight=np.ones(k),
        location=np.zeros((k, markers)),
        skew=np.zeros((k, markers)),
        root=np.zeros((k, markers, markers)),
        tail_dof=np.array(tail_dof, float),
        entry=np.full(k, -1),
        group=np.zeros(k, np.int32),
    )


class Draw(NamedTuple):
    """What is kept of a state. Labels are kept for a fixed subset of the cells."""

    components: Components
    counts: np.ndarray
    label: np.ndarray
    alpha: float
    log_likelihood: float
    log_posterior: float


class Posterior(NamedTuple):
    """Each chain's draws, in standardised units, and the events that their labels belong to."""

    chains: list[list[Draw]]
    labelled: np.ndarray
    centre: np.ndarray
    spread: np.ndarray
    warmups: tuple[int, ...] = ()  # each chain's sweeps before its draws
    settled: bool = True  # whether all had stopped improving by then
    stands_for: int = 0  # the sample's cells, where the chains swept only some

    def cells(self, draw: Draw) -> np.ndarray:
        """How many of the sample's cells each component has. `counts` are of the swept ones."""
        return draw.components.weight * self.stands_for if self.stands_for else draw.counts

    @property
    def draws(self) -> list[Draw]:
        """The draws of all chains, one chain after the other."""
        return [draw for chain in self.chains for draw in chain]


class ManualGateMixture(NamedTuple):
    """A mixture fitted within manual gates, in the markers' own units; the gate "" is ungated."""

    components: Components
    names: list[str]  # each component's gate
