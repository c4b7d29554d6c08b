import re
from pathlib import Path

import pytest
import yaml

from skewgate.settings import ApproximationSettings, SamplerSettings
from skewgate.study.findings import Findings
from skewgate.study.schema import StudyModel, StudySettings
from skewgate.study.study_file import read_study_file


def test_values_stay_as_typed_until_their_key_says_what_they_are(trial):
    trial.study.write_text(
        "samples: s.tsv\ntime_order: [001, 010, no, 1e3, 2024-01-31]\nseed: 010\n"
        "thresholds: {CD4: 1e3}\nclean_time: yes\nmodel:\n"
    )
    settings = read_study_file(trial.study, Findings()).settings
    assert settings.time_order == ["001", "010", "no", "1e3", "2024-01-31"]
    assert (settings.seed, settings.clean_time) == (10, True)
    assert settings.model_dump()["thresholds"] == {"CD4": 1000}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_any_editor_may_save_it(trial, encoding):
    trial.study.write_bytes("samples: samples.tsv\t\r\ntitle: “Zoë”\r\n".encode(encoding))
    assert trial.review()[0].settings.title == "Zoë"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("marker: [CD3]", "line 2: `marker` is not a key. Did you mean `markers`?"),
        ("sampler:\n  warm_up: 5", "line 3: `sampler.warm_up` is not a key. Did you mean `warmup`"),
        ("kernel: normal", "It belongs under `model`"),
        ("model: {seed: 2}", "It belongs at the top level"),
        ("sampler: {draws:50}", "Put a space after the colon"),
        ("model: {kernel: skewt}", "Did you mean `skew-t`?"),
        ("sampler: {draws: many}", "`sampler.draws` needs a whole number, not `many`"),
        ("markers: CD3, CD4", "`markers` needs a list"),
        ("markers: [CD3, cd3]", "twice"),
        ("contrasts: {c: {from: W2}}", "`to` is missing"),
        ("seed: 1\nseed: 2", "line 3: `seed` was already given on line 2"),
        ("model:\n\tkernel: normal", "line 3: is not valid YAML"),
        ("title: &a [*a]", "nested without end"),
    ],
)
def test_a_mistake_is_explained(trial, text, message):
    study, findings = trial.review(text)
    (problem,) = findings.problems
    assert study is None
    assert message in problem and str(trial.study) in problem


def test_overrides_change_single_keys(trial):
    trial.set(sampler={"draws": 7})
    sampler = read_study_file(trial.study, Findings(), {"sampler": {"thin": 2}}).settings.sampler
    assert (sampler.draws, sampler.thin) == (7, 2)


@pytest.mark.parametrize(
    "group", [StudySettings, StudyModel, SamplerSettings, ApproximationSettings]
)
def test_every_key_is_documented_with_its_default(group):
    manual = (Path(__file__).parents[2] / "config" / "README.md").read_text(encoding="utf-8")
    rows = dict(re.findall(r"^\| `(\w+)` \|([^|]*)", manual, re.MULTILINE))
    assert set(group.model_fields) <= set(rows)
    for name, field in group.model_fields.items():
        if isinstance(field.default, str | int | float):
            assert yaml.safe_load(rows[name].strip(" `")) == field.default, name
