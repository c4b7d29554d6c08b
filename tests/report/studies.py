"""Small studies, run through the real steps in this process, which spares Snakemake's start-ups."""

import csv
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

from skewgate import steps
from skewgate.cohort.study import StudySummary
from skewgate.runs.plan import make_plan
from skewgate.storage.atlas import atlas_folder
from skewgate.study.findings import Findings
from skewgate.study.review import review

ROOT = Path(__file__).resolve().parents[2]
SHORT_CHAINS = {"warmup": 150, "later_warmup": 60, "draws": 30, "thin": 1}


class Finished(NamedTuple):
    study: StudySummary
    results: Path

    def table(self, name):
        return read_table(self.results / f"{name}.tsv")


def read_table(path):
    with path.open(encoding="utf-8", newline="") as table:
        return list(csv.DictReader(table, delimiter="\t"))


def run_study(study_file, overrides=None):
    study = review(study_file, findings := Findings(), overrides)
    assert study, findings
    plan = make_plan(study, defaultdict(str))
    for folder, sample in plan["samples"].items():
        _run_sample(study.results, folder, sample)
    summary = plan["jobs"]["tables"]["arguments"]["study"]
    if study.atlas:
        run_atlas(study.results, plan)
    steps.tables(study=summary, results=study.results)
    steps.findings(results=study.results, **plan["jobs"]["findings"]["arguments"])
    return Finished(StudySummary.from_plan(summary), study.results)


def run_atlas(results, plan):
    def run(step, job, **paths):
        paths |= {name: Path(path) if path else None for name, path in job["files"].items()}
        getattr(steps, step)(**paths, **job["arguments"])

    def each_sample(step, output, **paths):
        for folder, sample in plan["samples"].items():
            own = {"populations": results / folder / "populations.nc"}
            own["output"] = atlas_folder(results, folder) / output
            run(step, sample["jobs"][step], **own, **paths)

    run("tree", plan["jobs"]["tree"], results=results)
    each_sample("label", "labels.nc", tree=results / "atlas" / "tree.nc")
    run("atlas", plan["jobs"]["atlas"], results=results)
    each_sample("cell_types", "types.nc", atlas=results / "atlas" / "atlas.nc")
    run("type_tables", plan["jobs"]["type_tables"], results=results)


def _run_sample(results, folder, sample):
    def run(step, **paths):
        job = sample["jobs"][step]
        paths |= {name: Path(path) for name, path in job["files"].items() if path}
        getattr(steps, step)(**paths, **job["arguments"])

    here = results / folder
    events, chain = here / "events.nc", here / "chain.nc"
    prior = sample["prior"] and results / sample["prior"] / "approximation.nc"
    previous = sample["previous"] and results / sample["previous"] / "populations.nc"
    labels = {"cells": here / "cells.csv.gz", "previous": previous, "threads": 1}
    run("prepare", gates=None, output=events)
    run("fit", prior=prior, output=chain, checkpoint=here / ".checkpoint", threads=1)
    run("approximate_posterior", chain=chain, previous=prior, output=here / "approximation.nc")
    run("gate", chain=chain, events=events, **labels, output=here / "populations.nc")
