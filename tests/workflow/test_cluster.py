"""Small studies through a real one-node SLURM, which keeps no accounts."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest
from study.trials import SHORT_CHAINS, Trial
from workflow.launching import ROOT, SKEWGATE, answers, call, run

ONE_NODE = ROOT / "workflow" / "profiles" / "slurm" / "one-node.sh"
ANN = "Zoë/$(touch hacked)"
ANNS, BOBS = "samples/Zo%C3%AB%2F%24%28touch%20hacked%29", "samples/Bob"
SUBMITTED = "submitted with SLURM jobid"
# It passes the trial, refuses one job, and answers the other with no job's number.
FICKLE_SBATCH = """#!/bin/sh
case "$*" in *--test-only*) exit 0;; esac
mkdir "$0.refused" 2>/dev/null && echo "sbatch: error: QOSMaxSubmitJobPerUserLimit" >&2 && exit 1
echo "Down for maintenance"
"""


@pytest.fixture(autouse=True)
def slurm():
    path = os.environ["PATH"] + ":/usr/sbin"
    tools = ("slurmctld", "slurmd", "sbatch", "munged", "ip", "unshare")
    missing = [tool for tool in tools if not shutil.which(tool, path=path)]
    if missing or subprocess.run(["unshare", "--net", "true"], capture_output=True).returncode:
        reason = f"SLURM needs {', '.join(missing) or 'root, for a network namespace'}"
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def make_trial(folder):
    trial = Trial(folder)
    rows = [(ANN, "1", "a.csv"), (ANN, "2", "b.csv"), ("Bob", "1", "c.csv")]
    for seed, row in enumerate(rows):
        trial.write_events(row[2], seed)
    trial.write_sheet(*rows)
    trial.set(sampler=SHORT_CHAINS, phenotypes={"bright": "CD3+"})
    return trial


def write_tool(path, script):
    path.parent.mkdir()
    path.write_text(script)
    path.chmod(0o755)


def submit(trial, *flags, before=(), **options):
    return call(
        *(ONE_NODE, *before, SKEWGATE, "run", trial.study, *flags, "--profile", "slurm"),
        *("--retries", 0, "--slurm-init-seconds-before-status-checks", 1),
        *("--seconds-between-status-checks", 1),
        **options,
    )


def test_failed_steps_lose_no_fit_and_the_results_are_the_local_ones(tmp_path):
    trial = make_trial(tmp_path / "a study")
    trial.set(exports=["anndata"], atlas="none")  # so that the export waits for no other patient
    obstacles = [f"{ANNS}/1/.partial.cells.h5ad", f"{BOBS}/1/.partial.populations.nc"]
    for name in obstacles:
        (trial.results / name).mkdir(parents=True)
    targets = f"{ANNS}/1/cells.h5ad", f"{ANNS}/2/populations.nc", f"{BOBS}/1/populations.nc"
    said = submit(trial, *targets, succeeds=False)
    assert said.count(SUBMITTED) == 3 + 1  # each visit, and the export
    assert "2 jobs failed:" in said and "followed with squeue" in said
    assert (trial.results / ANNS / "2/populations.nc").exists()
    fits = {path: path.stat().st_ino for path in trial.results.glob("samples/*/*/chain.nc")}
    assert len(fits) == 3

    for name in obstacles:
        (trial.results / name).rmdir()
    trial.set(exports=[], atlas="study")
    submit(trial, "--slurm-keep-successful-logs")
    (batch,) = trial.results.glob(".snakemake/slurm_logs/group_cell_types*/*.log")
    said = batch.read_text(encoding="utf-8")
    assert said.count(": started") == 3 and said.count("Building DAG") == 2  # the two Snakemakes
    assert {path: path.stat().st_ino for path in fits} == fits
    assert "Nothing to be done" in run(trial)
    run(local := make_trial(tmp_path / "local"))
    assert answers(trial.results) == answers(local.results)
    assert not list(tmp_path.rglob("hacked"))


@pytest.mark.parametrize(
    ("flags", "reason"),
    [
        (("--default-resources", "lane=1", "slurm_account=mistyped"), "accounts:\nour-lab"),
        (("--default-resources", "lane=1", "slurm_partition=mistyped"), "invalid partition"),
        (("--set-resources", "fit:mem_mb=900000000"), "configuration is not available"),
    ],
)
def test_a_submission_that_would_be_refused_stops_the_run_with_the_reason(tmp_path, flags, reason):
    write_tool(tmp_path / "bin" / "sacctmgr", "#!/bin/sh\necho our-lab\n")
    path = {"PATH": f"{tmp_path / 'bin'}:{os.environ['PATH']}"}
    said = submit(make_trial(tmp_path), *flags, succeeds=False, env=os.environ | path)
    assert reason in said and "Nothing was submitted" in said
    assert SUBMITTED not in said and "Traceback" not in said


def test_later_refusals_are_shown_and_nothing_hangs_without_the_accounting_tools(tmp_path):
    write_tool((tools := tmp_path / "bin") / "sbatch", FICKLE_SBATCH)
    for name in ("bash", "mkdir", "which", "scancel", "scontrol", "sinfo", "squeue"):
        (tools / name).symlink_to(Path(shutil.which(name)))
    trial = make_trial(tmp_path / "study")
    trial.write_sheet(("Ann", "1", "a.csv"), ("Bob", "1", "c.csv"))
    said = submit(trial, before=("env", f"PATH={tools}"), succeeds=False)
    reasons = said.partition("The scheduler said:")[2]
    assert "QOSMaxSubmitJobPerUserLimit" in reasons and "could not be submitted" in reasons
