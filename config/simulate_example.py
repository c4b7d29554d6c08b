"""Write the example study's simulated FCS files and their true labels into data/.

Eight patients get a vaccine or a placebo, and are measured in two runs whose stains differ. The
vaccine raises plasmablasts, and Ki67 in memory CD8 cells. Nothing else changes.

The columns of samples.tsv are made up to go with these files. `cells_per_ul` has about 1,700
cells besides the B cells, and `days` are longer for the patients who start with more B cells.
"""

import hashlib
from pathlib import Path

import numpy as np

from skewgate.events.fcs_writer import write_fcs
from skewgate.model.kernels import SkewT
from skewgate.storage.files import atomic

SEED = 2017
CELLS = 4000
PATIENTS = [f"P{number:02}" for number in range(1, 9)]  # even ones get the vaccine
RESPONSE = {"W0": 0.0, "W4": 0.6, "W8": 1.0}
MARKERS = ["CD3", "CD4", "CD8", "CD45RA", "CD27", "CD19", "CD38", "Ki67", "CD69"]
CHANNELS = [
    "FITC-A", "PE-A", "PerCP-A", "PE-Cy7-A", "APC-A", "APC-Cy7-A", "BV421-A", "BV605-A", "BV711-A"
]  # fmt: skip
SCATTER = ["FSC-A", "FSC-H", "SSC-A"]
COFACTOR = 150
# Each population's usual share, and its location on the arcsinh scale, marker by marker.
POPULATIONS = {
    "naive CD4": (0.25, [4.2, 4.0, 0.2, 4.1, 3.9, 0.2, 0.4, 0.3, 0.4]),
    "memory CD4": (0.22, [4.2, 4.0, 0.2, 0.4, 3.7, 0.2, 0.3, 0.5, 0.6]),
    "effector CD4": (0.02, [4.1, 3.9, 0.2, 3.9, 0.3, 0.2, 0.3, 0.4, 0.6]),
    "naive CD8": (0.15, [4.0, 0.2, 4.4, 4.3, 3.9, 0.2, 0.4, 0.3, 0.4]),
    "memory CD8": (0.10, [4.0, 0.2, 4.2, 0.5, 0.4, 0.2, 0.3, 0.5, 0.7]),
    "NK": (0.13, [0.2, 0.2, 0.3, 3.8, 0.3, 0.2, 2.6, 0.4, 0.9]),
    "B": (0.12, [0.2, 0.2, 0.2, 4.2, 0.4, 4.1, 0.5, 0.3, 0.4]),
    "plasmablasts": (0.004, [0.2, 0.2, 0.2, 3.6, 4.6, 3.2, 5.0, 3.4, 0.5]),
}
PLASMABLAST_RISE, KI67_RISE = 8, 1.6  # at the full response: a factor, and arcsinh units
SECOND_RUN_GAINS = np.array([1.7, 0.6, 1, 1.5, 0.65, 1.4, 1, 1, 1])
DEBRIS, DOUBLETS = 500, 150
SPILLOVER = np.eye(9) + 0.12 * np.eye(9, k=1) + 0.02 * np.eye(9, k=-1)


def simulate(patient: int, visit: int, response: float) -> tuple[np.ndarray, np.ndarray]:
    """One sample as the detectors see it, and the true label of each event."""
    own = np.random.default_rng([SEED, patient])
    rng = np.random.default_rng([SEED, patient, visit + 1])
    response *= (patient % 2) * own.lognormal(0, 0.03)
    shares = np.array([share for share, _ in POPULATIONS.values()])
    shares *= own.lognormal(0, 0.2, len(shares)) * rng.lognormal(0, 0.04, len(shares))
    shares[-1] *= PLASMABLAST_RISE**response
    counts = rng.multinomial(CELLS, shares / shares.sum())
    drift = rng.normal(0, 0.05, len(MARKERS))
    cells = []
    for (name, (_, location)), count in zip(POPULATIONS.items(), counts, strict=True):
        centre = location + own.normal(0, 0.1, len(MARKERS)) + drift
        centre[MARKERS.index("Ki67")] += KI67_RISE * response * (name == "memory CD8")
        skew = np.where(np.array(location) > 2, -0.25, 0.15)  # bright markers trail towards the dim
        cells.append(SkewT(centre, skew, 0.07 * np.eye(len(MARKERS)), 15).draw(count, rng))
    signal = COFACTOR * np.sinh(np.concatenate(cells)) * (SECOND_RUN_GAINS if patient >= 4 else 1)
    events = _with_debris_and_doublets(signal @ SPILLOVER, rng)
    labels = np.repeat([*POPULATIONS, "ungated"], [*counts, DEBRIS + DOUBLETS])
    order = rng.permutation(len(events))
    return events[order], labels[order]


def _with_debris_and_doublets(signal: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    def scatter(count: int, forward: float, side: float, spread: float) -> np.ndarray:
        area = forward * rng.lognormal(0, spread, count)
        height = 0.8 * area * rng.lognormal(0, 0.025, count)
        return np.c_[area, height, side * rng.lognormal(0, 1.5 * spread, count)]

    cells = np.c_[scatter(CELLS, 80_000, 25_000, 0.12), signal]
    debris = np.c_[scatter(DEBRIS, 15_000, 8_000, 0.35), rng.normal(30, 40, (DEBRIS, len(MARKERS)))]
    doublets = cells[rng.integers(CELLS, size=(2, DOUBLETS))].sum(axis=0)
    doublets[:, 1] *= rng.uniform(0.5, 0.7, DOUBLETS)  # a longer pulse, and not a higher one
    return np.concatenate([cells, debris, doublets])


def main() -> None:
    """Write each file that is missing, or that another version of this script wrote."""
    spillover = ",".join(map(str, [len(CHANNELS), *CHANNELS, *SPILLOVER.ravel()]))
    comment = f"Simulated data {hashlib.sha256(Path(__file__).read_bytes()).hexdigest()[:12]}"
    keywords = {"$SPILLOVER": spillover, "$COM": comment}
    for patient, name in enumerate(PATIENTS):
        for visit, (time, response) in enumerate(RESPONSE.items()):
            path = Path(__file__).with_name("data") / f"{name}_{time}.fcs"
            if path.exists() and comment.encode() in path.read_bytes():
                continue
            values, labels = simulate(patient, visit, response)
            with atomic(path.with_suffix(".gates.csv")) as partial:
                partial.write_text("\n".join(["gate", *labels, ""]))
            with atomic(path) as partial:
                write_fcs(partial, values, SCATTER + CHANNELS, [""] * 3 + MARKERS, keywords)


if __name__ == "__main__":
    main()
