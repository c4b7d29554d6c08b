"""init, check and inspect, called as the shell calls them."""

import json
import re

import numpy as np
import pytest
from study.trials import Trial

from skewgate.events.fcs_writer import write_fcs


def write_files(folder, names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        write_fcs(folder / name, np.full((40, 2), [2, 4]), ["FL1-A", "FL2-A"], ["CD3", "[b]CD4"])


@pytest.mark.parametrize(
    "expected",
    [
        {"P1_W2.fcs": ("P1", "W2"), "P1_W10.FCS": ("P1", "W10"), "P2 W2.fcs": ("P2", "W2")},
        {"ann/day 0.fcs": ("ann", "day 0"), "ann/ann_day 7.fcs": ("ann", "day 7")},
        {"2024-01-31/007.fcs": ("007", "2024-01-31")},
        {"tube 1.fcs": ("tube 1", "1"), "P1_W2.fcs": ("P1_W2", "1")},
        {"D1.fcs": ("D1", "1"), "D2.fcs": ("D2", "1")},  # donors, or days?
    ],
)
def test_init_writes_a_study_that_is_ready_to_run(tmp_path, skewgate, expected):
    write_files(tmp_path / "raw data", [*expected, "._hidden.fcs"])
    assert skewgate("init", tmp_path / "my", "--from", tmp_path / "raw data")[0] == 0
    study, _ = Trial(tmp_path / "my").review()
    rows = {visit.sample.file: (visit.sample.patient, visit.sample.time) for visit in study.visits}
    assert rows == {f"../raw data/{name}": ids for name, ids in expected.items()}


def test_the_commented_keys_of_a_new_study_are_valid(tmp_path, skewgate):
    write_files(tmp_path, ["P1_W4.fcs", "P1_W8.fcs"])
    skewgate("init", tmp_path / "my", "--from", tmp_path)
    trial = Trial(tmp_path / "my")
    keys = re.sub(r"^# (?=[a-z_]+:|  )", "", trial.study.read_text(), flags=re.MULTILINE)
    trial.study.write_text(re.sub("gates: gate|, by: arm", "", keys))
    study, findings = trial.review()
    assert not findings.problems
    assert study.settings.markers == ["CD3", "[b]CD4"] and study.contrasts


def test_init_overwrites_nothing(trial, skewgate):
    before = trial.sheet.read_bytes()
    status, said = skewgate("init", trial.folder, "--from", trial.folder)
    assert status == 1 and "already exists" in said
    assert trial.sheet.read_bytes() == before


def test_check_passes_a_sound_study_and_writes_nothing(trial, skewgate):
    status, said = skewgate("check", trial.study)
    assert status == 0 and "2 samples of 1 patient" in said and "W2, W10" in said
    assert not trial.results.exists()


def test_check_fails_on_one_bad_file(trial, skewgate):
    (trial.folder / "b.csv").write_bytes(b"")
    status, said = skewgate("check", trial.study)
    assert status == 1 and "patient P1, time W10" in said


def test_inspect(tmp_path, skewgate):
    write_files(tmp_path, ["a.fcs"])
    assert json.loads(skewgate("inspect", tmp_path / "a.fcs", "--json")[1]) == {
        "events": 40,
        "has_spillover": False,
        "channels": [
            {"name": "FL1-A", "marker": "CD3", "stored_mean": pytest.approx(2)},
            {"name": "FL2-A", "marker": "[b]CD4", "stored_mean": pytest.approx(4)},
        ],
    }
    assert re.search(r"FL2-A +\[b\]CD4 +4.00", skewgate("inspect", tmp_path / "a.fcs")[1])


def test_init_drafts_the_panel_the_cleaning_and_the_tubes(tmp_path, skewgate):
    channels = ["FSC-A", "FSC-H", "FITC-A", "PE-A", "APC-A", "V1-A"]
    for number, name in enumerate(["P1_W4_DMSO", "P1_W4_CMV", "P1_W8_DMSO"]):
        labels = ["", "", "", "CD3", "CD8a" if number == 2 else "CD8", "Zombie Aqua"]
        write_fcs(tmp_path / f"{name}_00{number}.fcs", np.ones((40, 6)), channels, labels)
    assert (
        "`clean` can remove debris, doublets, dead"
        in skewgate("init", tmp_path, "--from", tmp_path)[1]
    )
    trial = Trial(tmp_path)
    said = skewgate("check", trial.study)[1]
    assert "no label: FITC-A" in said and "a viability dye: Zombie Aqua (V1-A)" in said
    text = re.sub(r"# (?=clean:|panel:|  FITC|  CD8a)", "", trial.study.read_text())
    trial.study.write_text(text.replace("FITC-A:", "FITC-A: GFP"))
    study, findings = trial.review()
    assert study.tubes == ["DMSO", "CMV"] and not findings.warnings
    assert study.visits[-1].markers == ["GFP", "CD3", "CD8"] and len(study.settings.clean) == 3
