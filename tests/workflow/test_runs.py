"""One finished study, and what later runs do to copies of it."""

import csv
import json
import os
import re
import resource
import shutil
import signal
import subprocess
import time

import psutil
import pytest
from study.trials import SHORT_CHAINS, Trial
from workflow.launching import (
    SAMPLE_STEPS,
    SKEWGATE,
    TABLES,
    answers,
    call,
    contents,
    jobs,
    jobs_in,
    planned,
    run,
    snakemake,
    started,
    study_wide,
)

from skewgate.runs.checksums import Checksums
from skewgate.runs.plan import make_plan
from skewgate.runs.plan_parts import split
from skewgate.runs.provenance import Provenance
from skewgate.runs.stored_fits import keep_fits
from skewgate.storage.netcdf import read_tree

pytestmark = pytest.mark.xdist_group("finished study")

# Ids that a shell, a path or a YAML reader would each get wrong.
ANN, BOB = "Zoë/$(touch hacked)", ".."
ROWS = [(ANN, "010", "a 'one'.csv", ""), (ANN, "24", "{b}.csv", ""), (BOB, "010", "c.csv", "")]
MEASURED = ("CD3", "CD4", "CD8")
AFTER_PREPARE = SAMPLE_STEPS[1:]


def make_trial(folder):
    trial = Trial(folder)
    for seed, row in enumerate(ROWS):
        trial.write_events(row[2], seed, MEASURED, cells=300 if seed else 5000)
    trial.write_sheet(*ROWS, extra=["exclude"])
    trial.set(sampler=SHORT_CHAINS, phenotypes={"bright": "CD3+"}, time_order=["010", "24", "36"])
    trial.set(markers=["CD3", "CD4"])
    return trial


def every(steps):
    return {job for patient, visit, *_ in ROWS for job in jobs(patient, visit, steps)}


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    """Run by plain Snakemake, on two threads, from a folder that is not the study's."""
    trial = make_trial(tmp_path_factory.mktemp("finished") / 'my "study"')
    threads = ["--set-threads", "fit=2", "gate=2"]
    snakemake("--configfile", trial.study, "--cores", 2, *threads, cwd=trial.folder.parent)
    return trial


@pytest.fixture
def trial(finished, tmp_path):
    return Trial(shutil.copytree(finished.folder, tmp_path / "moved"))


def test_ids_stay_as_typed_and_inside_the_results(finished):
    with (finished.results / "phenotypes.tsv").open(encoding="utf-8") as table:
        rows = list(csv.DictReader(table, delimiter="\t"))
    assert {(row["patient"], row["time"]) for row in rows} == {row[:2] for row in ROWS}
    assert [float(row["proportion"]) for row in rows] == pytest.approx([1 / 3] * 3, abs=0.03)
    assert set(os.listdir(finished.results / "samples")) == {
        "%2E%2E",
        "Zo%C3%AB%2F%24%28touch%20hacked%29",
    }
    assert not list(finished.folder.parent.rglob("hacked"))


def test_a_copy_with_new_dates_and_reordered_rows_has_nothing_to_do(finished, tmp_path):
    """It lacks .snakemake, and each file is older than those that it was made from."""
    hidden = shutil.ignore_patterns(".snakemake")
    copy = Trial(shutil.copytree(finished.folder, tmp_path / "copy", ignore=hidden))
    for path in copy.results.rglob("*"):
        os.utime(path, (2e9 - path.stat().st_mtime,) * 2)
    copy.write_sheet(*ROWS[::-1], extra=["exclude"])
    said = run(copy)
    assert "Nothing to be done" in said
    with (copy.results / "warnings.tsv").open(encoding="utf-8") as table:
        warnings = [row["message"] for row in csv.DictReader(table, delimiter="\t")]
    last_lines = said.partition("Nothing to be done")[2]
    assert warnings and all(last_lines.count(message) == 1 for message in warnings)
    assert f"Finished with {len(warnings)} warning" in said.splitlines()[-1]


def test_a_new_visit_computes_only_itself(trial):
    before = contents(trial.results, "samples/**/*")
    trial.write_events("d.csv", seed=9)
    trial.add_row(ANN, "36", "d.csv", "")
    assert started(run(trial)) == jobs(ANN, "36") | study_wide(*ROWS, (ANN, "36"))
    assert before.items() < contents(trial.results, "samples/**/*").items()
    assert "\t36\t" in (trial.results / "populations.tsv").read_text(encoding="utf-8")


def test_a_changed_file_is_noticed_even_with_its_old_date(trial):
    path = trial.folder / ROWS[0][2]
    before = path.stat()
    path.write_text(path.read_text().replace("7", "9"))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert planned(trial) == jobs(ANN, "010") | jobs(ANN, "24", AFTER_PREPARE) | study_wide(*ROWS)


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"phenotypes": {"dim": "CD3-"}, "resolution": 2}, every(["gate"])),
        ({"state_markers": ["CD8"]}, every(["prepare", "gate"])),
        (
            {"state_markers": ["CD8"], "approximation": {"method": "ml"}},
            every(["prepare", "approximate_posterior", "gate"]) | jobs(ANN, "24"),
        ),
        ({"contrasts": {"rise": {"from": "010", "to": "24"}}}, set()),
        ({"sampler": SHORT_CHAINS | {"draws": 11}}, every(AFTER_PREPARE)),
        (
            {"model": {"prior": "independent"}},
            jobs(ANN, "24", AFTER_PREPARE),
        ),
    ],
)
def test_a_changed_setting_reruns_what_depends_on_it(trial, keys, expected):
    trial.set(**keys)
    assert planned(trial) == expected | (study_wide(*ROWS) if expected else TABLES)


def test_another_study_starts_from_an_approximation_with_a_matrix_file(finished, tmp_path):
    trial = Trial(tmp_path / "first")
    trial.write_events("a.csv")
    trial.write_sheet(("P1", "1", "a.csv"))
    shutil.copy(finished.results / "samples/%2E%2E/010/approximation.nc", trial.folder)
    (trial.folder / "matrix.csv").write_text("CD3,CD4\n1,0.01\n0,1\n")
    start = {"start_from": "approximation.nc"}
    trial.set(sampler=SHORT_CHAINS, compensation="matrix.csv", model=start | {"kernel": "normal"})
    assert "with the skew-t kernel" in trial.review()[1].problems[0]
    trial.set(model=start)
    run(trial, "--until", "prepare", "fit")
    assert read_tree(trial.results / "samples/P1/1/chain.nc", "chain").prior == "approximation"

    moved = Trial(trial.folder.rename(tmp_path / "second"))
    assert planned(moved, "--until", "prepare", "fit") == set()
    (moved.folder / "matrix.csv").write_text("CD3,CD4\n1,0.02\n0,1\n")
    assert planned(moved, "--until", "prepare", "fit") == jobs("P1", "1", ["prepare", "fit"])


def test_results_are_not_trusted_once_their_records_are_gone_but_their_fits_are_offered(trial):
    (trial.results / "provenance.jsonl").unlink()
    said = run(trial, "--dry-run")
    assert jobs_in(said) == every(SAMPLE_STEPS) | study_wide(*ROWS)
    assert "3 samples would be fitted again" in said and "upgrade=keep-fits" in said


def test_an_upgrade_keeps_the_earlier_results_and_can_go_back_to_their_fits(trial):
    """The earlier release had another sampler. The refit is begun, by plain Snakemake, and rued."""
    earlier = Provenance(trial.results)
    earlier.release["algorithms"]["fit"] = 0
    for record in earlier.records():
        record.params += ["0"] * (record.step == "fit")
        record.release = "0.0.1"
    earlier.store()
    locked, fits = answers(trial.results), contents(trial.results, "samples/*/*/chain.nc")
    bobs = "samples/%2E%2E/010/chain.nc"
    said = snakemake(bobs, "--configfile", trial.study, "--cores", 1, cwd=trial.folder)
    assert said.index("3 samples would be fitted again") < said.index(": started")
    (copy,) = (trial.results / "earlier").iterdir()
    assert answers(copy) == locked and not list(trial.results.glob("*.tsv"))

    said = run(trial, "--config", "upgrade=keep-fits")
    assert "Going on with 3 stored fits" in said and started(said) == set()
    assert answers(trial.results) == locked == answers(copy)
    assert all((trial.results / name).samefile(copy / name) for name in fits)
    assert list((trial.results / "earlier").iterdir()) == [copy]


@pytest.mark.parametrize(
    ("change", "refused"),
    [
        (lambda trial: trial.set(title="Another", state_markers=["CD8"]), []),
        (lambda trial: trial.set(sampler=SHORT_CHAINS | {"later_warmup": 9}), ["`later_warmup`"]),
        (lambda trial: trial.set(seed=2), ["`seed`", "`seed`", "visit before it"]),
        (lambda trial: trial.set(markers=["CD3", "CD8"]), ["`markers`"] * 2 + ["visit before it"]),
        (lambda trial: trial.set(keep=[{"marker": "CD8", "min": -1}]), ["`keep`"] * 2 + ["before"]),
        (lambda trial: trial.write_events("c.csv", 7, MEASURED), ["its file has changed"]),
        (lambda trial: trial.write_sheet(*ROWS[1:], extra=["exclude"]), ["`warmup`"]),
    ],
)
def test_no_stored_fit_is_kept_for_other_cells_or_settings(trial, change, refused):
    change(trial)
    study, known = trial.review()[0], Checksums(trial.folder / "checksums.json")
    parts = split(make_plan(study, known.of_each(study.files())))
    kept = keep_fits(Provenance(trial.results), parts, SHORT_CHAINS, known)
    assert all(words in why for words, why in zip(refused, kept.refused.values(), strict=True))
    assert sum(record.step == "fit" for record in kept.records) == len(study.visits) - len(refused)


def test_a_cut_table_is_made_again_and_a_failure_leaves_nothing_stale(trial):
    whole = (table := trial.results / "scores.tsv").read_bytes()
    table.write_bytes(whole[:9])
    said = run(trial)
    assert started(said) == {"tables"} and table.read_bytes() == whole
    assert "outdated/altered: scores.tsv" in said

    trial.write_sheet(*ROWS[:2], extra=["exclude"])
    (trial.results / "atlas" / ".partial.tree.nc").mkdir()
    assert "tree: atlas/tree.nc: could not be written" in run(trial, succeeds=False)
    shown = contents(trial.results, "[!.o]*") | contents(trial.results, "[!.o]*/**/*")
    assert "populations.tsv" in shown and not {"report.html", "discoveries.tsv"} & shown.keys()
    assert not [name for name, text in shown.items() if b"%2E%2E" in name.encode() + text]
    assert (trial.results / "outdated" / "report.html").exists()


def test_a_file_that_is_swapped_after_the_plan_is_made_is_not_read(trial):
    trial.write_events("d.csv", seed=9, markers=MEASURED)
    trial.add_row(BOB, "24", "d.csv", "")
    with subprocess.Popen(
        [SKEWGATE, "run", trial.study, "--cores", "1", "--until", "prepare"],
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    ) as process:
        assert any(line.startswith("Building DAG") for line in process.stderr)
        os.killpg(process.pid, signal.SIGSTOP)
        shutil.copy(trial.folder / ROWS[0][2], trial.folder / "d.csv")
        os.killpg(process.pid, signal.SIGCONT)
        assert "d.csv changed during the run" in process.stderr.read()
    assert process.returncode and not (trial.results / "samples/%2E%2E/24/events.nc").exists()


def test_a_read_only_study_can_have_a_dry_run_and_no_other(trial):
    script = 'mount --bind "$0" "$0" && mount -o remount,ro,bind "$0" && exec "$@"'
    read_only = ["unshare", "--map-root-user", "--mount", "sh", "-c", script, trial.folder]
    if not shutil.which("unshare") or subprocess.run([*read_only, "true"]).returncode:
        pytest.skip("a read-only mount needs a mount namespace")
    trial.set(title="Another")
    assert jobs_in(call(*read_only, SKEWGATE, "run", trial.study, "--dry-run")) == TABLES
    said = call(*read_only, SKEWGATE, "run", trial.study, succeeds=False)
    assert "it is read-only" in said and "Traceback" not in said


def test_a_bad_sample_stops_its_patient_alone_until_it_is_excluded(trial):
    trial.write_events("five.csv", cells=5)
    trial.write_events("d.csv", seed=9)
    new = [(BOB, "24", "five.csv", ""), (BOB, "36", "d.csv", ""), (ANN, "36", "d.csv", "")]
    trial.write_sheet(*ROWS, *new, extra=["exclude"])
    said = run(trial, succeeds=False)
    prepared = jobs(BOB, "24", ["prepare", "fit"]) | jobs(BOB, "36", ["prepare"])
    assert started(said) == jobs(ANN, "36") | prepared
    assert "1 job failed:\n  - prepare (patient .., time 24)" in said and "Traceback" not in said
    assert "`exclude` column of the sheet" in said
    assert not list(trial.results.glob("*.tsv")) and not (trial.results / "report.html").exists()
    assert (trial.results / "outdated" / "populations.tsv").exists()

    trial.write_sheet(*ROWS, (BOB, "24", "five.csv", "yes"), *new[1:], extra=["exclude"])
    assert started(run(trial)) == jobs(BOB, "36", AFTER_PREPARE) | study_wide(*ROWS, *new[1:])
    assert not (trial.results / "outdated").exists()


def test_exports_refit_nothing_and_snakemake_can_report(trial):
    trial.set(exports=["fcs", "anndata", "counts"])
    one = "samples/%2E%2E/010"
    assert started(run(trial, f"{one}/cells.fcs", f"{one}/cells.h5ad", "counts.tsv")) == {
        *jobs(BOB, "010", ["export_fcs", "export_anndata"]),
        *jobs(BOB, "010", ["export_typed_fcs", "export_typed_anndata"]),
        "export_counts",
    }
    for name in ("cells.fcs", "cells.h5ad"):
        assert (trial.results / one / name).samefile(trial.results / "atlas/%2E%2E/010" / name)
    trial.set(exports=[], title="</script><b>Trial")
    run(trial, "--report", trial.folder / "provenance.html")
    page = (trial.folder / "provenance.html").read_text(encoding="utf-8")
    assert "approximate_posterior" in page and "'later_warmup': 20" in page
    assert "Trial" in page and "<b>Trial" not in page


def test_on_the_studys_cuts_the_counts_wait_for_the_phenotypes(trial):
    trial.set(cuts="study", exports=["counts"])
    assert planned(trial, "counts.tsv") >= every(["cell_types"]) | {"export_counts"}


def test_a_dry_run_shows_each_jobs_params(trial):
    trial.set(sampler=SHORT_CHAINS | {"later_warmup": 21})
    (fit,) = re.findall(r"rule fit:.*?params: (.*?)\n", run(trial, "--dry-run"), re.DOTALL)
    settings = json.loads(fit)["settings"]
    assert settings["sampler"]["later_warmup"] == 21
    assert settings["events"]["settings"]["markers"] == ["CD3", "CD4"]


def stop_in(step, trial, while_live=lambda: None):
    """Start a run on one core, and kill all its processes once this step has begun."""
    command = [SKEWGATE, "run", trial.study, "--cores", "1"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, start_new_session=True) as p:
        assert any(line.startswith(step) and "started" in line for line in p.stderr), step
        time.sleep(0.2)
        os.killpg(p.pid, signal.SIGSTOP)
        family = psutil.Process(p.pid).children(recursive=True)
        try:
            while_live()
        finally:
            os.killpg(p.pid, signal.SIGKILL)
        psutil.wait_procs(family, timeout=1)


def test_kills_and_a_full_disk_change_no_result(finished, tmp_path):
    """Also another folder and one core, against the finished study's two threads."""
    trial = make_trial(tmp_path / "elsewhere")

    def second_run_is_refused():
        assert "another run of this study" in run(trial, succeeds=False)

    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (40_000, 40_000))

    stop_in("prepare", trial, second_run_is_refused)
    said = run(trial, "--until", "prepare", succeeds=False, preexec_fn=small_disk)
    assert "could not be written" in said and "Traceback" not in said and "exclude" not in said
    for step in ("fit", "approximate_posterior", "gate", ("tables", "report")):
        stop_in(step, trial)
    run(trial, "--cores", 1)
    assert answers(trial.results) == answers(finished.results)
    assert not list(trial.results.rglob(".partial*"))
