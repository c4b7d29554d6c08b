"""CPU time, memory and disk of whole studies, from files to report, beside pooled FlowSOM."""

import resource
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import enlarged
import harness
import numpy as np
import pandas as pd
import public_data
import yaml
from flowsom_peer import flowsom
from study_runs import run_command, run_study

from skewgate.storage.events import read_events

SETS = ("bcrxl", "enlarged", "wnv")
# Samples, cells and markers.
ENLARGED = {"enlarged": (4, 250_000, 21), "million": (1, 1_000_000, 40), "many": (500, 1500, 10)}
METACLUSTERS = 20
TOTAL = "whole run"


class Options(NamedTuple):
    """`patients` cuts the simulated trial down. A `folder` keeps the studies."""

    sets: tuple[str, ...] = SETS
    patients: int = 12
    folder: Path | None = None


def public_sets(options: Options) -> None:
    _compile()
    for name in options.sets:
        with _folder(options, name) as folder:
            _write_study(name, folder)
            sheet = pd.read_csv(folder / "samples.tsv", sep="\t")
            given = sum((folder / file).stat().st_size for file in sheet.file)
            table = _by_step(folder / "results", _seconds(run_study, folder / "study.yaml"))
            harness.show(f"Steps of {name}", table)
            found = {TOTAL: table.seconds[TOTAL]} | _pooled_flowsom(folder / "results")
            found["over FlowSOM"] = found[TOTAL] / found["FlowSOM"]
            found["disk over input"] = _size(folder / "results") / given
            harness.show(f"Costs of {name}", pd.Series(found | _edited(folder)).to_frame(name))


def dalia(options: Options) -> None:
    """What `make dalia` runs."""
    _compile()
    with _folder(options, "dalia") as folder:
        script = public_data.ROOT / "workflow" / "dalia" / "run.py"
        words = "--folder", folder, "--patients", options.patients, "--cores", harness.WORKERS
        harness.show(
            "Steps of dalia",
            _by_step(folder, _seconds(run_command, sys.executable, script, *words)),
        )


def _compile() -> None:
    """A first run on a machine compiles the sampler and installs FlowSOM, as no later one does."""
    flowsom([])
    with tempfile.TemporaryDirectory() as folder:
        enlarged.write_study(Path(folder), 2, 300, 3)
        run_study(Path(folder, "study.yaml"))


@contextmanager
def _folder(options: Options, name: str) -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as scratch:
        (folder := Path(options.folder or scratch, name)).mkdir(parents=True)
        yield folder


def _write_study(name: str, folder: Path) -> None:
    if name in ENLARGED:
        enlarged.write_study(folder, *ENLARGED[name])
        return
    data = public_data.DATA.resolve() / name
    sheet = pd.read_csv(data / "samples.tsv", sep="\t", dtype=str)
    for column in {"file", "gates"} & set(sheet):
        sheet[column] = [str(data / file) for file in sheet[column]]
    sheet.to_csv(folder / "samples.tsv", sep="\t", index=False)
    keys = public_data.study(name) | {"samples": "samples.tsv", "results": "results"}
    (folder / "study.yaml").write_text(yaml.safe_dump(keys, sort_keys=False))


def _by_step(results: Path, total: float) -> pd.DataFrame:
    """From each job's own record. The rest is Snakemake and the start of the workers."""
    records = pd.concat(
        pd.read_csv(path, sep="\t").assign(step=path.name.partition(".")[0])
        for path in results.rglob("*.benchmark.tsv")
    )
    table = records.groupby("step").agg(seconds=("cpu_time", "sum"), MB=("max_rss", "max"))
    table.loc["outside the jobs", "seconds"] = total - table.seconds.sum()
    table.loc[TOTAL] = total, table.MB.max()
    return table.round(1)


def _edited(folder: Path) -> dict[str, float]:
    """The CPU seconds of running again after each edit. The study counts on its own cuts."""
    study, found = folder / "study.yaml", {}
    keys = yaml.safe_load(study.read_text())
    markers = read_events(next(folder.rglob("events.nc")), with_values=False).markers
    if keys.get("cuts") == "study":
        rules = keys.get("phenotypes", {}) | {"my subset": f"{markers[0]}+ {markers[1]}-"}
        edits = {"a name": {"cell_types": {"my cells": "T1"}}, "a phenotype": {"phenotypes": rules}}
        for edit, new in edits.items():
            study.write_text(yaml.safe_dump(keys := keys | new, sort_keys=False))
            found[f"adding {edit}"] = _seconds(run_study, study)
    return found


def _pooled_flowsom(results: Path) -> dict[str, float]:
    """One map of all the prepared cells. It transforms nothing and writes no report."""
    pooled = np.vstack([read_events(path).values for path in results.rglob("events.nc")])
    whole = _seconds(flowsom, [(pooled, METACLUSTERS, 1)])
    return {"FlowSOM": whole, "FlowSOM's start-up": _seconds(flowsom, [])}


def _size(folder: Path) -> int:
    return sum(path.lstat().st_size for path in folder.rglob("*"))


def _seconds(start_processes: Any, *arguments: Any) -> float:
    def used() -> float:
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    before = used()
    start_processes(*arguments)
    return used() - before
