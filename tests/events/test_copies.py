"""Markers that a file holds twice, on two scales."""

import numpy as np
import pytest

from skewgate.events.prepare import prepare_events
from skewgate.events.settings import EventSettings

MARKERS = ["CD3", "CD4"]


@pytest.fixture
def raw(rng):
    values = rng.normal(0, 100, (400, 2)) + rng.lognormal(9, 0.4, (400, 2)) * (
        rng.random((400, 2)) < 0.3
    )
    return dict(zip(MARKERS, values.T.round(3), strict=True))


def with_copies(raw, form):
    return raw | {form.format(name): np.arcsinh(x / 500).round(4) for name, x in raw.items()}


@pytest.mark.parametrize("form", ["{}_asinh", "{}.arcsinh", "asinh({})", "asinh_{}"])
@pytest.mark.parametrize("kind", ["table", "fcs"])
def test_each_marker_is_clustered_once_on_its_copys_scale(raw, table, fcs, form, kind):
    columns = with_copies(raw, form)
    rows = np.column_stack(list(columns.values()))
    file = table(columns) if kind == "table" else fcs(rows, {name: {} for name in columns})
    events = prepare_events(file, EventSettings())
    assert events.markers == MARKERS and not events.warnings
    assert events.values == pytest.approx(rows[:, 2:], abs=1e-3)
    assert "a copy of another channel" in events.left_out[form.format("CD3")]


def test_the_study_may_choose_otherwise(raw, table):
    file = table(with_copies(raw, "{}_asinh"))
    given = prepare_events(file, EventSettings(transform={"kind": "arcsinh", "cofactor": 150}))
    assert given.values[:, 0] == pytest.approx(np.arcsinh(raw["CD3"] / 150))
    both = prepare_events(file, EventSettings(markers=["CD3", "CD3_asinh"]))
    assert both.values[:, 1] == pytest.approx(both.values[:, 0], abs=1e-3)
    assert both.warnings == [
        "Some markers are clustered twice: CD3_asinh repeats CD3. Take one of each out of "
        "`markers`."
    ]


def test_a_copy_of_any_name_is_told_by_its_values(raw, table):
    events = prepare_events(table(with_copies(raw, "{} v2")), EventSettings())
    assert "CD3 v2 repeats CD3 on another scale. Take one out of `markers`." in events.warnings


def test_copies_alone_are_markers(raw, table):
    columns = {name: x for name, x in with_copies(raw, "{}_asinh").items() if name not in raw}
    assert prepare_events(table(columns), EventSettings()).markers == list(columns)
