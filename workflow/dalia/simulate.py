"""Simulated FCS files in the style of the DALIA-1 trial. No real patient is in them."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit, softmax

from skewgate.events.fcs_writer import write_fcs
from skewgate.model.kernels import SkewT
from skewgate.model.simulation import Mixture
from skewgate.storage.files import atomic
from skewgate.storage.text import write_tsv

WEEKS = (0, 2, 4, 8, 12, 16, 20, 22, 24, 25, 26, 27, 28, 32, 36, 40, 44, 48)
EFFECTOR = "effector CD4"
STAINS = {"CD3": "FITC-A", "CD4": "PE-A", "CD8": "PerCP-A", "CD45RA": "APC-A", "CD27": "BV421-A"}
COFACTOR = 150
# Each population's usual share and its location on the arcsinh scale. The CD4 subsets come first.
POPULATIONS = {
    EFFECTOR: (0.03, (4.3, 4.3, 0.2, 3.3, 0.5)),
    "naive CD4": (0.20, (4.5, 4.5, 0.2, 4.0, 3.9)),
    "central memory CD4": (0.21, (4.4, 4.5, 0.2, 0.7, 3.7)),
    "effector memory CD4": (0.06, (4.3, 4.4, 0.2, 0.6, 0.5)),
    "naive CD8": (0.12, (4.4, 0.2, 4.9, 4.1, 3.9)),
    "memory CD8": (0.12, (4.3, 0.2, 4.7, 0.9, 3.4)),
    "effector CD8": (0.08, (4.2, 0.2, 4.6, 3.7, 0.5)),
    "B and NK": (0.18, (0.2, 0.2, 0.3, 4.1, 0.5)),
}
CD4_SUBSETS = 4
DEBRIS = 0.04


class Patient(NamedTuple):
    """What stays the same through a patient's visits."""

    log_shares: np.ndarray
    locations: np.ndarray
    rise: float  # in the effector cells' log-odds among CD4 T cells, from week 24 to week 26


def simulate(folder: Path, patients: int, weeks: Sequence[int], events: int) -> None:
    """Write the FCS files, their true labels, samples.tsv, and truth.tsv with the true shares."""
    sheet, truth = [], []
    for number in range(1, patients + 1):
        patient = _draw_patient(np.random.default_rng([2017, number]))
        for week in weeks:
            rng = np.random.default_rng([2017, number, week + 1])
            mixture = _draw_visit(patient, week, rng)
            sample = f"{number:02d}", f"W{week}"
            stem = "_".join(sample)
            labels = _acquire(mixture, events, folder / f"{stem}.fcs", rng)
            names = [[[*POPULATIONS, "ungated"][label]] for label in labels]
            write_tsv(folder / f"{stem}.gates.tsv", ["gate"], names)
            sheet.append([*sample, f"{stem}.fcs", f"{stem}.gates.tsv"])
            shares = mixture.weights, np.bincount(labels, minlength=CD4_SUBSETS)
            truth.append([*sample, *(each[0] / each[:CD4_SUBSETS].sum() for each in shares)])
    write_tsv(folder / "samples.tsv", ["patient", "time", "file", "gates"], sheet)
    write_tsv(folder / "truth.tsv", ["patient", "time", "in_blood", "in_tube"], truth)


def _draw_patient(rng: np.random.Generator) -> Patient:
    shares, locations = map(np.array, zip(*POPULATIONS.values(), strict=True))
    log_shares = np.log(shares) + rng.normal(0, 0.3, len(shares))
    log_shares[0] += rng.normal(0, 0.5)
    brightness = rng.normal(1, 0.05, len(STAINS))
    locations = locations * brightness + rng.normal(0, 0.1, locations.shape)
    return Patient(log_shares, locations, rng.normal(0.7, 0.25))


def _draw_visit(patient: Patient, week: int, rng: np.random.Generator) -> Mixture:
    shares = softmax(patient.log_shares + rng.normal(0, 0.08, len(POPULATIONS)))
    helper = shares[:CD4_SUBSETS].sum()
    rebound = np.interp(week, [24, 26, 28, 36, 48], [0, 1, 1.15, 0.8, 0.6])
    effector = expit(logit(shares[0] / helper) + rebound * patient.rise)
    shares[1:CD4_SUBSETS] *= (1 - effector) * helper / (helper - shares[0])
    shares[0] = effector * helper

    kernels = []
    for location in patient.locations + rng.normal(0, 0.05, patient.locations.shape):
        bright = location > 2
        spread = np.where(bright, [0.25, 0.22, 0.28, 0.38, 0.36], [0.35, 0.35, 0.35, 0.45, 0.45])
        # CD45RA and CD27 trail off towards the subsets in between.
        skew = np.where(bright, -0.4, 0.4) * [0.3, 0.3, 0.3, 1, 1]
        kernels.append(SkewT(location, skew, np.diag(spread**2) + 0.015, 12))
    return Mixture(shares, kernels)


def _acquire(mixture: Mixture, events: int, path: Path, rng: np.random.Generator) -> np.ndarray:
    """Pass cells through a day's instrument. Return their labels; debris has the last."""
    values, labels = mixture.draw(int(events * rng.uniform(0.8, 1.2)), rng)
    debris = rng.random(len(labels)) < DEBRIS
    values[debris] = rng.normal(0.5, 0.8, (debris.sum(), len(STAINS)))
    gain = rng.lognormal(0, 0.12, len(STAINS))
    distance = np.abs(np.subtract.outer(*[np.arange(len(STAINS))] * 2))
    spillover = np.where(distance, 0.25**distance * rng.uniform(0.2, 0.6, distance.shape), 1)
    spillover = spillover.round(4)
    light = (COFACTOR * np.sinh(values) * gain) @ spillover
    # Counting photons adds a spread that compensation cannot take back.
    light += rng.normal(0, np.sqrt(400 + np.abs(light)))
    scatter = rng.lognormal(np.log([80000, 25000]), [0.12, 0.2], (len(labels), 2))
    scatter[debris] *= 0.22
    clock = np.cumsum(rng.exponential(0.2, len(labels)))
    matrix = [len(STAINS), *STAINS.values(), *spillover.ravel()]
    with atomic(path) as partial:
        write_fcs(
            partial,
            np.minimum(np.column_stack([scatter, light, clock]), 262143),
            ["FSC-A", "SSC-A", *STAINS.values(), "Time"],
            ["", "", *STAINS, ""],
            {"$SPILLOVER": ",".join(map(str, matrix)), "$COM": "Simulated data"},
        )
    return np.where(debris, len(POPULATIONS), labels)
