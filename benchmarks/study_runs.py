"""The public studies, run as a user runs them, and their cells as the results label them."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from harness import RESULTS
from public_data import DATA, ROOT

import skewgate

RUNS = Path(os.environ.get("SKEWGATE_RUNS", RESULTS / "studies"))
SEEDS = range(1, 1 + int(os.environ.get("SKEWGATE_SEEDS", "3")))


def run(name: str, seed: int) -> Path:
    """The results folder. What is up to date there is not computed again."""
    results = RUNS / f"{name}-{seed}"
    keys = [f"results={results}", f"seed={seed}", f"samples={DATA / name / 'samples.tsv'}"]
    study = ROOT / "benchmarks" / "studies" / f"{name}.yaml"
    command = [Path(sys.executable).with_name("skewgate"), "run", study, "--config", *keys]
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(done.stderr)
    return results


def table(results: Path, name: str) -> pd.DataFrame:
    texts = dict.fromkeys(["patient", "time", "node", "name", "caveat", "lead", "of"], str)
    read = pd.read_csv(
        results / f"{name}.tsv", sep="\t", dtype=texts, keep_default_na=False, na_values=[""]
    )
    return read.fillna(dict.fromkeys(texts.keys() & set(read), ""))


def sheet(name: str) -> pd.DataFrame:
    return pd.read_csv(DATA / name / "samples.tsv", sep="\t", dtype=str, keep_default_na=False)


def stored_cells(name: str, rows: pd.DataFrame) -> pd.DataFrame:
    """The events of these rows of a set of tables, as the files hold them."""
    files = (pd.read_csv(DATA / name / file, dtype={"gate": str}) for file in rows.file)
    return pd.concat(files, ignore_index=True)


def members(results: Path, rows: pd.DataFrame, ids: list[str]) -> np.ndarray:
    """Those events × `ids`."""
    pairs = zip(rows.patient, rows.time, strict=True)
    return np.concatenate([skewgate.membership(results, *pair, ids).to_numpy() for pair in pairs])


def f_scores(truth: np.ndarray, candidates: np.ndarray) -> np.ndarray:
    """Of one set of cells with each column of the candidates."""
    return 2 * candidates[truth].sum(axis=0) / (candidates.sum(axis=0) + truth.sum()).clip(1)
