"""Batches that nobody declared, and files that are not on one scale."""

from pathlib import Path

import numpy as np
import pytest
from events.fcs_bytes import fcs_bytes

from skewgate.study.designs import lay_out
from skewgate.study.findings import Findings
from skewgate.study.following import leanings
from skewgate.study.review import review

PAIRED, GROUPS = "contrasts: {q: {from: 1, to: 2}}", "contrasts: {q: {between: arm}}"
MATRIX = "2,FL1-A,FL2-A,1,{},0,1"
USUAL = {"$CYT": "Fortessa", "$CYTSN": "7", "$DATE": "01-MAR-2024", "$P3V": 450, "$P3G": 1}


def cells(seed=0):
    rng = np.random.default_rng(seed)
    bright = rng.lognormal(9, 0.4, (120, 3)) * (rng.random((120, 3)) < 0.4)
    return rng.normal(0, 100, (120, 3)) + bright @ [[1, 0.2, 0], [0, 1, 0], [0, 0, 1]]


def write(trial, changed, paired=True, count=8, batches="AB"):
    """`changed` gives a file's own keywords, from its number. Odd ones are the second side."""
    channels = {"FL1-A": {"S": "CD3"}, "FL2-A": {"S": "CD4"}, "FL3-A": {"S": "CD69"}}
    rows = []
    for n in range(count):
        keywords = USUAL | changed(n)
        values = keywords.pop("scale", np.array)(cells(n))
        (trial.folder / f"{n}.fcs").write_bytes(fcs_bytes(values, channels, keywords))
        who = (f"P{n // 2}", f"{1 + n % 2}") if paired else (f"P{n}", "1")
        rows.append((*who, f"{n}.fcs", "ab"[n % 2 * (not paired)], batches[n % len(batches)]))
    trial.write_sheet(*rows, extra=["arm", "run"])


@pytest.mark.parametrize(
    ("second", "told"),
    [
        ({"$P3V": 495}, "The voltage of CD69 (450 against 495) follows"),
        ({"$P3V": "495 V"}, "The voltage of CD69 (450 against 495) follows"),
        ({"$P3G": 2}, "The gain of CD69 (1 against 2) follows"),
        ({"$P3N": "FL9-A"}, "The detector of CD69 (FL3-A against FL9-A) follows"),
        ({"$CYTSN": "8"}, "The instrument (Fortessa no. 7 against Fortessa no. 8) follows"),
        ({"$DATE": "2024-Apr-02"}, "The day of acquisition (2024-03-01 against 2024-04-02)"),
        ({"$SPILLOVER": MATRIX.format(0.2)}, "compensation of CD4 (none against 20 % taken out)"),
        ({"$P3N": "Comp-FL3-A"}, "compensation of CD69 (none against done before)"),
        ({"$P3R": 2**22}, "The transform of CD69 ({kind: arcsinh, cofactor: 256} against"),
        ({"scale": lambda x: 16 * x}, "The scale of the values"),
    ],
)
@pytest.mark.parametrize("paired", [True, False])
def test_each_kind_is_told_where_it_follows_the_contrast(trial, second, told, paired):
    write(trial, lambda n: second if n % 2 else {}, paired)
    study, findings = trial.review(f"state_markers: CD69\n{PAIRED if paired else GROUPS}")
    (warning,) = study.undeclared.warnings
    assert told in warning and f"Contrast {warning}" in findings.warnings

    write(trial, lambda n: second if n // 2 % 2 else {}, paired)  # as much on both sides
    study, _ = trial.review(f"state_markers: CD69\n{PAIRED if paired else GROUPS}")
    assert not study.undeclared.batches
    assert sum("but follows no contrast" in x for x in study.undeclared.checked.values()) == 1


def test_a_gain_that_is_not_stated_is_one_and_a_models_spelling_is_no_batch(trial):
    write(trial, lambda n: {"$P2V": 500} | ({"$P2G": 2, "$CYT": "FORTESSA"} if n % 2 else {}))
    (warning,) = trial.review(PAIRED)[0].undeclared.warnings
    assert "The gain of CD4 (1 against 2) follows" in warning


def test_files_that_were_transformed_with_two_cofactors(trial):
    write(trial, lambda n: {"scale": lambda x: np.arcsinh(x / (5, 150)[n % 2])}, paired=False)
    (warning,) = trial.review(GROUPS)[0].undeclared.warnings
    assert "The scale of the values (2.0-fold against 1-fold) follows" in warning
    write(trial, lambda n: {"scale": lambda x: np.arcsinh(x / 150)}, paired=False)
    assert not trial.review(GROUPS)[0].undeclared.batches


def test_raw_tables_beside_fcs_files_need_one_transform(trial):
    write(trial, lambda n: {}, paired=False, count=4)
    np.savetxt(trial.folder / "3.csv", cells(3), "%.1f", ",", header="CD3,CD4,CD69", comments="")
    trial.sheet.write_text(trial.sheet.read_text().replace("3.fcs", "3.csv"))
    (problem,) = trial.review(GROUPS)[1].problems
    assert "as they are in 1 sample (3.csv), and transforms them in 3 samples" in problem
    assert trial.review(f"transform: {{kind: arcsinh, cofactor: 150}}\n{GROUPS}")[0]


def test_a_marker_that_only_a_phenotype_names_is_checked(trial):
    write(trial, lambda n: {"$P3V": 400 + 9 * n // 2 * 2 + 40 * (n % 2)})
    study, _ = trial.review(f"markers: [CD3, CD4]\nphenotypes: {{active: CD69+}}\n{PAIRED}")
    assert [each.markers for each in study.undeclared.batches] == [["CD69"]]


@pytest.mark.parametrize("form", ["2024-0{month}-1{n}", "0{month}/1{n}/2024"])
def test_a_day_for_each_sample_is_no_batch_unless_one_group_came_first(trial, form):
    def changed(n):
        return {"$DATE": form.format(month=1 + 3 * (n % 2), n=n), "$P3V": 450 + n % 3}

    write(trial, changed)
    assert not trial.review(PAIRED)[0].undeclared.batches
    write(trial, changed, paired=False)
    assert [each.kind for each in trial.review(GROUPS)[0].undeclared.batches] == [
        "day of acquisition"
    ]


@pytest.mark.parametrize("count", [4, 8])
def test_daily_tuning_is_no_batch_but_a_jump_among_it_is(trial, count):
    rng = np.random.default_rng(1)

    def tuned(n, jump=0):
        voltages = {f"$P{p}V": round(rng.normal(450 + jump * (n % 2), 9)) for p in (1, 2, 3)}
        return voltages | {"$SPILLOVER": MATRIX.format(rng.normal(0.2, 0.01))}

    alarms = 0
    for _ in range(20):
        write(trial, tuned, count=count)
        alarms += bool(trial.review(PAIRED)[0].undeclared.batches)
    assert alarms <= 1
    write(trial, lambda n: tuned(n, 45), count=10)
    assert len(trial.review(PAIRED)[0].undeclared.batches) == 3


def test_a_declared_batch_is_allowed_for(trial):
    batches = "ABABABABABBA"
    write(trial, lambda n: {"$P3V": 500} if batches[n] == "B" else {}, False, 12, batches)
    assert trial.review(GROUPS)[0].undeclared.batches
    assert not trial.review(f"batch: run\n{GROUPS}")[0].undeclared.batches


@pytest.mark.parametrize("days", [2, 5, 15])
def test_days_dealt_at_random_seldom_follow(trial, days):
    rows = ((f"P{n}", "1", "a.csv", "ab"[n < 10]) for n in range(30))
    trial.write_sheet(*rows, extra=["arm"])
    study, _ = trial.review(GROUPS)
    (layout,) = lay_out(study.contrasts, study.sheet())
    (leaning,) = leanings(layout.questions()[0], np.ones(30, bool))
    dealt = np.random.default_rng(0).integers(days, size=(1000, 30))
    assert np.mean(list(map(leaning.is_batched, dealt))) < 0.07


@pytest.mark.parametrize("kind", ["fcs", "csv"])
@pytest.mark.parametrize("keys", [GROUPS, "transform: arcsinh", "transform: none"])
def test_transformed_and_raw_files_are_not_compared(trial, kind, keys):
    write(trial, lambda n: {"scale": lambda x: np.arcsinh(x / 150)} if n % 2 else {}, False, 4)
    for n in range(4) if kind == "csv" else ():
        values = np.arcsinh(cells(n) / 150) if n % 2 else cells(n)
        np.savetxt(trial.folder / f"{n}.csv", values, "%.3f", ",", header="A,B,C", comments="")
    trial.sheet.write_text(trial.sheet.read_text().replace("fcs", kind))
    (problem,) = trial.review(keys)[1].problems
    assert f"2 samples (1.{kind}, 3.{kind}" in problem.partition("seem to hold transformed")[0]
    assert trial.review("atlas: none")[0] is not None


def test_an_unstained_tube_is_on_the_same_scale(trial):
    write(trial, lambda n: {} if n else {"scale": lambda x: np.where(x > 400, x % 200 - 100, x)})
    study, findings = trial.review(PAIRED)
    assert study and not findings.warnings


@pytest.mark.parametrize("key", ["pool_files: true", "tubes: tube"])
def test_files_of_one_visit_with_other_voltages(trial, key):
    write(trial, lambda n: {"$P3V": 450 + 30 * n}, count=2)
    trial.write_sheet(("P1", "1", "0.fcs", "DMSO"), ("P1", "1", "1.fcs", "SEB"), extra=["tube"])
    (warning,) = trial.review(key)[1].warnings
    assert "differ in the voltage or the gain of CD69" in warning


@pytest.mark.parametrize("name", ["ics", "gbm", "melanoma"])
def test_public_studies_raise_no_alarm(data_folder, tmp_path, name):
    keys = {"samples": data_folder / name / "samples.tsv", "results": tmp_path / "results"}
    file = Path(__file__).parents[2] / "benchmarks" / "studies" / f"{name}.yaml"
    verdicts = review(file, Findings(), keys).undeclared.checked.values()
    assert verdicts and not any("differs" in verdict for verdict in verdicts)
