"""One small trial for the tests of tables, page and exports. Its names are all awkward."""

import csv
import runpy
import shutil
from dataclasses import replace
from functools import cache

import pytest
import yaml
from playwright.sync_api import sync_playwright
from report.studies import ROOT, SHORT_CHAINS, Finished, run_study

from skewgate.cohort import cell_types, visits
from skewgate.report.page import write_report
from skewgate.steps.tabulating import write_findings_tables
from skewgate.storage import drawn

# By the simulation's patient: the id in the sheet, the arm, and the weeks that have a row.
PATIENTS = {
    "01": ("001", "placebo", (24, 26, 28)),
    "02": ("<script>", "<b>vaccine", (24, 26, 28)),
    "03": ("=1+1", "placebo", (24, 26)),
    "04": ("NA", "<b>vaccine", (24, 26)),
    "05": ("</script><img src=x>", "placebo", (24, 26)),
}


@pytest.fixture(scope="session")
def trial(tmp_path_factory):
    folder = tmp_path_factory.mktemp("trial")
    simulate = runpy.run_path(ROOT / "workflow" / "dalia" / "simulate.py")["simulate"]
    simulate(folder, len(PATIENTS), (24, 26, 28), 1000)
    with (folder / "samples.tsv").open("w", newline="") as sheet:
        writer = csv.writer(sheet, delimiter="\t")
        writer.writerow(["patient", "time", "file", "gates", "arm", "cells", "exclude"])
        for number, (patient, arm, weeks) in PATIENTS.items():
            for week in weeks:
                stem = f"{number}_W{week}"
                gates = f"{stem}.gates.tsv" * (week == 24)
                exclude = "yes" * (stem == "05_W26")
                writer.writerow([patient, week, f"{stem}.fcs", gates, arm, "@fresh", exclude])
    study = {
        "samples": "samples.tsv",
        "title": "<i>Trial</i> & Zoë",
        "simulated": True,
        "keep": [{"marker": "FSC-A", "min": 35000}],
        "clean": ["debris"],
        "state_markers": ["SSC-A"],
        "cell_types": {"<u>no": "CD3-"},
        "sampler": SHORT_CHAINS,
        "phenotypes": {
            "helper": "CD3+ CD4+",
            "effector $x^$/<u>": {"parent": "helper", "markers": "CD45RA+ CD27-"},
        },
        "thresholds": {"CD27": 850},
        "contrasts": {"<i>stop": {"from": 24, "to": 26, "by": "arm"}},
    }
    (folder / "study.yaml").write_text(yaml.safe_dump(study, sort_keys=False))
    finished = run_study(folder / "study.yaml")
    write_report(*finished, has_atlas=True)
    return finished


def report_of(trial, folder, samples, **changes):
    """The report of another sheet, whose rows use the trial's samples."""
    study = replace(trial.study, samples=samples, **changes)
    for part in ("samples", "atlas"):
        (folder / part).symlink_to(trial.results / part)
    with pytest.MonkeyPatch.context() as patch:
        for module in (visits, cell_types, drawn):
            patch.setattr(module, "read_dataset", cache(module.read_dataset))
        write_findings_tables(study, folder, has_atlas=True)
        write_report(study, folder, has_atlas=True)
    return Finished(study, folder)


@pytest.fixture
def resized(trial, tmp_path):
    return lambda samples, **changes: report_of(trial, tmp_path, samples, **changes).results


@pytest.fixture(scope="session")
def doubled(trial, tmp_path_factory):
    """Each patient with both visits twice over, which gives leads."""
    pairs = [row for row in trial.study.samples if row.time != "28" and "img" not in row.patient]
    rows = [replace(row, patient=row.patient + copy) for copy in "ab" for row in pairs]
    return report_of(trial, tmp_path_factory.mktemp("doubled"), rows)


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        pytest.skip("chromium is not on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture
def visit(browser):
    """Open a report. The test fails if the page logs, throws, asks or fetches anything."""
    tab = browser.new_page(viewport={"width": 1280, "height": 720})
    noise = []
    for event in ("console", "pageerror", "dialog"):
        tab.on(event, lambda happened: noise.append(str(happened)))
    tab.on(
        "request", lambda r: r.url.partition("#")[0].endswith("/report.html") or noise.append(r.url)
    )

    def open_report(results, address=""):
        tab.goto((results / "report.html").as_uri() + address)
        return tab

    yield open_report
    tab.close()
    assert noise == []
