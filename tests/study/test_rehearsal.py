"""`check` says what the run would say."""

import numpy as np
import pytest

from skewgate.events.fcs import FcsFile
from skewgate.events.fcs_writer import write_fcs
from skewgate.study import rehearsal


def checked(trial, keys=""):
    study, findings = trial.review(keys)
    rehearsal.rehearse(study, findings)
    return findings


def test_faults_that_no_header_shows(trial):
    with (trial.folder / "b.csv").open("a") as file:
        file.write("1.5,one\n")
    (fault,) = checked(trial).bad_samples
    assert "time W10" in fault and "line 302: 'one'" in fault
    assert "has no usable events" in checked(trial, "keep: [{marker: CD3, min: 99}]").bad_samples[0]


def test_a_warning_is_said_once(trial):
    warnings = checked(trial, "subsample: 100\nclean_time: true").warnings
    assert len(warnings) == 2 and all("quick look" in x or "no time channel" in x for x in warnings)


@pytest.mark.parametrize("keys", ["", "keep: [{marker: CD3, min: 1e9}]"])
def test_of_large_files_it_reads_a_little_from_all_along(trial, monkeypatch, keys):
    values = np.random.default_rng(0).normal(0, 50, (50_000, 2))
    values[35_000:] += 30_000
    write_fcs(trial.folder / "big.fcs", values, ["FL1-A", "FL2-A"], ["CD3", "CD4"])
    trial.write_sheet(("P1", "1", "big.fcs"))
    study, findings = trial.review(f"transform: none\n{keys}")
    filled, fill = [], FcsFile._fill
    monkeypatch.setattr(rehearsal, "_VALUES", 2000)
    monkeypatch.setattr(FcsFile, "_fill", lambda *a: (filled.append(len(a[3])), fill(*a)))
    rehearsal.rehearse(study, findings)
    assert sum(filled) <= 10_000 and not findings.bad_samples
    (warning,) = findings.warnings
    assert ("Check `keep`" if keys else "look untransformed") in warning
