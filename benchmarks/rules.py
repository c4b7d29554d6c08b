"""Time and peak memory of each rule, run by the workflow on simulated FCS files."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import harness
import numpy as np
import pandas as pd

import skewgate
from skewgate.events.fcs_writer import write_fcs
from skewgate.model.scores import contingency, f_table
from skewgate.model.simulation import random_panel

RULES = ("prepare", "fit", "approximate_posterior", "gate")


def flow_sample(cells: int) -> tuple[np.ndarray, np.ndarray]:
    """10 markers and 13 populations, from 30 % down to 0.01 %."""
    rng = np.random.default_rng(1)
    weights = np.geomspace(1, 0.01, 12)
    return random_panel(10, np.append(weights / weights.sum(), 1e-4), rng).draw(cells, rng)


def mass_sample(cells: int) -> tuple[np.ndarray, np.ndarray]:
    """40 markers and 20 populations, as Poisson ion counts: most negatives are exactly 0."""
    rng = np.random.default_rng(2)
    levels, labels = random_panel(40, np.geomspace(1, 0.02, 20), rng).draw(cells, rng)
    counts = rng.poisson(0.4 * np.exp(1.5 * np.minimum(levels, 7)))
    return np.arcsinh((counts - rng.random(counts.shape) * (counts > 0)) / 5), labels


def seconds(command: list, folder: Path | None = None) -> float:
    start = time.perf_counter()
    subprocess.run(command, check=True, capture_output=True, cwd=folder)
    return time.perf_counter() - start


def run_in(folder: Path, events: np.ndarray) -> float:
    """Write a study of one FCS file, and give the seconds from that file to the report."""
    markers = [f"CD{number + 1}" for number in range(events.shape[1])]
    write_fcs(folder / "sample.fcs", events, markers, markers)
    (folder / "samples.tsv").write_text("patient\ttime\tfile\nA\t1\tsample.fcs\n")
    (folder / "study.yaml").write_text("samples: samples.tsv\ntransform: none\n")
    command = Path(sys.executable).with_name("skewgate")
    return seconds([command, "run", folder / "study.yaml", "--cores", "2"])


def run_study(events: np.ndarray, labels: np.ndarray) -> dict:
    """Snakemake's own record of each rule, and the result's accuracy."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        row = {"whole run, s": run_in(folder, events)}
        for rule in RULES:
            (path,) = (folder / "results").glob(f"*/samples/A/1/{rule}*.tsv")
            record = pd.read_csv(path, sep="\t").iloc[0]
            row |= {f"{rule}, s": record.s, f"{rule}, MB": record.max_rss}
        sample = folder / "results" / "samples" / "A" / "1"
        found = pd.read_csv(sample / "cells.csv.gz", usecols=["population"]).population
        row["chain.nc, MB"] = (sample / "chain.nc").stat().st_size / 1e6
    row["total F"] = skewgate.score(found, labels).total
    return row | {"rarest's F": f_table(contingency(labels, found.factorize()[0]))[-1].max()}


def cells() -> None:
    rows = {n: run_study(*flow_sample(n)) for n in (100_000, 1_000_000)}
    table = pd.DataFrame(rows)
    harness.show("Rules by cells", table.assign(growth=table[1_000_000] / table[100_000]))


def markers() -> None:
    harness.show("Rules at 40 markers", pd.Series(run_study(*mass_sample(100_000))).to_frame())
