"""Samples with known populations, for examples, tests and benchmarks."""

from typing import NamedTuple

import numpy as np

from skewgate.model.kernels import SkewT


class Mixture(NamedTuple):
    """Populations and their shares."""

    weights: np.ndarray
    kernels: list[SkewT]

    def draw(self, n: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """`n` events, and the population of each."""
        labels = rng.choice(len(self.kernels), n, p=self.weights / self.weights.sum())
        events = np.empty((n, len(self.kernels[0].location)))
        for index, kernel in enumerate(self.kernels):
            members = labels == index
            events[members] = kernel.draw(int(members.sum()), rng)
        return events, labels

    def classify(self, events: np.ndarray) -> np.ndarray:
        """Labels from the true parameters: the ceiling for any method."""
        densities = np.array([kernel.log_density(events) for kernel in self.kernels])
        return np.argmax(densities + np.log(self.weights)[:, None], axis=0)


def paper_mixture(overlapping: bool) -> Mixture:
    """The four populations of the simulations of Hejblum et al."""
    locations = (
        [(-0.2, 0.5), (2.4, 0.4), (0.6, -1.3), (-0.9, -2.7)]
        if overlapping
        else [(-1.5, 1.5), (1.5, 1.5), (2, -2.5), (-2.5, -3)]
    )
    skews = [(0.3, -0.7), (-0.8, 0), (0.3, -0.7), (0.2, 0.9)]
    round_root = np.diag([0.3, 0.3])
    roots = [round_root, np.diag([0.1, 0.3]), np.array([[0.3, 0.15], [0.15, 0.3]]), round_root]
    kernels = [
        SkewT(location, skew, root @ root.T, dof)
        for location, skew, root, dof in zip(locations, skews, roots, (100, 25, 8, 5), strict=True)
    ]
    return Mixture(np.array([0.15, 0.05, 0.5, 0.3]), kernels)


def random_panel(markers: int, weights: np.ndarray, rng: np.random.Generator) -> Mixture:
    """Populations that are each negative (near 0) or positive (near 3) for every marker.

    Any two differ in at least two markers.
    """
    patterns: list[np.ndarray] = []
    if len(weights) > 2**markers / (markers + 1):
        raise ValueError(f"{markers} markers cannot tell {len(weights)} populations apart")
    while len(patterns) < len(weights):
        pattern = rng.random(markers) < 0.35
        if all((pattern != other).sum() >= 2 for other in patterns):
            patterns.append(pattern)
    kernels = []
    for pattern in patterns:
        spread = rng.uniform(0.25, 0.4, markers)
        shared = rng.normal(0, 0.15, markers)
        kernels.append(
            SkewT(
                pattern * rng.uniform(2.7, 3.5, markers),
                rng.normal(0, 0.2, markers),
                np.diag(spread**2) + np.outer(shared, shared),
                rng.uniform(8, 30),
            )
        )
    return Mixture(np.asarray(weights, float), kernels)


class Visit(NamedTuple):
    """One visit's events, and the population of each; −1 in a swapped tube."""

    events: np.ndarray
    labels: np.ndarray


def eventful_series(cells: int, seed: int) -> list[Visit]:
    """18 visits of 6 markers that drift, and that all jump at visit 5 (counting from 0).

    Population 5 holds 0.2 % of the cells, 6 is born at visit 7, 3 is absent at visits 9 and 10,
    and visit 13 is another patient's tube.
    """
    rng = np.random.default_rng(seed)
    usual = np.array([0.4, 0.25, 0.2, 0.08, 0.04, 0.002, 0.03])
    kernels, visits = random_panel(6, usual, rng).kernels, []
    shift = np.zeros((len(usual), 6))
    for number in range(18):
        shift += rng.normal(0, 0.06, 6) + rng.normal(0, 0.03, shift.shape) + 0.8 * (number == 5)
        weights = usual * rng.lognormal(0, 0.15, len(usual))
        weights[6] *= number >= 7
        weights[3] *= number not in (9, 10)
        events, labels = Mixture(weights, kernels).draw(cells, rng)
        visits.append(Visit(events + shift[labels], labels))
    stranger = random_panel(6, usual[:5], rng).draw(cells, rng)[0]
    visits[13] = Visit(stranger + shift.mean(axis=0), np.full(cells, -1))
    return visits
