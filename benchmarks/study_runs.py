"""The public studies, run as a user runs them, and their cells as the results label them."""

import os
import subprocess
import sys
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import yaml
from harness import RESULTS, WORKERS
from public_data import DATA, ROOT

import skewgate

RUNS = Path(os.environ.get("SKEWGATE_RUNS", RESULTS / "studies"))
SEEDS = range(1, 1 + int(os.environ.get("SKEWGATE_SEEDS", "3")))


def run(name: str, seed: int) -> Path:
    """The results folder. What is up to date there is not computed again."""
    results = RUNS / f"{name}-{seed}"
    keys = [f"results={results}", f"seed={seed}", f"samples={DATA / name / 'samples.tsv'}"]
    run_study(ROOT / "benchmarks" / "studies" / f"{name}.yaml", "--config", *keys)
    return results


def run_made(name: str, samples: dict[tuple[str, str], pd.DataFrame], **keys: Any) -> Path:
    """The results of a study of these tables, by patient and time."""
    (folder := RUNS / name).mkdir(parents=True, exist_ok=True)
    rows = [(patient, time, f"{patient}-{time}.csv") for patient, time in samples]
    for (*_, file), cells in zip(rows, samples.values(), strict=True):
        cells.to_csv(folder / file, index=False)
    pd.DataFrame(rows, columns=["patient", "time", "file"]).to_csv(
        folder / "samples.tsv", sep="\t", index=False
    )
    keys |= {"samples": "samples.tsv", "results": "results"}
    (folder / "study.yaml").write_text(yaml.safe_dump(keys))
    run_study(folder / "study.yaml")
    return folder / "results"


def run_study(*arguments: str | Path) -> None:
    run_command(Path(sys.executable).with_name("skewgate"), "run", *arguments, "--cores", WORKERS)


def run_command(*words: object) -> None:
    done = subprocess.run([*map(str, words)], capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(done.stdout + done.stderr)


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
