"""Files that hold several samples."""

import numpy as np
import pytest
from events.fcs_bytes import fcs_bytes
from events.workspace_text import population, sample, workspace

from skewgate.events.prepare import prepare_events
from skewgate.events.raw import read_raw
from skewgate.study.rehearsal import rehearse

SIZES, SHARES = (300, 400, 500), (0.1, 0.3, 0.6)


def write(trial, name, ids, channel="FileNum", order=slice(None)):
    """Three samples, with these shares of bright cells."""
    bright = np.concatenate([np.arange(n) < p * n for n, p in zip(SIZES, SHARES, strict=True)])
    values = np.random.default_rng(0).normal(0, 50, (len(bright), 2)) + 5000 * bright[:, None]
    ids = np.repeat(ids, SIZES) if len(ids) == len(SIZES) else ids
    rows = [[*pair, own] for pair, own in zip(values[order].tolist(), ids[order], strict=True)]
    if name.endswith(".fcs"):
        channels = {"FL1-A": {"S": "CD3"}, "FL2-A": {"S": "CD4"}, channel: {}}
        (trial.folder / name).write_bytes(fcs_bytes(rows, channels))
    else:
        lines = [["CD3", "CD4", channel], *rows]
        (trial.folder / name).write_text("".join(",".join(map(str, x)) + "\n" for x in lines))


def split(trial, name, typed, keys=""):
    trial.write_sheet(*((f"P{n}", "1", name, x) for n, x in enumerate(typed)), extra=["filenum"])
    return trial.review(f"split_files: FileNum\ntransform: arcsinh\n{keys}")


def prepared(visit):
    first, *more = ((part.path, part.gates) for part in visit.sample.parts)
    return prepare_events(first[0], visit.settings, first[1], more)


NOISE = np.random.default_rng(1).normal(size=sum(SIZES))
MIXED = np.random.default_rng(2).permutation(sum(SIZES))


@pytest.mark.parametrize(
    ("name", "ids", "typed", "order"),
    [
        ("all.fcs", [1, 2, 3], ["1", "02", "3.0"], slice(None)),
        ("all.fcs", [1.1, 1.2, 1.3], ["1.1", "1.2", "1,3"], MIXED),
        ("all.fcs", np.repeat([0, 1, 2], SIZES) + 0.1 * NOISE, ["0", "1", "2"], slice(None)),
        (
            "all.fcs",
            np.repeat([1e4, 3e4, 5e4], SIZES) + 900 * NOISE,
            ["0..20000", "20001 to 40000", "40001..60000"],
            slice(None),
        ),
        ("all.fcs", np.repeat([0, 1, 2], SIZES) + 0.1 * NOISE, ["0", "1", "2"], MIXED),
        ("all.csv", [7.0, 8.0, 9.0], ["7", "8", "9"], slice(None)),
        ("all.csv", ["A01", "A02", "B01"], ["A01", "A02", "B01"], MIXED),
    ],
)
def test_each_row_has_its_own_events(trial, name, ids, typed, order):
    write(trial, name, ids, order=order)
    study, findings = split(trial, name, typed)
    assert not findings.warnings and not findings.bad_samples
    for visit, size, share in zip(study.visits, SIZES, SHARES, strict=True):
        events = prepared(visit)
        assert visit.cells == events.total == size and events.markers == ["CD3", "CD4"]
        assert (events.values[:, 0] > 6).mean() == pytest.approx(share)
        assert not events.warnings and not events.excluded
        assert len(read_raw(visit.sample.path, settings=visit.settings).values) == size
    trial.write_sheet(("P1", "1", name))
    (warning,) = prepared(trial.review("transform: arcsinh")[0].visits[0]).warnings
    assert "several samples" in warning and "`split_files: FileNum`" in warning


@pytest.mark.parametrize(
    ("channel", "ids", "warns"),
    [("Source", [4, 5, 6], True), ("SampleID", [2, 2, 2], False), ("Cluster", [1, 2, 3], False)],
)
@pytest.mark.parametrize("name", ["all.fcs", "all.csv"])
def test_check_knows_such_a_channel_by_its_name_or_its_blocks(trial, name, channel, ids, warns):
    write(trial, name, ids, channel)
    trial.write_sheet(("P1", "1", name))
    study, findings = trial.review("transform: arcsinh")
    rehearse(study, findings)
    assert any("several samples" in warning for warning in findings.warnings) == warns


def test_gates_are_of_the_whole_file_and_parts_may_be_pooled(trial):
    pytest.importorskip("flowkit")
    write(trial, "all.fcs", [1, 2, 3])
    gate = population("Bright", "FL1-A", 2000, 9000, count=450)
    (trial.folder / "a.wsp").write_text(workspace(sample("all.fcs", gate, events=1200)))
    (trial.folder / "gates.csv").write_text("gate\n" + "a\n" * 300 + "b\n" * 400 + "c\n" * 500)
    rows = [("P1", "1", "all.fcs", number, "gates.csv") for number in "31"]
    trial.write_sheet(*rows, extra=["FileNum", "gates"])
    keys = "split_files: FileNum\npool_files: true\nkeep: [{gate: Bright, in: a.wsp}]"
    study, findings = trial.review(keys)
    events = prepared(study.visits[0])
    assert (events.total, len(events.rows), events.gate_names) == (800, 330, ["a", "c"])
    assert findings.warnings == [
        "all.fcs: 400 events belong to no row of the sheet. Their FileNum is 2."
    ]


@pytest.mark.parametrize(
    ("typed", "channel", "message"),
    [
        (["1", "4"], "FileNum", "FileNum is 4 in none of its events. Its values are 1, 2, 3."),
        (["1", "1.0"], "FileNum", "would share events"),
        (["1", ""], "FileNum", "would share events"),
        (["1", "2"], "FileNo", "has no channel 'FileNum'"),
    ],
)
def test_a_sheet_that_does_not_fit_the_file(trial, typed, channel, message):
    write(trial, "all.fcs", [1, 2, 3], channel)
    assert message in str(split(trial, "all.fcs", typed)[1].error())


def test_the_sheet_needs_the_column(trial):
    (problem,) = trial.review("split_files: FileNum")[1].problems
    assert "no extra column `FileNum`, which `split_files` names" in problem
