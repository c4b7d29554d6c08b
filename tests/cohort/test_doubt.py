"""A doubtful threshold reaches the tables and the report, with the line that settles it."""

import re

import numpy as np
import pandas as pd
import pytest
import yaml
from report.studies import run_study

from skewgate.report.page import write_report

CELLS = 600
SAMPLER = {"chains": 1, "warmup": 40, "later_warmup": 20, "draws": 6, "thin": 1}


def write_study(folder, odd):
    """Ki67+ cells go from 10 to 30 % and pS6 rises in helpers. `odd` changes patient 3's Ki67."""
    rows = []
    for patient, time in np.ndindex(4, 2):
        rng = np.random.default_rng([patient, time])
        helper, cycling = np.arange(CELLS) % 2, np.arange(CELLS) < CELLS * (0.1 + 0.2 * time)
        levels = np.column_stack([4 * helper, 4 - 4 * helper, 4 * cycling, time * helper])
        cells = pd.DataFrame(rng.normal(levels, 0.3), columns=["CD4", "CD8", "Ki-67", "pS6"])
        if patient == 3:
            cells["Ki-67"] = odd(cells["Ki-67"], rng)
        cells.to_csv(folder / f"{patient}{time}.csv", index=False)
        rows.append(f"p{patient}\t{time}\t{patient}{time}.csv\n")
    (folder / "samples.tsv").write_text("patient\ttime\tfile\n" + "".join(rows))
    study = {
        "samples": "samples.tsv",
        "markers": ["CD4", "CD8"],
        "state_markers": ["pS6"],
        "atlas": "none",
        "sampler": SAMPLER,
        "phenotypes": {
            "helper": "CD4+",
            "cycling": "Ki-67+",
            "cycling CD8": {"parent": "cycling", "markers": "CD4-CD8+"},
        },
        "contrasts": {"rise": {"from": 0, "to": 1}},
    }
    (folder / "study.yaml").write_text(yaml.safe_dump(study, sort_keys=False))
    return folder / "study.yaml"


@pytest.mark.parametrize(
    ("odd", "said"),
    [
        (lambda values, rng: rng.normal(0, 0.3, CELLS), "does not divide as it does in other"),
        (lambda values, rng: 2 * values + 3, "has a threshold unlike the other patients'"),
    ],
    ids=["failed stain", "another scale"],
)
def test_one_patients_odd_marker_puts_its_phenotypes_in_doubt(odd, said, tmp_path):
    finished = run_study(write_study(tmp_path, odd))
    doubted = [row for row in finished.table("phenotypes") if row["doubt"]]
    assert {(row["patient"], row["phenotype"]) for row in doubted} == {
        ("p3", "cycling"),
        ("p3", "cycling CD8"),
    }
    assert said in doubted[0]["doubt"]
    assert {row["patient"] for row in finished.table("thresholds") if row["doubt"]} == {"p3"}
    contrasts = finished.table("contrasts")
    assert all(bool(row["doubt"]) == (row["phenotype"] != "helper") for row in contrasts)
    (state,) = (r for r in contrasts if (r["phenotype"], r["feature"]) == ("helper", "pS6"))
    assert float(state["estimate"]) == pytest.approx(1, abs=0.06)
    if "unlike" not in said:
        return
    assert float(next(r for r in contrasts if r["phenotype"] == "cycling")["p_adjusted"]) < 0.05
    write_report(*finished)
    page = (tmp_path / "results" / "report.html").read_text()
    assert "cycling is in doubt" in page
    line = yaml.safe_load(re.search("`(.*)`", doubted[0]["doubt"])[1])
    assert 1 < line["thresholds"]["Ki-67"] < 3
    settled = run_study(tmp_path / "study.yaml", line)
    assert not any(row["doubt"] for row in settled.table("contrasts"))
