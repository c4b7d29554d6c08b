import numpy as np
import pytest

from skewgate.errors import SkewgateError
from skewgate.events.fcs_writer import write_fcs
from skewgate.events.prepare import prepare_events
from skewgate.events.raw import read_raw
from skewgate.events.settings import EventSettings

TRUE = np.random.default_rng(1).integers(0, 1000, (30, 3)).astype(float)
MATRIX = np.array([[1, 0.25, 0], [0.125, 1, 0], [0, 0.5, 1]])
MEASURED = TRUE @ MATRIX
CHANNELS = {"FITC-A": {"S": "CD3"}, "PE-A": {"S": "CD4"}, "APC-A": {"S": "CD8"}}
SPILL = "3,FITC-A,PE-A,APC-A,1,0.25,0,0.125,1,0,0,0.5,1"


def prepare(path, **settings):
    return prepare_events(path, EventSettings(transform="none", **settings))


@pytest.mark.parametrize(
    "keywords",
    [
        *({keyword: SPILL} for keyword in ["$SPILLOVER", "SPILL", "$SPILL", "spillover", "$COMP"]),
        {"$SPILLOVER": SPILL, "SPILL": SPILL},
        {"$SPILLOVER": "3,FITC-A,PE-A,APC-A", "SPILL": SPILL},
        {"SPILL": SPILL.replace("FITC-A,PE-A,APC-A", "1,2,3")},
        {"SPILL": "3, APC-A, pe.a, FITC-A, 100,50,0, 0,100,12.5, 0,25,100,"},
    ],
)
def test_the_files_matrix_is_applied_once(fcs, keywords):
    np.testing.assert_allclose(prepare(fcs(MEASURED, CHANNELS, keywords)).values, TRUE, atol=1e-9)


def test_channels_that_are_not_clustered_still_take_part(fcs):
    values = prepare(fcs(MEASURED, CHANNELS, {"SPILL": SPILL}), markers=["CD4"]).values
    np.testing.assert_allclose(values, TRUE[:, [1]], atol=1e-9)


def test_a_channel_that_spills_into_no_marker_cannot_spoil_an_event(fcs):
    rows = MEASURED.copy()
    rows[:, 0] = np.nan
    assert len(prepare(fcs(rows, CHANNELS, {"SPILL": SPILL}), markers=["CD8"]).rows) == 30


def test_none_leaves_the_values_alone(fcs):
    values = prepare(fcs(MEASURED, CHANNELS, {"SPILL": SPILL}), compensation="None").values
    assert values.tolist() == MEASURED.tolist()


def test_an_export_that_is_compensated_already_is_left_alone(fcs, save):
    exported = {f"FJComp-{name}": letters for name, letters in CHANNELS.items()}
    both = fcs(np.hstack([MEASURED, TRUE]), CHANNELS | exported, {"SPILL": SPILL}, name="both.fcs")
    matrix = save("FITC-A,PE-A\n1,0.1\n0,1\n")
    for path in (fcs(TRUE, exported, {"SPILL": SPILL}), both):
        assert prepare(path).values.tolist() == TRUE.tolist()
        with pytest.raises(SkewgateError, match="twice"):
            prepare(path, compensation=str(matrix))


@pytest.mark.parametrize(
    "content",
    [
        "# FITC-A,PE-A,APC-A\n1,0.25,0\n0.125,1,0\n0,0.5,1\n",
        ";FITC-A;PE-A;APC-A\nAPC-A;0;50;100\nFITC-A;100;25;0\nPE-A;12,5;100;0\n",
        ",FITC-A :: CD3,PE-A :: CD4,APC-A :: CD8\nFITC,1,.25,0\nPE,.125,1,0\nAPC,0,.5,1\n",
        "CD3\tCD4\tCD8\n100%\t25%\t0%\n12.5%\t100%\t0%\n0%\t50%\t100%\n",
    ],
)
def test_a_matrix_file_replaces_the_files_own(fcs, save, content):
    path = fcs(MEASURED, CHANNELS, {"SPILL": SPILL.replace("0.25", "0.9")})
    values = prepare(path, compensation=str(save(content, "matrix.csv"))).values
    np.testing.assert_allclose(values, TRUE, atol=1e-9)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("FITC-A,PE-A\n1,0.25\n", "2 named columns of numbers, and 1 rows"),
        ("FITC-A,PE-A\n1,0.25\nx,1\n", "'x', in PE-A's row"),
        ("FITC-A,PE-A\n1.03,-0.26\n-0.13,1.03\n", "not its inverse"),
        ("FITC-A,PE-A\n1,1\n1,1\n", "cannot be inverted"),
        ("FL1,FL2\n1,0.1\n0,1\n", "has none of the channels"),
        ("FL1,PE-A\n1,0.1\n0,1\n", "needs the channel 'FL1' to compensate CD4"),
    ],
)
def test_a_wrong_matrix_file_is_refused(fcs, save, content, message):
    with pytest.raises(SkewgateError, match=message):
        prepare(fcs(MEASURED, CHANNELS), compensation=str(save(content, "matrix.csv")))


def test_a_marker_that_a_misspelt_matrix_misses_is_named(fcs, save):
    matrix = save("FITC-A,PEE-A\n1,0.1\n0,1\n")
    warnings = prepare(fcs(MEASURED, CHANNELS), compensation=str(matrix)).warnings
    assert any("CD4 (PE-A)" in warning and "uncompensated" in warning for warning in warnings)


@pytest.mark.parametrize("spill", [SPILL[:-6], "1,PE-A,1e308", "2,PE-A,PE-A,1,0.1,0,1"])
def test_a_damaged_matrix_is_not_passed_over(fcs, spill):
    path = fcs(MEASURED, CHANNELS, {"SPILL": spill})
    with pytest.raises(SkewgateError, match=r"SPILL matrix (is damaged|cannot be inverted)"):
        prepare(path)


def test_real_values_compensated_twice_get_a_warning(data_folder, tmp_path):
    path = data_folder / "bal" / "sample.fcs"
    raw = read_raw(path)
    once = prepare(path, markers=raw.channels[7:])
    raw.values[:, 7:] = once.values
    write_fcs(tmp_path / "twice.fcs", raw.values, raw.channels, raw.markers, raw.keywords)
    assert not any("below zero" in warning for warning in once.warnings)
    assert any("below zero" in warning for warning in prepare(tmp_path / "twice.fcs").warnings)
