"""The samples laid out on a plane, for looking only. No result depends on it."""

from typing import Any

import numpy as np

from skewgate.report.packing import rounded


def sample_maps(counts: np.ndarray, places: np.ndarray) -> list[dict[str, Any]]:
    """By staining, as medians within types, which no change of shares moves; and by shares.

    `counts` is samples × types, and `places` is samples × types × markers.
    """
    if len(counts) < 3:
        return []
    shares = counts / counts.sum(axis=1, keepdims=True)
    staining = places * np.sqrt(shares.mean(axis=0))[:, None]
    return [
        {"title": "By staining", **_principal_components(staining.reshape(len(counts), -1))},
        {"title": "By composition", **_principal_components(np.sqrt(shares))},
    ]


def _principal_components(rows: np.ndarray) -> dict[str, Any]:
    """The first two, which is classical scaling of the rows' distances. NaN counts as typical."""
    known = np.isfinite(rows)
    means = np.where(known, rows, 0).sum(axis=0) / known.sum(axis=0).clip(1)
    left, sizes, _ = np.linalg.svd(np.where(known, rows - means, 0), full_matrices=False)
    points, shares = np.zeros((len(rows), 2)), np.zeros(2)
    points[:, : len(sizes)] = (left * sizes)[:, :2]
    shares[: len(sizes)] = sizes[:2] ** 2 / ((sizes**2).sum() or 1)
    points *= np.where(points[0] > 0, -1, 1)  # the sign is arbitrary, and differs by machine
    return {
        "titles": [f"PC {at + 1} ({100 * share:.0f} %)" for at, share in enumerate(shares)],
        "points": rounded(_in_square(points), 3),
    }


def _in_square(points: np.ndarray) -> np.ndarray:
    """Within 0 and 1, with both axes on one scale."""
    middle = (points.min(axis=0) + points.max(axis=0)) / 2
    return 0.5 + 0.92 * (points - middle) / (np.ptp(points, axis=0).max() or 1)
