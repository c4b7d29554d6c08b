"""CPU time of whole studies from files to report, beside the last release and pooled FlowSOM."""

import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any, NamedTuple

import harness
import numpy as np
import pandas as pd
import public_data
import yaml
from flowsom_peer import flowsom

ROOT = public_data.ROOT
SETS = ("bcrxl", "marrow", "pbmc", "wnv")
RELEASE = "5b7bb22"
# The keys of the sets' study files that the release knows. It does less, having no atlas.
RELEASE_KEYS = ("time_order", "markers", "gates", "compensation", "transform", "keep")
METACLUSTERS = 20
SKEWGATE = Path(sys.executable).with_name("skewgate")
OUTSIDE_JOBS = ("Snakemake", "simulation and figures")
TOTAL, START_UP = "whole run", "start-up"


class Options(NamedTuple):
    """`samples` and `patients` cut the public sets and the simulated trial down."""

    sets: tuple[str, ...] = SETS
    samples: int | None = None
    patients: int = 12
    cores: int = 2
    beside: tuple[str, ...] = ("release", "flowsom")


def public_sets(options: Options) -> None:
    checkouts = _checkouts(options)
    for name in options.sets:
        times = {side: _run_set(name, checkout, options) for side, checkout in checkouts.items()}
        if "flowsom" in options.beside:
            times["FlowSOM"] = _pooled_flowsom(name, options.samples)
        harness.show(f"CPU seconds of {name}", _table(times))


def dalia(options: Options) -> None:
    """What `make dalia` runs, in a folder that is thrown away."""
    times = {}
    for side, checkout in _checkouts(options).items():
        with tempfile.TemporaryDirectory() as name:
            times[side] = _run_dalia(Path(name), checkout, options)
            recovery = pd.read_csv(Path(name, "recovery.tsv"), sep="\t", index_col=0)
        harness.show(f"Recovery in dalia {side}", recovery.T)
    harness.show("CPU seconds of dalia", _table(times))


def _checkouts(options: Options) -> dict[str, Path]:
    """The code of each side, with its sampler compiled."""
    checkouts = {"now": ROOT}
    if "release" in options.beside:
        checkouts[RELEASE] = _release()
    for checkout in checkouts.values():
        with tempfile.TemporaryDirectory() as name:
            _write_two_small_visits(Path(name))
            _run_study(Path(name), {}, checkout, cores=1)
    return checkouts


def _release() -> Path:
    """It stays at one path, by which it finds its compiled code again."""
    folder = harness.RESULTS / RELEASE
    if not (folder / "workflow").is_dir():
        archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True)
        if archive.returncode:
            raise SystemExit(f"This clone lacks {RELEASE}. Run `git fetch --unshallow`.")
        folder.mkdir(parents=True, exist_ok=True)
        subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
    return folder


def _write_two_small_visits(folder: Path) -> None:
    events = np.random.default_rng(0).normal(size=(2, 300, 2))
    events[:, ::3] += 6
    for visit, values in enumerate(events):
        pd.DataFrame(values, columns=["CD3", "CD4"]).to_csv(folder / f"{visit}.csv", index=False)
    (folder / "samples.tsv").write_text("patient\ttime\tfile\nA\t0\t0.csv\nA\t1\t1.csv\n")


def _run_set(name: str, checkout: Path, options: Options) -> pd.Series:
    keys = public_data.study(name)
    if checkout != ROOT:
        keys = {key: value for key, value in keys.items() if key in RELEASE_KEYS}
    data = public_data.DATA.resolve() / name
    sheet = pd.read_csv(data / "samples.tsv", sep="\t", dtype=str)[: options.samples]
    for column in {"file", "gates"} & set(sheet):
        sheet[column] = [str(data / file) for file in sheet[column]]
    with tempfile.TemporaryDirectory() as folder:
        sheet.to_csv(Path(folder, "samples.tsv"), sep="\t", index=False)
        return _run_study(Path(folder), keys, checkout, options.cores)


def _run_study(folder: Path, keys: dict[str, Any], checkout: Path, cores: int) -> pd.Series:
    study = folder / "study.yaml"
    places = {"samples": "samples.tsv", "results": "results"}
    study.write_text(yaml.safe_dump(keys | places, sort_keys=False))
    return _probed([SKEWGATE, "run", study, "--cores", cores], checkout)


def _run_dalia(folder: Path, checkout: Path, options: Options) -> pd.Series:
    command = [sys.executable, checkout / "workflow" / "dalia" / "run.py", "--folder", folder]
    return _probed([*command, "--patients", options.patients, "--cores", options.cores], checkout)


def _probed(command: list, checkout: Path) -> pd.Series:
    """CPU seconds by step. Start-up is all that the steps and Snakemake leave unexplained."""
    path = os.pathsep.join(map(str, (Path(__file__).with_name("probe"), checkout / "src")))
    with tempfile.NamedTemporaryFile() as record:
        variables = os.environ | {"PYTHONPATH": path, "SKEWGATE_PROBE": record.name}
        before, start = _children_cpu(), time.perf_counter()
        done = subprocess.run([*map(str, command)], env=variables, capture_output=True, text=True)
        total, clock = _children_cpu() - before, time.perf_counter() - start
        if done.returncode:
            raise SystemExit(done.stderr)
        notes = pd.read_csv(record.name, sep="\t", names=["step", "seconds"])
    seconds = notes.groupby("step", sort=False)["seconds"].sum()
    jobs = (~notes["step"].isin(OUTSIDE_JOBS)).sum()
    more = {START_UP: total - seconds.sum(), TOTAL: total, "jobs": jobs, "on the clock": clock}
    return pd.concat([seconds, pd.Series(more)])


def _pooled_flowsom(name: str, samples: int | None) -> pd.Series:
    """One map of all the prepared cells. It reads no FCS file and writes no report."""
    every = [sample for visits in public_data.patients(name) for sample in visits]
    pooled = pd.concat([sample.events for sample in every[:samples]])
    before = _children_cpu()
    ((_, seconds),) = flowsom([(pooled.to_numpy(), METACLUSTERS, 1)])
    return pd.Series({"fit": seconds, TOTAL: _children_cpu() - before})


def _table(times: dict[str, pd.Series]) -> pd.DataFrame:
    table = pd.concat(times, axis=1, sort=False)
    if RELEASE in table:
        table.insert(2, "ratio", table["now"] / table[RELEASE])
    return table.round(2)


def _children_cpu() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime
