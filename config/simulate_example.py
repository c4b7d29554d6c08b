"""Write the example study's simulated FCS files and their true labels into data/, if absent."""

from pathlib import Path

import numpy as np

from skewgate.events.fcs_writer import write_fcs
from skewgate.model.kernels import SkewT
from skewgate.storage.files import atomic

SEED = 2017
CELLS = 4000
PATIENTS = ["P01", "P02", "P03", "P04"]
EFFECTOR_SHARES = {"W0": 0.005, "W4": 0.015, "W8": 0.04}
MARKERS = ["CD3", "CD4", "CD8", "CD45RA", "CD27"]
CHANNELS = ["FITC-A", "PE-A", "PerCP-A", "PE-Cy7-A", "APC-A"]
COFACTOR = 150
# Each population's usual share, and its location on the arcsinh scale, marker by marker.
POPULATIONS = {
    "naive CD4": (0.25, [4.2, 4.0, 0.2, 4.1, 3.9]),
    "memory CD4": (0.22, [4.2, 4.0, 0.2, 0.4, 3.7]),
    "naive CD8": (0.15, [4.0, 0.2, 4.4, 4.3, 3.9]),
    "memory CD8": (0.10, [4.0, 0.2, 4.2, 0.5, 0.4]),
    "not T": (0.28, [0.2, 0.2, 0.3, 3.8, 0.3]),
    "effector CD4": (0.0, [4.1, 3.9, 0.2, 3.9, 0.3]),
}
SPILLOVER = np.eye(5) + 0.12 * np.eye(5, k=1) + 0.02 * np.eye(5, k=-1)


def simulate(patient: int, visit: int, effector_share: float) -> tuple[np.ndarray, np.ndarray]:
    """One sample as the detectors see it, and the true label of each cell."""
    own = np.random.default_rng([SEED, patient])
    rng = np.random.default_rng([SEED, patient, visit + 1])
    shares = np.array([share for share, _ in POPULATIONS.values()])
    shares *= own.lognormal(0, 0.2, len(shares)) * rng.lognormal(0, 0.04, len(shares))
    shares[-1] = shares.sum() * effector_share * own.lognormal(0, 0.15)
    counts = rng.multinomial(CELLS, shares / shares.sum())
    drift = rng.normal(0, 0.05, len(MARKERS))
    cells = []
    for (_, location), count in zip(POPULATIONS.values(), counts, strict=True):
        centre = location + own.normal(0, 0.1, len(MARKERS)) + drift
        skew = np.where(centre > 2, -0.25, 0.15)  # bright markers trail towards the dim
        cells.append(SkewT(centre, skew, 0.05 * np.eye(len(MARKERS)), 15).draw(count, rng))
    order = rng.permutation(CELLS)
    signal = COFACTOR * np.sinh(np.concatenate(cells)[order])
    return signal @ SPILLOVER, np.repeat(list(POPULATIONS), counts)[order]


def main() -> None:
    """Write each file that is missing."""
    spillover = ",".join(map(str, [len(CHANNELS), *CHANNELS, *SPILLOVER.ravel()]))
    keywords = {"$SPILLOVER": spillover, "$COM": "Simulated data"}
    for patient, name in enumerate(PATIENTS):
        for visit, (time, effector_share) in enumerate(EFFECTOR_SHARES.items()):
            path = Path(__file__).with_name("data") / f"{name}_{time}.fcs"
            if path.exists():
                continue
            values, labels = simulate(patient, visit, effector_share)
            with atomic(path.with_suffix(".gates.csv")) as partial:
                partial.write_text("\n".join(["gate", *labels, ""]))
            with atomic(path) as partial:
                write_fcs(partial, values, CHANNELS, MARKERS, keywords)


if __name__ == "__main__":
    main()
