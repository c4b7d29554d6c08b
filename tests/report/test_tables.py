"""The study-wide tables, against the samples' own files and the simulated truth."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from report.studies import read_table
from scipy import stats

from skewgate.events.prepare import prepare_events
from skewgate.events.settings import EventSettings
from skewgate.report.tables import write_tables
from skewgate.steps.tabulating import write_findings_tables
from skewgate.storage.text import write_tsv
from skewgate.study.contrast_settings import Contrast

EFFECTOR = "effector $x^$/<u>"
HEADERS = {
    "populations": "population cells proportion low high CD3 CD4 CD8 CD45RA CD27 description "
    "status relative",
    "phenotypes": "phenotype parent cells proportion low high",
    "thresholds": "marker within threshold source",
    "diagnostics": "events excluded components populations rhat ess prior_share warnings",
    "scores": "f_total f_matched f_limited f_components",
}


def rows(table, **wanted):
    return [row for row in table if wanted.items() <= row.items()]


@pytest.mark.parametrize("name", HEADERS)
def test_released_columns_keep_their_places(trial, name):
    own = HEADERS[name].split()
    carried = ["arm", "sheet_cells" if "cells" in own else "cells"]
    added = {"populations": "chain_gap", "phenotypes": "doubt SSC-A", "thresholds": "basis doubt"}
    first = trial.table(name)[0]
    assert list(first) == ["patient", "time", *own, *carried, *added.get(name, "").split()]
    assert first[carried[1]] == "'@fresh"


def test_ids_stay_as_typed_but_for_formulas(trial):
    patients = {row["patient"] for row in trial.table("diagnostics")}
    assert patients == {"001", "<script>", "'=1+1", "NA", "</script><img src=x>"}
    assert [row["time"] for row in trial.table("scores")] == ["24"] * 5


def test_counts_and_medians_are_those_of_the_labelled_cells(trial):
    settings = EventSettings(transform="none")
    compensated = prepare_events(trial.results.parent / "01_W26.fcs", settings).values
    labels = pd.read_csv(trial.results / "samples/001/26/cells.csv.gz")["population"]
    table = rows(trial.table("populations"), patient="001", time="26")
    counts = {row["population"]: int(row["cells"]) for row in table if row["cells"] != "0"}
    assert counts == labels.value_counts().to_dict()
    largest = max(table, key=lambda row: int(row["cells"]))
    medians = np.median(compensated[labels == largest["population"]], axis=0)
    written = [float(largest[marker]) for marker in ("CD3", "CD4", "CD8", "CD45RA", "CD27")]
    assert written == pytest.approx(medians, rel=0.01, abs=0.5)


def test_a_given_threshold_comes_back_in_the_instruments_units(trial):
    given = rows(trial.table("thresholds"), marker="CD27")
    assert {(row["threshold"], row["source"]) for row in given} == {("850", "given")}


def test_contrasts_pair_the_patients_who_have_both_visits(trial):
    found = rows(trial.table("contrasts"), phenotype=EFFECTOR, scale="percentage points")
    assert [(row["effect"], row["group"], row["patients"]) for row in found] == [
        ("change", "all", "4"),
        ("change", "<b>vaccine", "2"),
        ("change", "placebo", "2"),
        ("difference", "placebo - <b>vaccine", "4"),
    ]
    overall, vaccine, placebo, between = (float(row["estimate"]) for row in found)
    assert between == pytest.approx(placebo - vaccine, abs=1e-4)
    shares = pd.DataFrame(rows(trial.table("phenotypes"), phenotype=EFFECTOR))
    shares = shares.pivot(index="patient", columns="time", values="proportion").astype(float)
    assert overall == pytest.approx(100 * (shares["26"] - shares["24"]).mean(), abs=0.5)


def test_a_phenotypes_p_is_adjusted_with_every_test_of_its_group(trial):
    family = [row for row in rows(trial.table("findings"), group="all") if row["p"]]
    for shown in rows(trial.table("contrasts"), group="all", scale="log-odds"):
        same = rows(family, **{name: shown[name] for name in ("estimate", "p", "p_adjusted")})
        assert same and float(shown["p_adjusted"]) > float(shown["p"])


def test_primary_endpoints_are_adjusted_among_themselves(trial, tmp_path):
    for folder in ("samples", "atlas"):
        (tmp_path / folder).symlink_to(trial.results / folder)
    contrast = Contrast(**{"from": "24", "to": "26", "primary": ["helper", EFFECTOR]})
    write_findings_tables(replace(trial.study, contrasts={"c": contrast}), tmp_path, True)
    family = rows(read_table(tmp_path / "contrasts.tsv"), scale="log-odds")
    p, adjusted = ([float(row[name]) for row in family] for name in ("p", "p_adjusted"))
    assert len(p) == 2 and adjusted == pytest.approx(stats.false_discovery_control(p), rel=1e-4)


def test_a_table_that_does_not_apply_has_only_its_header(trial, tmp_path):
    (tmp_path / "samples").symlink_to(trial.results / "samples")
    ungated = [sample for sample in trial.study.samples if sample.time == "26"]
    study = replace(trial.study, samples=ungated, contrasts={})
    write_tables(study, tmp_path)
    write_findings_tables(study, tmp_path, has_atlas=False)
    header = "contrast phenotype effect group scale patients estimate low high p p_adjusted"
    header += " feature visits doubt\n"
    assert (tmp_path / "contrasts.tsv").read_text() == header.replace(" ", "\t")
    assert (tmp_path / "scores.tsv").read_text().count("\n") == 1


@pytest.mark.parametrize(
    ("value", "written"),
    [
        ("-6", "-6"),
        ("-1+2", "'-1+2"),
        (" =A1", "' =A1"),
        ('a\t"b"\nc', 'a\t"b"\nc'),
        (np.int64(12345678), "12345678"),
        (np.float32(0.1), "0.1"),
        (-0.0, "0"),
        (float("nan"), ""),
    ],
)
def test_fields_are_read_back(tmp_path, value, written):
    write_tsv(tmp_path / "table.tsv", ["row", "value"], [[1, value]])
    assert read_table(tmp_path / "table.tsv") == [{"row": "1", "value": written}]
