"""Mixtures of the structured normal-inverse-Wishart (sNiW), the kernels' conjugate prior."""

from typing import NamedTuple, Self

import numpy as np


class Entries(NamedTuple):
    """Weighted sNiW distributions, stacked on the first axis.

    Σ is inverse Wishart with `dof` λ and `scale` Λ. Given Σ, M = [ξ ψ] is matrix normal with
    `mean` M₀ and column `precision` P. The normal kernel has no ψ, so its M has one column.
    """

    weight: np.ndarray
    mean: np.ndarray
    precision: np.ndarray
    scale: np.ndarray
    dof: np.ndarray

    def take(self, index: np.ndarray) -> Self:
        """Some of the entries."""
        return type(self)(*(field[index] for field in self))

    def weighing(self, total: float) -> Self:
        """The same entries, with weights that sum to `total`."""
        return self._replace(weight=self.weight * total / max(self.weight.sum(), 1e-300))

    def rescaled(self, shift: np.ndarray, factor: np.ndarray) -> Self:
        """The same beliefs about shift + factor · y."""
        mean = self.mean * factor[:, None]
        mean[:, :, 0] += shift
        return self._replace(mean=mean, scale=self.scale * np.outer(factor, factor))

    def widened(self, location_cells: float, shape_cells: float) -> Self:
        """Entries worth at most this many cells: about M, and about Σ."""
        d = self.mean.shape[1]
        dof = np.minimum(self.dof, d + 1 + shape_cells)
        loosening = np.minimum(1, location_cells / self.precision[:, 0, 0])
        return self._replace(
            precision=self.precision * loosening[:, None, None],
            scale=self.scale * (dof / self.dof)[:, None, None],
            dof=dof,
        )

    def log_density(self, means: np.ndarray, inverse_scales: np.ndarray) -> np.ndarray:
        """log p(Mᵢ, Σᵢ) under each entry, as draws × entries, given each Mᵢ and Σᵢ⁻¹."""
        from scipy.special import multigammaln

        n, d, columns = means.shape
        constant = (
            self.dof / 2 * (np.linalg.slogdet(self.scale)[1] - d * np.log(2))
            + d / 2 * (np.linalg.slogdet(self.precision)[1] - columns * np.log(2 * np.pi))
            - multigammaln(self.dof / 2, d)
        )
        # The quadratic form is expanded, so that no array is draws × entries × d.
        pulled = inverse_scales @ means
        weighted = self.mean @ self.precision
        spread = self.scale + weighted @ self.mean.mT
        quadratic = (
            inverse_scales.reshape(n, -1) @ spread.reshape(len(spread), -1).T
            - 2 * pulled.reshape(n, -1) @ weighted.reshape(len(spread), -1).T
            + (means.mT @ pulled).reshape(n, -1) @ self.precision.reshape(len(spread), -1).T
        )
        log_determinants = np.linalg.slogdet(inverse_scales)[1]
        power = (self.dof + d + 1 + columns) / 2
        return constant + np.outer(log_determinants, power) - quadratic / 2


def stack(*parts: Entries) -> Entries:
    """All the entries of `parts`, in order."""
    return Entries(*(np.concatenate(fields) for fields in zip(*parts, strict=True)))


def vague_entry(markers: int, skewed: bool) -> Entries:
    """The default prior, for markers with mean 0 and deviation 1."""
    columns = 2 if skewed else 1
    return Entries(
        weight=np.ones(1),
        mean=np.zeros((1, markers, columns)),
        precision=np.diag([0.02, 0.1][:columns])[None],
        scale=0.3 * np.eye(markers)[None],
        dof=np.array([markers + 3.0]),
    )
