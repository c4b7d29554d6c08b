import pytest

from skewgate.errors import SkewgateError
from skewgate.events.describe import compare_plans, describe, plan_markers
from skewgate.events.names import marker_key
from skewgate.events.settings import EventSettings


@pytest.fixture
def plan(fcs):
    def make(labels, keywords=None, name="a.fcs", **settings):
        channels = {k: v if isinstance(v, dict) else {"S": v or None} for k, v in labels.items()}
        return plan_markers(fcs([], channels, keywords, name), EventSettings(**settings))

    return make


@pytest.mark.parametrize(
    ("one", "other", "same"),
    [
        ("HLA-DR", "hla.dr", True),
        ("NK1/1", "NK1.1", True),
        ("IFN-γ", "IFNg", True),
        ("CD3.1", "CD31", False),
        ("+", "-", False),
    ],
)
def test_marker_keys(one, other, same):
    assert (marker_key(one) == marker_key(other)) == same


@pytest.mark.parametrize(
    ("name", "markers"),
    [
        ("bal/sample.fcs", "GFP,CD8,TCRyd,CD45,TCRb,NK1/1,CD4,CD19,CD3"),
        ("fcs/bd-facsaria3-index-sort.fcs", "CD21,CD138,CD23,CD19,B220"),
        ("fcs/bd-facscalibur-empty-values.fcs", "CD4,CD8 B,CD3,CD8"),
        ("fcs/bd-facscalibur-hts.fcs", "FL1-H,FL2-H,FL3-H"),
        ("fcs/bd-facscanto-float-log.fcs", "CD8,CD69,CD4,CD3,HLADr"),
        ("fcs/bd-accuri-c6-offset-mismatch.fcs", "FL1-A,FL2-A,FL3-A,FL4-A"),
        ("fcs/coulter-cyan-offset-mismatch.fcs", "FITC,PE,Violet 1,APC"),
        ("fcs/miltenyi-macsquant-supplemental-text.fcs", "V2-A,Y2-A,B1-A"),
        ("gvhd/sample01.csv.gz", "FSC.H,SSC.H,FL1.H,FL2.H,FL3.H,FL4.H"),
    ],
)
def test_default_markers_of_real_files(data_folder, name, markers):
    assert describe(data_folder / name).markers == markers.split(",")


def test_default_markers_of_a_mass_cytometer(plan):
    labels = {"Time": "", "Event_length": "", "Center": "", "Pd102Di": "102Pd", "Pd104Di": "BC2"}
    labels |= {"Cd112Di": "112Cd_CD112", "Nd145Di": "145Nd_CD4", "Ir191Di": "191Ir_DNA1"}
    found = plan(labels | {"Ce140Di": "140Ce_Beads", "Er170Di": "CD3", "Xe131Di": ""})
    assert found.markers == ["CD112", "CD4", "CD3"]
    assert set(map(str, found.transforms)) == {"{kind: arcsinh, cofactor: 5}"}


def test_a_tables_labels_and_counters_are_not_markers(table, rng):
    columns = {
        "CD3": rng.normal(size=100),
        "counts": rng.poisson(200, 100),
        "Time": rng.random(100),
    }
    columns |= {"seq": range(7, 107), "expert": rng.integers(0, 5, 100), "cluster": rng.random(100)}
    found = plan_markers(table(columns | {"note": ["a"] * 100}), EventSettings())
    assert found.markers == ["CD3", "counts"]
    assert [warning.split()[2] for warning in found.warnings] == ["seq", "expert"]


def test_markers_are_found_whatever_their_order_case_or_detector(plan):
    first = plan({"FITC-A": "CD3 FITC", "PE-A": "HLA-DR PE", "APC-A": "CD45RA"})
    labels = {"B1-H": "cd45ra", "B1-A": "cd45ra", "V1-A": "BV421 HLADR", "R1-A": "CD3-APC-Cy7"}
    later = plan(labels | {"V2-A": "CD33"}, name="b.fcs", markers=first.markers)
    assert later.markers == ["CD3", "HLA-DR", "CD45RA"]
    assert [channel.name for channel in later.channels] == ["R1-A", "V1-A", "B1-A"]
    assert compare_plans(first, later) == []


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"markers": ["CD45R"]}, r"no 'CD45R'. Did you mean 'CD45RA'\? It has CD45RA \(A\), CD14"),
        ({"markers": ["CD4", "CD8"]}, "no 'CD4' or 'CD8'"),
        ({"markers": ["Comp-FITC-A"]}, "has no"),
        ({"markers": ["PE-Cy7 YG-A"]}, "has no"),
        ({"markers": ["CD14"]}, r"could be CD14 \(B\) in column 2 or CD14 \(C\)"),
        ({"markers": ["CD45RA", "A"]}, "both the channel"),
        ({"transform": {"CD99": "log"}}, "Correct `transform`"),
        ({"keep": [{"marker": "CD99", "min": 0}]}, "Correct `keep`"),
        ({"keep": [{"marker": "A", "min": 0}], "gates": "A"}, "holds the manual gates"),
    ],
)
def test_names_that_do_not_fit_the_file(plan, settings, message):
    with pytest.raises(SkewgateError, match=message):
        plan({"A": "CD45RA", "B": "CD14", "C": "CD14", "Comp-PE-A": "", "PE YG-A": ""}, **settings)


def test_too_many_markers(plan):
    with pytest.raises(SkewgateError, match="101 markers, and at most 100"):
        plan({f"CD{n}": "" for n in range(101)})


def test_a_missing_gates_column_is_named(table):
    found = plan_markers(table({"CD3": [0.5], "gate": [1]}), EventSettings(gates="manual gate"))
    assert not found.has_gates and "Did you mean 'gate'?" in found.warnings[0]


def test_auto_transforms_come_from_the_keywords(plan):
    labels = {
        "FSC-A": {},
        "digital": {},
        "spectral": {"R": 4194304},
        "amplified": {"DATATYPE": "I", "E": "4,1", "R": 1024},
        "made linear": {"E": "4,0", "R": 1024},
        "display": {"R": 1024},
    }
    assert list(map(str, plan(labels, markers=list(labels)).transforms)) == [
        "none",
        "{kind: arcsinh, cofactor: 256}",
        "{kind: arcsinh, cofactor: 4096}",
        "log",
        "log",
        "none",
    ]


def test_a_compensated_logarithmic_channel_keeps_its_negative_values(plan):
    labels = {name: {"E": "4,1", "R": 1024} for name in ("CD3", "CD4")}
    found = plan(labels, {"$DATATYPE": "I", "SPILL": "2,CD3,CD4,1,0.2,0,1"})
    assert [transform.kind for transform in found.transforms] == ["log", "arcsinh"]


def test_transforms_for_each_marker(plan):
    labels = {"A": "CD3", "B": "CD4", "C": "CD8"}
    for transform, kinds in [
        ({"cd3": "log"}, ["log", "arcsinh", "arcsinh"]),
        ({"B": "none", "C": "auto", "default": "logicle"}, ["logicle", "none", "arcsinh"]),
    ]:
        assert [t.kind for t in plan(labels, transform=transform).transforms] == kinds


def test_visits_whose_keywords_give_different_transforms(plan):
    def problems(top, **settings):
        first = plan({"CD3": {}}, **settings)
        return compare_plans(first, plan({"CD3": {"R": top}}, name="b.fcs", **settings))

    assert "Set `transform`" in problems(4194304)[0]
    assert problems(4194304, transform="logicle") == problems(261588) == []


def test_a_detector_that_holds_another_stain_at_a_later_visit(plan):
    first = plan({"PE-A": "CD3"}, markers=["PE-A"])
    later = plan({"PE-A": "CD4"}, name="b.fcs", markers=["PE-A"])
    assert "holds CD4, but in" in compare_plans(first, later)[0]
