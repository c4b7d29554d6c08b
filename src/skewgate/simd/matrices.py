"""Small triangular matrices. At these sizes a call to LAPACK costs more than the sums."""

import math

import numpy as np

from skewgate.simd.compiling import helper


@helper
def cholesky(matrix: np.ndarray) -> None:
    """Replace the lower triangle by its Cholesky factor."""
    for j in range(len(matrix)):  # by columns, whose entries need not wait for each other
        rest = matrix[j, j]
        for k in range(j):
            rest -= matrix[j, k] * matrix[j, k]
        # Rounding can take a nearly singular matrix's pivot below zero.
        pivot = matrix[j, j] = math.sqrt(max(rest, 1e-14 * matrix[j, j]))
        for i in range(j + 1, len(matrix)):
            rest = matrix[i, j]
            for k in range(j):
                rest -= matrix[i, k] * matrix[j, k]
            matrix[i, j] = rest / pivot


@helper
def invert_lower(lower: np.ndarray, inverse: np.ndarray) -> None:
    """Write the lower triangle of the inverse."""
    for i in range(len(lower)):
        pivot = 1 / lower[i, i]
        for j in range(i):
            total = 0.0
            for k in range(j, i):
                total += lower[i, k] * inverse[k, j]
            inverse[i, j] = -total * pivot
        inverse[i, i] = pivot
