"""The care of a results folder, with jobs that only write their params and their inputs."""

import json
import os
from base64 import urlsafe_b64encode

import pytest

from skewgate.errors import SkewgateError
from skewgate.runs import upgrade
from skewgate.runs.checksums import Checksums, signature
from skewgate.runs.keeper import Keeper
from skewgate.runs.outcome import report_success
from skewgate.runs.provenance import Record, as_params
from skewgate.runs.sources import as_planned
from skewgate.runs.stand_in import stand_in
from skewgate.storage.files import checksum
from skewgate.version import ALGORITHM_VERSIONS

PATTERNS = ["samples/{patient}/chain.nc", "samples/{patient}/cells.fcs", "table.tsv", "figures"]


class Folder:
    def __init__(self, results):
        self.results, self.patients, self.draws, self.exports = results, "AB", 10, True

    def jobs(self):
        """Each job's step, part, params, inputs and output."""
        chains = [f"samples/{patient}/chain.nc" for patient in self.patients]
        for chain in chains:
            part = os.path.dirname(chain)
            yield "fit", part, [ALGORITHM_VERSIONS["fit"], self.draws, part], [], chain
            if self.exports:
                yield "export", part, [], [chain], f"{part}/cells.fcs"
        yield "tables", "study", [self.patients], chains, "table.tsv"
        yield "report", "study", [], ["table.tsv"], "figures"

    def survey(self, dry):
        parts = {}
        for step, part, params, *_ in self.jobs():
            own = parts.setdefault(
                part, {"jobs": {}} | ({} if part == "study" else {"prior": None})
            )
            own["jobs"][step] = {"params": dict(enumerate(params))}
        keeper = Keeper(self.results, parts, Checksums(self.results / ".snakemake" / "sums"))
        keeper.survey(PATTERNS, dry)
        return keeper

    def run(self, killed_in=None):
        """The outputs that were made."""
        keeper, needed = self.survey(dry=False), {}
        stale = keeper.unrecorded.union(*(record.outputs for record in keeper.outdated))
        for *job, output in self.jobs():
            if output in stale or not (self.results / output).exists() or needed.keys() & job[3]:
                needed[output] = job
        keeper.clear(set(needed), set())
        for output, (step, part, params, inputs) in needed.items():
            path = self.results / output / ("one.svg" if output == "figures" else "")
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(str(params) + "".join((self.results / n).read_text() for n in inputs))
            if step == killed_in:
                return None
            read, made = (
                {name: keeper.checksums.of(self.results / name) for name in names}
                for names in (inputs, [output])
            )
            keeper.note(Record(step, part, as_params(params), read, made))
        keeper.close(succeeded=True)
        return set(needed)

    def files(self, under=""):
        top = self.results / under
        found = {str(p.relative_to(top)): p.read_bytes() for p in top.rglob("*.*") if p.is_file()}
        apart = (".snakemake", "outdated", "earlier", "provenance", "README")
        return {name: text for name, text in found.items() if not name.startswith(apart)}


@pytest.fixture
def folder(tmp_path):
    (folder := Folder(tmp_path)).run()
    return folder


def test_a_removed_patient_and_an_unwanted_export_go_aside_and_come_back_unfitted(folder):
    before = folder.files()
    (folder.results / "samples/B/.checkpoint").touch()
    folder.patients, folder.exports = "A", False
    assert folder.run() == {"table.tsv", "figures"}
    assert folder.files().keys() == {"samples/A/chain.nc", "table.tsv", "figures/one.svg"}
    assert not (folder.results / "samples/B").exists()
    assert "samples/B" not in (folder.results / "provenance.jsonl").read_text()

    folder.patients, folder.exports = "AB", True
    rehearsed = stand_in(folder.results, folder.survey(dry=True).arrivals)
    assert (rehearsed / "samples/B/chain.nc").read_bytes() == before["samples/B/chain.nc"]
    assert not (folder.results / "samples/B").exists()
    assert folder.run() == {"table.tsv", "figures"} and folder.files() == before
    assert not (folder.results / "outdated").exists()


def test_a_sample_that_has_left_takes_its_logs_along_even_without_records(tmp_path):
    names = ["samples/{}/1/chain.nc", "samples/{}/1/.checkpoint", "logs/samples/{}/1/fit.log"]
    for path in (tmp_path / name.format(patient) for name in names for patient in "AB"):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch()
    keeper = Keeper(tmp_path, {"samples/A/1": {"jobs": {}}}, Checksums(tmp_path / "sums"))
    keeper.survey(["samples/{patient}/{time}/chain.nc"], dry=False)
    keeper.clear(set(), set())
    assert not any((tmp_path / top / "B").exists() for top in ("samples", "logs/samples"))
    assert all((tmp_path / name.format("A")).exists() for name in names[1:])


def test_asking_for_stored_fits_with_no_upgrade_under_way_is_answered(folder, capsys):
    parts = folder.survey(dry=True).parts
    Keeper(folder.results, parts, Checksums(folder.results / "sums"), "keep-fits").survey([], True)
    assert "No upgrade is under way" in capsys.readouterr().err


def test_the_last_lines_give_a_contrasts_warning_once(folder, capsys):
    text = "Left out for lack of `arm`: patient B."
    (folder.results / "warnings.tsv").write_text(
        f"kind\tsamples\tpatient\ttime\tmessage\nDesign\t\t\t\tq: {text}\n"
    )
    report_success(folder.survey(dry=True), [f"study.yaml, line 4: contrast `q`: {text}", "Other."])
    assert "Finished with 2 warnings" in capsys.readouterr().err


def test_a_killed_run_leaves_nothing_stale_and_a_mistyped_setting_loses_nothing(folder):
    before = folder.files()
    folder.draws = 11
    folder.run(killed_in="fit")
    assert folder.files().keys() == {"samples/A/chain.nc"} and folder.files("outdated") == before
    folder.draws = 10
    folder.run()
    assert folder.files() == before and not (folder.results / "earlier").exists()


@pytest.mark.parametrize(
    ("name", "remade"),
    [
        ("figures/one.svg", {"figures"}),
        ("table.tsv", {"table.tsv", "figures"}),
        (
            "samples/B/chain.nc",
            {"samples/B/chain.nc", "samples/B/cells.fcs", "table.tsv", "figures"},
        ),
    ],
)
@pytest.mark.parametrize("damage", [lambda text: text[:1], lambda text: text[::-1]])
def test_a_cut_or_edited_result_is_made_again_and_the_edit_is_kept(folder, name, remade, damage):
    before, dates = folder.files(), (folder.results / name).stat()
    (folder.results / name).write_bytes(damage(before[name]))
    os.utime(folder.results / name, ns=(dates.st_atime_ns, dates.st_mtime_ns))
    assert folder.run() == remade and folder.files() == before
    assert folder.files("outdated/altered") == {name: damage(before[name])}


def test_a_run_with_nothing_to_do_reads_no_result(folder, monkeypatch):
    monkeypatch.setattr("skewgate.runs.checksums.checksum", pytest.fail)
    assert folder.run() == set()


def test_each_upgrade_keeps_the_results_whole_and_is_told_of_first(folder, monkeypatch, capsys):
    versions = []
    for version in (100, 101):
        versions.append(folder.files())
        monkeypatch.setitem(ALGORITHM_VERSIONS, "fit", version)
        folder.survey(dry=True)
        assert "2 samples would be fitted again" in capsys.readouterr().err
        assert folder.files() == versions[-1]
        folder.run(killed_in="export")
        folder.run()
    copies = sorted((folder.results / "earlier").iterdir())
    assert [folder.files(copy) for copy in copies] == versions and folder.files() not in versions


def test_an_upgrade_changes_nothing_without_room_for_the_copy(folder, monkeypatch):
    def full(source, target):
        raise OSError(28, "No space left on device")

    before = folder.files()
    monkeypatch.setitem(ALGORITHM_VERSIONS, "fit", 100)
    monkeypatch.setattr(upgrade, "link_or_copy", full)
    with pytest.raises(SkewgateError, match=r"No space left.*nothing was changed"):
        folder.run()
    assert folder.files() == before


def test_results_whose_records_are_cut_short_are_kept_before_they_are_redone(folder):
    before, records = folder.files(), folder.results / "provenance.jsonl"
    records.write_bytes(records.read_bytes()[:100])
    assert len(folder.run()) == 6
    assert folder.files(next((folder.results / "earlier").iterdir())) == before


def test_the_records_that_earlier_releases_left_with_snakemake_are_taken_over(folder):
    (folder.results / "provenance.jsonl").unlink()
    (metadata := folder.results / ".snakemake" / "metadata").mkdir()
    for step, part, params, inputs, output in folder.jobs():
        log = f"logs/{step}.log" if part == "study" else f"logs/{part}/{step}.log"
        stored = {"rule": step, "log": [log], "params": as_params(params), "job_hash": 1}
        stored["input"] = [".snakemake/skewgate/records-begin", *inputs]
        (metadata / urlsafe_b64encode(output.encode()).decode()).write_text(json.dumps(stored))
    assert folder.run() == set() and not metadata.exists()
    assert folder.run() == set()


@pytest.fixture
def source(tmp_path):
    (tmp_path / "other.csv").write_text("Bob")
    (path := tmp_path / "own.csv").write_text("Ann")
    return path, {str(path): (checksum(path), signature(path))}


def test_a_job_refuses_another_file_and_takes_the_right_one_put_back(source):
    path, planned = source
    path.unlink()
    path.symlink_to("other.csv")
    with pytest.raises(SkewgateError, match="changed during the run"), as_planned(planned):
        pytest.fail("the job was started")
    path.unlink()
    path.write_text("Ann")
    with as_planned(planned):
        assert path.read_text() == "Ann"


def test_a_job_fails_if_its_file_was_swapped_and_put_back_while_it_ran(source):
    path, planned = source
    with pytest.raises(SkewgateError, match="changed during the run"), as_planned(planned):
        path.rename(aside := path.with_name("aside.csv"))
        path.with_name("other.csv").rename(path)
        aside.replace(path)
