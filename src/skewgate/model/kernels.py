"""The skew-t distribution, with the skew-normal and the normal as its limits."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from skewgate.errors import SkewgateError


@dataclass(frozen=True, init=False)
class SkewT:
    """y = ξ + ψs + e: `location` ξ, `skew` ψ, `scale` Σ (the matrix of e) and `tail_dof` ν.

    An infinite ν gives the skew-normal, and ψ = 0 as well gives the normal.
    """

    location: np.ndarray
    skew: np.ndarray
    scale: np.ndarray
    tail_dof: float

    def __init__(
        self, location: ArrayLike, skew: ArrayLike, scale: ArrayLike, tail_dof: float = np.inf
    ) -> None:
        object.__setattr__(self, "location", np.atleast_1d(np.asarray(location, float)))
        object.__setattr__(self, "skew", np.atleast_1d(np.asarray(skew, float)))
        object.__setattr__(self, "scale", np.atleast_2d(np.asarray(scale, float)))
        object.__setattr__(self, "tail_dof", float(tail_dof))
        d = len(self.location)
        if self.skew.shape != (d,) or self.scale.shape != (d, d):
            raise SkewgateError(f"With {d} locations, give {d} skews and a {d} × {d} scale.")
        if not np.allclose(self.scale, self.scale.T) or np.linalg.eigvalsh(self.scale)[0] <= 0:
            raise SkewgateError("The scale must be a symmetric, positive definite matrix.")
        if not self.tail_dof > 0:
            raise SkewgateError("tail_dof must be above 0; infinity gives the skew-normal.")

    @classmethod
    def from_omega_eta(
        cls, location: ArrayLike, omega: ArrayLike, eta: ArrayLike, tail_dof: float = np.inf
    ) -> Self:
        """Build from Azzalini's scale Ω and slant η."""
        omega = np.atleast_2d(np.asarray(omega, float))
        slant = np.atleast_1d(eta) / np.sqrt(np.diag(omega))
        skew = omega @ slant / np.sqrt(1 + slant @ omega @ slant)
        return cls(location, skew, omega - np.outer(skew, skew), tail_dof)

    @property
    def omega(self) -> np.ndarray:
        """Azzalini's scale, Ω = Σ + ψψ'."""
        return self.scale + np.outer(self.skew, self.skew)

    @property
    def eta(self) -> np.ndarray:
        """Azzalini's slant η."""
        return np.sqrt(np.diag(self.omega)) * self._slant()

    def _slant(self) -> np.ndarray:
        direction = np.linalg.solve(self.scale, self.skew)
        return direction / np.sqrt(1 + self.skew @ direction)

    def log_density(self, events: ArrayLike) -> np.ndarray:
        """The log density at each row of `events`."""
        from scipy import special

        d, dof = len(self.location), self.tail_dof
        centred = np.asarray(events, float).reshape(-1, d) - self.location
        root = np.linalg.cholesky(self.omega)
        distance = (np.linalg.solve(root, centred.T) ** 2).sum(axis=0)
        along = centred @ self._slant()
        constant = np.log(2) - np.log(np.diag(root)).sum() - d / 2 * np.log(2 * np.pi)
        if np.isinf(dof):
            return constant - distance / 2 + special.log_ndtr(along)
        constant += np.log(special.poch(dof / 2, d / 2)) - d / 2 * np.log(dof / 2)
        side = special.stdtr(dof + d, along * np.sqrt((dof + d) / (dof + distance)))
        with np.errstate(divide="ignore"):
            return constant - (dof + d) / 2 * np.log1p(distance / dof) + np.log(side)

    def draw(self, n: int, rng: np.random.Generator | int | None = None) -> np.ndarray:
        """`n` random events, from a generator or a seed."""
        rng = np.random.default_rng(rng)
        dof = self.tail_dof
        precision = np.ones(n) if np.isinf(dof) else rng.gamma(dof / 2, 2 / dof, n)
        noise = rng.standard_normal((n, len(self.location))) @ np.linalg.cholesky(self.scale).T
        shape = np.abs(rng.standard_normal((n, 1))) * self.skew + noise
        return self.location + shape / np.sqrt(precision)[:, None]
