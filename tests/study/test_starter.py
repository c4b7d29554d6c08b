"""What `init` makes of a folder."""

import sys

import numpy as np
import pytest
from study.trials import Trial

from skewgate.events.fcs_writer import write_fcs
from skewgate.study.findings import Findings
from skewgate.study.rehearsal import rehearse
from skewgate.study.starter import start_study

MICE = [f"{group}_0{n}.csv" for group in ("Mock", "WNV") for n in (1, 2, 3)]


@pytest.fixture
def data(tmp_path):
    trial = Trial(tmp_path / "data")
    for seed, name in enumerate(MICE):
        trial.write_events(name, seed)
    return trial.folder


def started(folder, data):
    said = start_study(folder, data)
    study, findings = Trial(folder).review()
    assert not findings.problems and not findings.bad_samples
    contrasts = study.settings.contrasts.values()
    return study, [c.model_dump(exclude_defaults=True, by_alias=True) for c in contrasts], said


def test_with_nobody_to_ask_no_files_are_paired(data):
    study, contrasts, said = started(data, data)
    assert len(study.first_visits) == 6 and contrasts == [{"between": "group", "against": "Mock"}]
    assert "Mock, WNV may be groups" in said and "--words-are visits" in said


@pytest.mark.parametrize(("answers", "patients"), [(["what", "V"], 3), ([""], 6), (["t"], 3)])
def test_at_a_terminal_it_asks(data, monkeypatch, capsys, answers, patients):
    monkeypatch.setattr(sys.stdin, "isatty", lambda: True)
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    typed = iter(answers)
    monkeypatch.setattr("builtins.input", lambda prompt: next(typed))
    study, _, said = started(data, data)
    assert len(study.first_visits) == patients and "may be groups" not in said
    assert "The names have Mock, WNV" in capsys.readouterr().out


def test_a_ready_sheet_is_used_where_it_lies_or_copied(data, tmp_path):
    trial = Trial(data)
    rows = [(f"P{n}", "1", name, str(50 + n), "01"[n > 1]) for n, name in enumerate(MICE)]
    trial.write_sheet(*rows, extra=["os_days", "died"])
    before = trial.sheet.read_bytes()
    for folder in (tmp_path / "elsewhere", data):
        study, contrasts, _ = started(folder, data)
        assert [visit.sample.path.name for visit in study.visits] == MICE
        assert contrasts == [{"until": "os_days", "event": "died"}]
    assert trial.sheet.read_bytes() == before


@pytest.mark.parametrize(
    ("header", "row", "patients", "contrast"),
    [
        ("Filename;Group;Weight;Age", "{stem};{word};2{n},5;1{n},5", 6, {"between": "Group"}),
        (
            "file_name,Donor ID,condition",
            "C:\\fcs\\{name},D{id},{word}",
            3,
            {"tubes": ["Mock", "WNV"]},
        ),
        ("sample,subject,tissue", "{stem},D{id},t{side}", 3, {"from": "t0", "to": "t1"}),
        ("FCS file,Mouse,Day,arm", "{name},{n},7,{word}", 6, {"between": "arm"}),
    ],
)
def test_a_sheet_of_the_labs_own(data, header, row, patients, contrast):
    lines = [
        row.format(name=name, stem=name[:-4], word=name[:-7], id=n % 3, side=n // 3, n=n)
        for n, name in enumerate(MICE)
    ]
    (data / "metadata.csv").write_text("\n".join([header, *lines]))
    study, (found,), said = started(data, data)
    assert len(study.visits) == 6 and len(study.first_visits) == patients
    assert contrast.items() <= found.items() and "Left out" not in said


def test_what_a_sheet_lacks_is_told_and_what_cannot_run_is_not_asked(data):
    lines = ["file,days,died", *(f"{name},9,0" for name in [*MICE[1:], "lost.csv"])]
    (data / "md.csv").write_text("\n".join(lines))
    study, contrasts, said = started(data, data)
    assert len(study.visits) == 5 and not contrasts
    assert "It lists lost.csv" in said and "lacks 1 file of the folder: Mock_01.csv" in said


def test_a_sheet_that_cannot_be_read_is_named_with_its_fault(data):
    (data / "md.csv").write_text(f"file,group\n{MICE[0]},a\n{MICE[1]},b,c\n")
    assert "md.csv, line 3: has 3 cells under a header of 2" in started(data, data)[2]


def test_a_stimulus_and_cytokines_give_each_donors_response(tmp_path):
    labels = ["CD3", "CD4", "CD8", "IFN-γ", "TNF", "CD69"]
    for name in (f"{donor}_{tube}.fcs" for donor in ("AB12", "CD47") for tube in ("SEB", "DMSO")):
        write_fcs(tmp_path / name, np.ones((40, 6)), [f"FL{n}-A" for n in range(6)], labels)
    study, contrasts, _ = started(tmp_path, tmp_path)
    assert contrasts == [{"tubes": ["DMSO", "SEB"], "primary": ["responding"]}]
    assert study.visits[0].markers == labels[:3] and study.settings.state_markers == labels[3:]
    assert study.settings.phenotypes["responding"].markers == "IFN-γ+ or TNF+"


@pytest.mark.parametrize(("kind", "cofactors"), [("light", (200, 300)), ("ions", (5, 5))])
def test_raw_tables_get_a_transform_and_check_tells_if_it_is_taken_out(tmp_path, kind, cofactors):
    rng = np.random.default_rng(0)
    bright = rng.lognormal(9, 0.5, (2, 900, 3)) * (rng.random((2, 900, 3)) < 0.3)
    raw = bright + rng.normal(0, 100, bright.shape) if kind == "light" else bright // 30
    for n, values in enumerate(raw):
        np.savetxt(tmp_path / f"{n}.csv", values, "%.1f", ",", header="CD3,CD4,CD8", comments="")
    study, _, _ = started(tmp_path, tmp_path)
    assert cofactors[0] <= study.settings.transform["default"].cofactor <= cofactors[1]
    rehearse(study, findings := Findings())
    assert not findings.warnings
    rehearse(Trial(tmp_path).review("")[0], findings)
    assert "2 samples: The values of CD3, CD4, CD8 look untransformed" in findings.warnings[0]


@pytest.mark.parametrize(
    ("name", "patients", "contrast"),
    [
        ("ics", 3, {"tubes": ["Ctrl", "SEB"], "primary": ["responding"]}),
        ("brain", 12, {"between": "group", "against": "Mock"}),
    ],
)
def test_public_folders(data_folder, tmp_path, name, patients, contrast):
    study, contrasts, _ = started(tmp_path, data_folder / name)
    assert len(study.first_visits) == patients and contrasts == [contrast]
