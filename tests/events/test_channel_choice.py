"""Which channels are clustered by default, and finding a marker under its many labels."""

import numpy as np
import pytest

from skewgate.errors import SkewgateError
from skewgate.events import defaults, roles
from skewgate.events.describe import describe, plan_markers
from skewgate.events.names import stain_key
from skewgate.events.prepare import prepare_events
from skewgate.events.settings import EventSettings

MASS = {"Nd144Di": "144Nd_CD3", "Nd145Di": "145Nd_CD4"}
FLOW = {"PE-A": "CD3", "APC-A": "CD4"}


@pytest.fixture
def plan(fcs):
    def make(labels, **settings):
        channels = {k: v if isinstance(v, dict) else {"S": v or None} for k, v in labels.items()}
        return plan_markers(fcs([], channels), EventSettings(**settings))

    return make


@pytest.mark.parametrize(
    ("name", "label", "reason"),
    [
        ("Pd104Di", "104Pd_Barcode_Pd104", roles.BARCODE),
        ("Pd102Di", "102Pd", roles.BARCODE),
        ("Cd110Di", "110Cd_CD45_BC3", roles.BARCODE),
        ("BC1(La139)Dd", "BC1", roles.BARCODE),
        ("Ir193Di", "193Ir_Intercalator", roles.DNA),
        ("(Ir191)Di", "191", roles.DNA),
        ("Ir191Di", "DNA (191Ir)", roles.DNA),
        ("Ce140Di", "140Ce_EQ4_beads", roles.BEADS),
        ("Ce140Di", "", roles.BEADS),
        ("ArAr80Di", "80ArAr", roles.BLANK),
        ("Sr88Di", "88Sr", roles.BLANK),
        ("Xe131Di", "131Xe_Xenon", roles.BLANK),
        ("Pb208Di", "208Pb_Environ", roles.BLANK),
        ("Gd157Di", "157Gd_empty", roles.BLANK),
        ("Pt195Di", "195Pt_Live_Dead", roles.VIABILITY),
        ("Pt198Di", "Cisplatin", roles.VIABILITY),
        ("Rh103Di", "103Rh", roles.VIABILITY),
        ("Ir191Di", "191Ir_Cell-ID", roles.DNA),
        ("Pd105Di", "Sample tag", roles.BARCODE),
        ("Pm147Di", "147Pm", defaults.UNLABELLED),
        *(("Gd157Di", label, None) for label in ["DNAM-1", "DNA-PK", "BCL2", "PD-1", "IdU", "BCR"]),
        ("Ce140Di", "CD5", None),
        ("Eu151Di", "151Eu_CD123_beads", None),
    ],
)
def test_mass_channels_that_are_no_markers(plan, name, label, reason):
    found = plan(MASS | {name: label})
    assert list(found.left_out.values()) == [reason] * bool(reason)
    assert len(found.markers) == 2 + (reason is None)


@pytest.mark.parametrize(
    "label",
    [
        *["L/D", "LIVE/DEAD Aqua", "LiveDead", "Zombie NIR", "Viability : ViaDye Red - Area", "LD"],
        *["FVD eFluor 780", "FVS700", "Ghost Dye Red 780", "7-AAD", "7AAD-A", "PI", "DAPI", "ViD"],
    ],
)
def test_viability_dyes_are_left_out(plan, label):
    assert list(plan(FLOW | {"V2-A": label}).left_out.values()) == [roles.VIABILITY]


@pytest.mark.parametrize("label", ["Dump (CD14/CD19/Dead)", "Ki67 DAPI", "AF647", "PI16", "GFP"])
def test_labels_that_only_resemble_a_viability_dye(plan, label):
    assert not plan(FLOW | {"V2-A": label}).left_out


def test_a_detectors_name_is_not_its_stain(plan):
    assert plan({"7-AAD-A": "", "PE-A": ""}).markers == ["7-AAD-A", "PE-A"]
    assert plan(FLOW | {"7-AAD-A": "CD69"}).markers == ["CD3", "CD4", "CD69"]
    assert plan({"FL3-A": "PI"}).markers == ["PI"]


def test_one_antibody_on_several_metals_is_a_barcode(plan):
    assert plan(MASS | {f"Cd{n}Di": "CD45" for n in (106, 110, 111)}).markers == ["CD3", "CD4"]


def test_an_unlabelled_mass_file_keeps_the_antibodies_metals(plan):
    names = ["Ba138Di", "Ce140Di", "Nd144Di", "Y89Di", "Ir191Di", "Pd102Di", "BCKG190Di"]
    assert plan(dict.fromkeys(names, "")).markers == ["Nd144Di", "Y89Di"]


def test_a_table_loses_the_same_channels(table, rng):
    names = ["CD3", "Nd145Di", "191Ir_DNA1", "Live-Dead", "Ba138Di", "BC2"]
    assert describe(table({name: rng.random(50) for name in names})).markers == names[:2]


def test_the_real_barcoded_study(data_folder):
    summary = describe(data_folder / "bcrxl" / "PBMC8_30min_patient1_Reference.fcs")
    reasons = list(summary.left_out.values())
    assert (len(summary.markers), reasons.count(roles.BARCODE), reasons.count(roles.DNA)) == (
        24,
        7,
        2,
    )


def test_the_keywords_of_fcs_3_2(plan):
    labels = {
        "P1": {"S": "size", "TYPE": "Forward Scatter"},
        "P2": {"S": "tube 2 green", "ANALYTE": "CD3", "TYPE": "Raw Fluorescence"},
        "P3": {"S": "CD4 NewDye 9", "TAG": "NewDye 9"},
        "P4": {"S": "gate", "TYPE": "Classification"},
        "P5": {"S": "CD3", "FEATURE": "Width"},
    }
    assert plan(labels | {"P5": {"S": "x", "FEATURE": "Width"}}).markers == ["CD3", "CD4"]
    assert plan(labels, markers=["tube 2 green"]).channels[0].name == "P2"


@pytest.mark.parametrize("typed", [True, False])
@pytest.mark.parametrize("label", ["CD3", ""])
def test_raw_detectors_are_not_clustered_beside_unmixed_channels(plan, typed, label):
    kinds = ("Raw_Fluorescence", "Unmixed Fluorescence") if typed else (None, None)
    raw = {
        f"V{n} ({400 + 20 * n})-A": {"TYPE": kinds[0], "S": label * (n == 1)} for n in range(1, 17)
    }
    unmixed = {"BV421-A": {"S": label, "TYPE": kinds[1]}, "AF-A": {"TYPE": kinds[1]}}
    assert [channel.name for channel in plan(raw | unmixed).channels] == ["BV421-A"]
    assert "counts twice" in plan(raw | unmixed, markers=["BV421-A", "V3 (460)-A"]).warnings[0]
    assert label or "Unmix it first" in plan(raw).warnings[0]


@pytest.mark.parametrize("signal", ["reporter", "dim reporter", "spillover", "nothing"])
def test_an_unlabelled_channel_is_named_only_if_it_has_a_signal_of_its_own(fcs, rng, signal):
    values = rng.normal(0, 60, (1000, 3)) + 20_000 * (rng.random((1000, 3)) < [0.6, 0.4, 0.05])
    others = {"reporter": values[:, 2], "spillover": 0.3 * values[:, 0], "nothing": 0}
    values[:, 2] = others.get(signal, values[:, 2] / 20) + rng.normal(0, 60, 1000)
    path = fcs(values, {name: {"S": label} for name, label in (FLOW | {"FITC-A": ""}).items()})
    prepared = prepare_events(path, EventSettings())
    assert prepared.left_out == {"FITC-A": defaults.UNLABELLED}
    assert any("FITC-A" in warning for warning in prepared.warnings) == ("reporter" in signal)
    assert not prepare_events(path, EventSettings(panel={"FITC-A": "none"})).warnings


@pytest.mark.parametrize(
    ("name", "label"),
    [
        *(("R1-A", label) for label in ["CD8a", "CD8α", "cd8 alpha", "CD8 APC-H7", "anti-CD8"]),
        *(
            ("R1-A", label)
            for label in ["CD8 (RPA-T8)", "CD8:BV510", "BV510-A :: CD8", "CD8_AF700"]
        ),
        *(("R1-A", label) for label in ["CD8APC", "CD8aPE-Cy7", "CD8/FITC"]),
        ("BV510-A", "CD8 : BV510 - Area"),
        ("R1-A", "CD8 : Unheard-of 12 - Area"),
        ("R1-A", "CD8 Spark Blue 550"),
        ("R1-A", "CD8a PerCP-Cyanine5.5"),
        ("Unheard-of 12-A", "CD8 Unheard-of 12"),
        ("Nd146Di", "146Nd_CD8a"),
    ],
)
def test_one_marker_under_many_labels(plan, name, label):
    assert plan(FLOW | {name: label}, markers=["CD8"]).channels[0].name == name


@pytest.mark.parametrize(
    ("one", "other", "same"),
    [
        ("CCR7", "CD197", True),
        ("PD-1", "CD279 (PD-1)", True),
        ("CD185_CXCR5", "CXCR5 BV421", True),
        ("IFN-gamma", "IFNg", True),
        ("TCRγδ", "gdTCR", True),
        ("CD8", "CD8b", False),
        ("CD8", "CD8 B PE", False),
        ("CD45", "CD45 RA", False),
        ("CD45", "CD45 (RO)", False),
        ("CD45", "CD45RAPE", False),
        ("CD11b", "CD11c", False),
        ("CD16", "CD16/56", False),
        ("pStat3 (Y705)", "pStat3 (S727)", False),
    ],
)
def test_only_names_of_one_antigen_are_matched(one, other, same):
    assert (stain_key(one) == stain_key(other)) == same


def test_a_match_by_another_name_is_told_and_the_exact_name_wins(plan):
    assert "CD8a (A) is read as CD8" in plan({"A": "CD8a"}, markers=["CD8"]).warnings[0]
    both = plan({"A": "CD8a PE", "B": "CD8 APC"}, markers=["CD8", "CD8a"])
    assert [channel.name for channel in both.channels] == ["B", "A"] and not both.warnings


def test_a_panel_names_channels_and_labels(plan):
    labels = {
        "FITC-A": "",
        "FITC-H": "",
        "PE-A": "Leu-2",
        "APC-A": "CD4",
        "BV421-A": "CD19",
        "V2-A": "",
    }
    panel = {"FITC": "CD3", "leu 2": "CD8", "CD19": "none", "in another file": "CD8"}
    found = plan(labels, panel=panel)
    assert dict(zip(found.markers, (c.name for c in found.channels), strict=True)) == {
        "CD3": "FITC-A",
        "CD8": "PE-A",
        "CD4": "APC-A",
    }
    assert not found.warnings


def test_a_panel_can_undo_swapped_labels_and_says_so(plan):
    found = plan(FLOW, panel={"PE-A": "CD4", "APC-A": "CD3"}, markers=["CD3"])
    assert found.channels[0].name == "APC-A" and "labelled CD3 in the file" in found.warnings[0]
    with pytest.raises(SkewgateError, match="both CD8, as PE-A, and CD2, as CD3"):
        plan(FLOW, panel={"PE-A": "CD8", "CD3": "CD2"})


def test_a_panel_leaves_the_matrix_on_its_detectors(fcs, rng):
    true = rng.integers(0, 1000, (30, 2)).astype(float)
    path = fcs(true @ [[1, 0.25], [0, 1]], {"A": {}, "B": {}}, {"SPILL": "2,A,B,1,0.25,0,1"})
    settings = EventSettings(panel={"A": "CD3", "B": "CD4"}, markers=["CD4"], transform="none")
    np.testing.assert_allclose(prepare_events(path, settings).values[:, 0], true[:, 1])
