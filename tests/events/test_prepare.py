import dataclasses
import hashlib

import numpy as np
import pytest

from skewgate.errors import SkewgateError
from skewgate.events.prepare import prepare_events
from skewgate.events.settings import EventSettings
from skewgate.storage.events import read_events, write_events


def prepare(path, **settings):
    return prepare_events(path, EventSettings(**settings))


def warns(prepared, words):
    return any(words in warning for warning in prepared.warnings)


@pytest.fixture
def columns(rng):
    return {"CD3": rng.normal(size=200), "CD4": rng.normal(size=200)}


def test_a_clean_sample_is_taken_whole_and_without_warnings(table, columns):
    path = table(columns)
    prepared = prepare(path)
    assert (prepared.warnings, prepared.excluded, prepared.gates) == ([], {}, None)
    assert prepared.checksum == hashlib.sha256(path.read_bytes()).hexdigest()


@pytest.mark.parametrize(("events", "markers", "needed"), [(0, 2, 10), (5, 2, 10), (15, 20, 22)])
def test_too_few_events(table, fcs, rng, events, markers, needed):
    values = rng.normal(size=(events, markers))
    names = [f"CD{n}" for n in range(markers)]
    for path in (
        table(dict(zip(names, values.T, strict=True))),
        fcs(values, {n: {} for n in names}),
    ):
        with pytest.raises(SkewgateError, match=f"at least {needed}.*`exclude`"):
            prepare(path)


@pytest.mark.parametrize("transform", ["none", "logicle"])
def test_unusable_values_cost_their_own_events_only(table, columns, transform):
    columns["CD3"][[3, 5]] = np.nan, 1e30
    columns["CD4"][[7, 9, 11]] = -np.inf, 1e9, -1e300
    prepared = prepare(
        table(columns | {"gate": np.arange(200) % 3}), transform=transform, gates="gate"
    )
    assert sorted(set(range(200)) - set(prepared.rows)) == [3, 5, 7, 9, 11]
    assert prepared.excluded == {"missing or infinite value": 2, "impossibly large value": 3}
    assert (prepared.gates == prepared.rows % 3).all()
    assert warns(prepared, "2 of 200") and warns(prepared, "3 of 200")


def test_rare_bright_cells_are_kept(table, rng):
    counts = np.where(rng.random(2000) < 0.98, 0, rng.exponential(1, 2000))
    counts[:3] = 5000
    prepared = prepare(table({"CD3": counts}))
    assert prepared.excluded == {} and warns(prepared, "extreme values in 3")


def test_constant_and_identical_markers(table, columns):
    prepared = prepare(table(columns | {"flat": [2.5] * 200, "twin": columns["CD3"]}))
    assert warns(prepared, "flat is constant") and warns(prepared, "CD3 and twin are identical")


def test_values_without_a_logarithm_stay_in_the_sample(table):
    prepared = prepare(table({"CD3": [-3, 0, 0.1, 100] * 5}), markers=["CD3"], transform="log")
    assert prepared.values[:4, 0].tolist() == [-1, -1, -1, 2]
    assert warns(prepared, "zero or less in 10")


def test_a_wrong_scale_gets_a_warning(table, rng):
    linear = np.concatenate([rng.normal(0, 50, 700), rng.lognormal(8, 0.5, 300)])
    raw, done = table({"CD3": linear}), table({"CD3": np.arcsinh(linear / 150)}, "done.csv")
    assert warns(prepare(raw), "look untransformed")
    assert warns(prepare(done, transform="logicle"), "transformed twice")
    assert prepare(raw, transform="logicle").warnings == prepare(done).warnings == []


def test_gates_before_the_fit_use_compensated_instrument_units(fcs, rng):
    true = rng.integers(0, 1000, (300, 4)) + np.array([0.25, 0, 0, 0])
    measured = true + np.outer(true[:, 3], [0, 0, 0.5, 0])
    channels = {"FSC-A": {}, "FSC-H": {}, "FL1-A": {"S": "CD3"}, "FL2-A": {"S": "CD4"}}
    keep = [
        {"markers": ["FSC-A", "FSC-H"], "polygon": [[0, 0], [1000, 0], [1000, 1000]]},
        {"marker": "CD3", "min": 200, "max": 800},
    ]
    path = fcs(measured, channels, {"SPILL": "2,FL1-A,FL2-A,1,0,0.5,1"})
    prepared = prepare(path, markers=["CD4"], keep=keep)
    singlet, positive = true[:, 1] < true[:, 0], abs(true[:, 2] - 500) <= 300
    assert prepared.rows.tolist() == np.flatnonzero(singlet & positive).tolist()
    assert prepared.excluded == {
        "outside the gate on FSC-A and FSC-H": (~singlet).sum(),
        "outside the gate on CD3": (singlet & ~positive).sum(),
    }
    with pytest.raises(SkewgateError, match="outside the gate on CD3: 300"):
        prepare(path, keep=[{"marker": "CD3", "min": 5000}])


def test_a_range_of_time_is_in_seconds(fcs):
    path = fcs(
        [[n * 100, n] for n in range(40)], {"Time": {"G": 0.01}, "CD3": {}}, {"$TIMESTEP": 0.01}
    )
    assert prepare(path, keep=[{"marker": "time", "min": 25}]).rows.tolist() == list(range(25, 40))


@pytest.mark.parametrize("fault", ["none", "signal", "rate", "signal, shuffled"])
def test_unstable_stretches_and_no_others_are_removed(table, rng, fault):
    gaps = rng.exponential(size=10_000)
    signal = rng.normal(size=10_000) + 8 * rng.integers(0, 2, 10_000)
    signal[4000:4600] -= 4 * ("signal" in fault)
    gaps[4000:4600] *= 10 if fault == "rate" else 1
    order = rng.permutation(10_000) if "shuffled" in fault else np.arange(10_000)
    path = table({"Time": np.cumsum(gaps).round(2)[order], "CD3": signal[order]})
    removed = set(range(10_000)) - set(order[prepare(path, clean_time=True).rows])
    assert removed == (set() if fault == "none" else set(range(4000, 4600)))


def test_a_gates_file_labels_a_raw_fcs_file(data_folder):
    folder = data_folder / "bal"
    prepared = prepare_events(folder / "sample.fcs", EventSettings(), folder / "gates.csv")
    b_cells = prepared.gates == prepared.gate_names.index("B cells")
    brightest = np.median(prepared.values[b_cells], axis=0) - np.median(prepared.values, axis=0)
    assert prepared.markers[brightest.argmax()] == "CD19"
    assert prepared.warnings == []


def test_gates_in_an_fcs_channel_are_not_clustered(fcs, rng):
    rows = [[rng.normal(), n % 2 + 1] for n in range(20)]
    prepared = prepare(fcs(rows, {"CD3": {}, "mine": {}}), gates="mine")
    assert (prepared.markers, prepared.gate_names) == (["CD3"], ["1", "2"])


@pytest.mark.parametrize("gates", [None, "gate"])
def test_stored_events_come_back_equal(table, columns, tmp_path, gates):
    columns["CD3"][0] = np.nan
    prepared = prepare(
        table(columns | {"gate": ["Zoë", ""] * 100}), gates=gates, transform="logicle"
    )
    write_events(prepared, tmp_path / "events.nc", {}, seed=1)
    stored = read_events(tmp_path / "events.nc")
    np.testing.assert_equal(dataclasses.asdict(stored), dataclasses.asdict(prepared))
