import numpy as np
import pytest
from events.workspace_text import (
    boolean,
    circle,
    dimension,
    gating_ml,
    population,
    sample,
    scale,
    spillover,
    workspace,
)

from skewgate.errors import SkewgateError
from skewgate.events.prepare import prepare_events
from skewgate.events.settings import EventSettings
from skewgate.events.source import open_source
from skewgate.events.workspaces import document
from skewgate.events.workspaces.gating import ManualGating, own_tree

VALUES = np.column_stack([np.arange(100.0), np.arange(100.0) % 10 * 100])
CHANNELS = {"FITC-A": {"S": "CD3"}, "PE-A": {"S": "CD4"}}
HIGH = population("bright", "PE-A", 450, 1000)
TREE = [
    population("T", "FITC-A", 0, 50, HIGH, population("dim", "PE-A", 0, 150)),
    population("B", "FITC-A", 50, 80, HIGH),
    population("wide", "FITC-A", 40, 90),
]


def labels(path, **settings):
    prepared = prepare_events(path, EventSettings(transform="none", **settings))
    return None if prepared.gates is None else np.array([*prepared.gate_names, ""])[prepared.gates]


def kept(path, gate, wsp):
    return prepare_events(path, EventSettings(keep=[{"gate": gate, "in": str(wsp)}]))


def test_a_cells_label_is_its_deepest_gate_without_children(fcs, save):
    wsp = save(workspace(sample("sample.fcs", *TREE)), "a.wsp")
    found = labels(fcs(VALUES, CHANNELS), gates=str(wsp))
    expected = {0: "dim", 3: "", 5: "T/bright", 43: "wide", 45: "T/bright", 55: "B/bright", 95: ""}
    assert {row: found[row] for row in expected} == expected


def test_keep_takes_a_gate_within_its_parents(fcs, save):
    path, wsp = fcs(VALUES, CHANNELS), save(workspace(sample("sample.fcs", *TREE)), "a.wsp")
    prepared = kept(path, "b / Bright", wsp)
    assert prepared.rows.tolist() == [row for row in range(50, 80) if row % 10 >= 5]
    assert prepared.excluded == {"outside the gate b / Bright": 85}
    for gate, message in [("bright", "could be T/bright or B/bright"), ("NK", "It has T, bright")]:
        with pytest.raises(SkewgateError, match=message):
            kept(path, gate, wsp)


def test_each_file_finds_its_own_gates(fcs, save, tmp_path):
    def gated(name, gate, **about):
        return sample(name, population(gate, "FITC-A", 0, 50), events=100, **about)

    samples = [
        gated("tube.fcs", "first", uri="day1/tube.fcs"),
        gated("tube.fcs", "second", uri="day%202/tube.fcs"),
        gated("Tube_001.fcs", "third", keywords={"$FIL": "Tube_001.fcs", "$BTIM": "10:00:00"}),
    ]
    wsp = str(save(workspace(*samples), "a.wsp"))
    (tmp_path / "day 2").mkdir()
    assert labels(fcs(VALUES, CHANNELS, name="day 2/tube.fcs"), gates=wsp)[0] == "second"
    renamed = {"$FIL": "Tube_001.fcs", "$BTIM": "10:00:00"}
    assert labels(fcs(VALUES, CHANNELS, renamed), gates=wsp)[0] == "third"
    next_day = fcs(VALUES, CHANNELS, renamed | {"$BTIM": "11:30:00"}, name="Tube_001.fcs")
    assert labels(next_day, gates=wsp) is None
    with pytest.raises(SkewgateError, match="2 samples with different gates"):
        labels(fcs(VALUES, CHANNELS, name="tube.fcs"), gates=wsp)


def test_a_file_outside_the_workspace_is_kept_by_a_gate_that_all_samples_share(fcs, save):
    path = fcs(VALUES, CHANNELS)
    alike = workspace(sample("a.fcs", *TREE), sample("b.fcs", TREE[0]), sample("c.fcs", TREE[1]))
    prepared = kept(path, "T", save(alike, "alike.wsp"))
    assert (
        len(prepared.rows) == 50 and "uses the gate T of its other samples" in prepared.warnings[0]
    )
    tailored = workspace(sample("a.fcs", *TREE), sample("b.fcs", population("T", "FITC-A", 0, 60)))
    with pytest.raises(SkewgateError, match="do not share one gate"):
        kept(path, "T", save(tailored, "tailored.wsp"))


def test_counts_unlike_flowjos_are_told_and_stop_a_keep(fcs, save):
    def counted(count, events=100):
        gates = population("T", "FITC-A", 0, 50, HIGH, count=count), TREE[1]
        return save(workspace(sample("sample.fcs", *gates, events=events)), "a.wsp")

    path = fcs(VALUES, CHANNELS)
    assert "T has 50 events here and 65 there" in kept(path, "T", counted(65)).warnings[0]
    assert "T has 50 events here and 90 there" in kept(path, "B", counted(90)).warnings[0]
    for gate in ("T", "T/bright"):
        with pytest.raises(SkewgateError, match=r"50 events here and 90 there.*Either skewgate"):
            kept(path, gate, counted(90))
    assert not kept(path, "T", counted(5200, events=10_000)).warnings
    with pytest.raises(SkewgateError, match="gated 10,000 events under that name"):
        kept(path, "T", counted(200, events=10_000))


@pytest.mark.parametrize(
    ("axis", "last"),
    [(scale("Time", 0, 60, 0.005), 20), (scale("Time", 0, 9900), 4000), (scale("Time", 0, 99), 40)],
    ids=["gain", "ticks", "seconds"],
)
def test_a_time_gate_is_on_flowjos_own_clock(fcs, save, axis, last):
    rows = np.column_stack([VALUES, 100 * np.arange(100)])
    path = fcs(rows, CHANNELS | {"Time": {}}, {"$TIMESTEP": 0.01})
    gate = population("steady", "Time", 0, last * 0.999)
    wsp = save(workspace(sample("sample.fcs", gate, scales=axis)), "a.wsp")
    assert kept(path, "steady", wsp).rows.tolist() == list(range(40))


def test_each_axis_has_its_own_values_and_scale(fcs, save, rng):
    shares, true = [[1, 0.5], [0, 1]], rng.uniform(0, 100, (500, 2))
    measured, names = true @ shares, ["PE/Cy7-A", "FITC-A"]
    axes = ["PE_Cy7-A", "FITC-A", "Comp-PE_Cy7-A", "Comp-FITC-A"]
    ends = [(0, 256), (0, 256), (-28, 100), (-28, 100)]
    scales = "".join(scale(axis, *end) for axis, end in zip(axes, ends, strict=True))
    scales += scale("APC-A", 0, 1, kind="miltenyi")
    gates = circle("CD3+/4+", axes[2:], 156, 60), circle("raw", axes[:2], 60, 30)
    both = boolean("And", "both", "CD3+/4+", "raw")
    text = sample("sample.fcs", *gates, both, matrix=spillover(axes[:2], shares), scales=scales)
    source = open_source(fcs(measured, {name: {} for name in names}))
    members = ManualGating(source, "none", []).members(
        own_tree(save(workspace(text), "a.wsp"), source), True
    )
    inside = [np.hypot(*(true - 50).T) < 30, np.hypot(*(measured - 60).T) < 30]
    assert np.array_equal([*members.values()], [*inside, inside[0] & inside[1]])


@pytest.mark.parametrize(
    ("case", "events"), [("time-gate", 988), ("ellipse-on-compensated-axes", 588)]
)
def test_workspaces_that_other_programs_misread(data_folder, case, events):
    if not (folder := data_folder.parent / "cases" / f"wsp-{case}").is_dir():
        pytest.skip("the folder of cases is absent")
    gate = "Steady" if case == "time-gate" else "Subset"
    assert len(kept(folder / "s01.fcs", gate, folder / "gates.wsp").rows) == events


def chain(parents):
    limits = dimension("FITC-A", 0, 50, 'gating:compensation-ref="uncompensated"')
    return gating_ml(
        *(
            f'<gating:RectangleGate gating:id="g{n}" '
            + f'gating:parent_id="g{parent}"' * (parent >= 0)
            + f">{limits}</gating:RectangleGate>"
            for n, parent in enumerate(parents)
        )
    )


def nested(depth):
    gate = ""
    for level in range(depth):
        gate = population(f"g{level}", "FITC-A", 0, 50, gate)
    return workspace(sample("sample.fcs", gate))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (chain([1, 0]), "in a cycle: g. → g. → g."),
        (chain([-1, 7]), "g1 rests on g7, which is not there"),
        (chain(range(-1, 2999)), "nested more than 100 deep"),
        (nested(101), "nested more than 100 deep"),
        (nested(300), "nested more than 100 deep"),
        (
            workspace(sample("sample.fcs", boolean("Not", "a", "b"), boolean("Not", "b", "a"))),
            "in a cycle",
        ),
    ],
    ids=["cycle", "orphan", "long", "deep", "deeper", "booleans"],
)
def test_gates_in_no_order_are_refused_from_the_header(fcs, save, text, message):
    with pytest.raises(SkewgateError, match=message):
        own_tree(save(text, "a.xml"), open_source(fcs(VALUES, CHANNELS)))


@pytest.mark.parametrize("text", [chain(range(-1, 99)), nested(100)], ids=["gating-ml", "flowjo"])
def test_gates_as_deep_as_the_limit(fcs, save, text):
    assert (labels(fcs(VALUES, CHANNELS), gates=str(save(text, "a.xml"))) != "").sum() == 50


def test_a_matrix_edited_in_flowjo_serves_its_gates_and_on_request_the_fit(fcs, save):
    shares = [[1, 0], [0.5, 1]]
    gate = population("CD3+/CD19-", "Comp-FITC-A", -1, 49.5)
    wsp = str(
        save(workspace(sample("sample.fcs", gate, matrix=spillover(CHANNELS, shares))), "a.wsp")
    )
    path = fcs(VALUES @ shares, CHANNELS)
    prepared = prepare_events(path, EventSettings(gates=wsp))
    assert (prepared.gates == 0).tolist() == [True] * 50 + [False] * 50
    assert prepared.gate_names == ["CD3+/CD19-"] and "`compensation: a.wsp`" in prepared.warnings[0]
    for file in (path, fcs(VALUES @ shares, CHANNELS, name="not in it.fcs")):
        settings = EventSettings(compensation=wsp, transform="none")
        np.testing.assert_allclose(prepare_events(file, settings).values, VALUES, atol=1e-9)


def test_gating_ml_with_the_files_matrix_and_quadrants(fcs, save):
    own = 'gating:compensation-ref="FCS"'
    quadrants = "".join(
        f'<gating:Quadrant gating:id="{name}"><gating:position gating:divider_ref="d" '
        f'gating:location="{place}"/></gating:Quadrant>'
        for name, place in [("low", 0), ("high", 900)]
    )
    text = gating_ml(
        f'<gating:RectangleGate gating:id="T">{dimension("CD3", -1, 49.5, own)}'
        "</gating:RectangleGate>",
        f'<gating:QuadrantGate gating:id="Q" gating:parent_id="T">'
        f'<gating:divider gating:id="d" {own}>'
        '<data-type:fcs-dimension data-type:name="PE-A"/><gating:value>450</gating:value>'
        f"</gating:divider>{quadrants}</gating:QuadrantGate>",
    )
    path = fcs(VALUES @ [[1, 0], [0.5, 1]], CHANNELS, {"SPILL": "2,FITC-A,PE-A,1,0,0.5,1"})
    expected = np.where(VALUES[:, 0] < 50, np.where(VALUES[:, 1] > 450, "high", "low"), "")
    assert labels(path, gates=str(save(text, "gates.xml"))).tolist() == expected.tolist()


def test_cytobanks_sets_of_gates_make_a_tree(fcs, save):
    def gate(key, channel, low, high):
        limits = dimension(channel, low, high, 'gating:compensation-ref="uncompensated"')
        return f'<gating:RectangleGate gating:id="{key}">{limits}</gating:RectangleGate>'

    def gate_set(number, name, *keys):
        about = f"<data-type:custom_info><cytobank><name>{name}</name></cytobank>"
        parts = "".join(f'<gating:gateReference gating:ref="{key}"/>' for key in keys)
        return (
            f'<gating:BooleanGate gating:id="GateSet_{number}">{about}</data-type:custom_info>'
            f"<gating:and>{parts}</gating:and></gating:BooleanGate>"
        )

    gates = gate("a", "FITC-A", 0, 50), gate("b", "PE-A", 450, 1000)
    text = gating_ml(*gates, gate_set(1, "T", "a", "a"), gate_set(2, "helper", "a", "b"))
    found = labels(fcs(VALUES, CHANNELS), gates=str(save(text, "gates.xml")))
    assert found[[0, 5, 55]].tolist() == ["", "helper", ""]


def test_the_real_workspace_gives_flowjos_counts(data_folder):
    source, wsp = (
        open_source(data_folder / "bal" / "sample.fcs"),
        data_folder / "bal" / "gating.wsp",
    )
    tree = own_tree(wsp, source)
    members = ManualGating(source, "auto", []).members(tree, True)
    assert len(tree.gates) == 15
    assert {path: inside.sum() for path, inside in members.items()} == pytest.approx(
        tree.gates, rel=0.005
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (workspace(sample("sample.fcs", *TREE))[:-30], "cut short"),
        ("<html/>", "neither a FlowJo 10 workspace nor Gating-ML"),
        ('<Workspace flowJoVersion="7.6"/>', "not from FlowJo 10"),
        (
            workspace(sample("sample.fcs", population("T", "APC-A", 0, 1))),
            "APC-A.*has FITC-A, PE-A",
        ),
    ],
    ids=["short", "other", "old", "channel"],
)
def test_a_wrong_workspace_is_refused(fcs, save, text, message):
    with pytest.raises(SkewgateError, match=message):
        labels(fcs(VALUES, CHANNELS), gates=str(save(text, "a.wsp")))


def test_without_flowkit_the_message_says_how_to_get_it(save, monkeypatch):
    monkeypatch.setattr(document, "find_spec", lambda name: None)
    with pytest.raises(SkewgateError, match="pip install flowkit"):
        document.read_document(save(workspace(), "a.wsp"))
