"""The example study, locally and through a real SLURM."""

import csv
import os
import shutil
import subprocess

import pytest
from workflow.launching import ROOT, SKEWGATE, answers, call, snakemake

pytestmark = pytest.mark.xdist_group("example study")

ONE_NODE = ROOT / "workflow" / "profiles" / "slurm" / "one-node.sh"


@pytest.fixture(scope="module")
def local_results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("example")
    snakemake("--cores", 2, "--config", f"results={folder / 'results'}", cwd=folder)
    return folder / "results"


@pytest.fixture
def slurm():
    path = os.environ["PATH"] + ":/usr/sbin"
    tools = ("slurmctld", "slurmd", "sbatch", "munged", "ip", "unshare")
    missing = [tool for tool in tools if not shutil.which(tool, path=path)]
    if missing or subprocess.run(["unshare", "--net", "true"], capture_output=True).returncode:
        reason = f"SLURM needs {', '.join(missing) or 'root, for a network namespace'}"
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def test_the_example_finds_its_rare_population_growing(local_results):
    with (local_results / "phenotypes.tsv").open() as table:
        rows = [r for r in csv.DictReader(table, delimiter="\t") if "effector" in r["phenotype"]]
    assert len(rows) == 12
    for row in rows:
        labels = ROOT / "config" / "data" / f"{row['patient']}_{row['time']}.gates.csv"
        true_count = labels.read_text().count("effector CD4")
        assert int(row["cells"]) == pytest.approx(true_count, rel=0.1, abs=5)


def test_slurm_gives_the_local_results(slurm, local_results, tmp_path):
    config = shutil.copytree(ROOT / "config", tmp_path / "a study" / "config")
    said = call(
        *(ONE_NODE, SKEWGATE, "run", config / "study.yaml", "--profile", "slurm", "--retries", 0),
        *("--slurm-status-command", "squeue", "--slurm-no-account"),
        *("--slurm-init-seconds-before-status-checks", 1),
    )
    assert said.count("submitted with SLURM jobid") == 12 + 2  # each visit, tables and report
    assert answers(config.parent / "results") == answers(local_results)
