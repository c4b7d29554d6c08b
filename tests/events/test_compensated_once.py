"""Files that another program has treated, Coulter's two data sets, mass matrices and gains."""

import numpy as np
import pytest
from events.fcs_bytes import fcs_bytes

from skewgate.events.prepare import prepare_events
from skewgate.events.settings import EventSettings

MATRIX = np.array([[1, 0.3, 0], [0.02, 1, 0.05], [0, 0.01, 1]])
SPILL = {"SPILL": "3,FITC-A,PE-A,APC-A," + ",".join(map(str, MATRIX.ravel()))}
CHANNELS = {"FITC-A": {"S": "CD4"}, "PE-A": {"S": "CD25"}, "APC-A": {"S": "CD19"}}
CUSTOM = {"transformation": "custom"}


@pytest.fixture
def true(rng):
    positive = rng.random((1000, 3)) < [0.5, 0.1, 0.2]
    return rng.normal(100, 50, (1000, 3)) + positive * rng.lognormal(9.5, 0.3, (1000, 3))


def prepare(path, **settings):
    return prepare_events(path, EventSettings(**settings))


@pytest.mark.parametrize(
    ("scale", "keywords"),
    [
        (1, {}),
        (0.1, {"$P1R": 1, "$P2R": 1, "$P3R": 1}),
        (1, CUSTOM | {f"flowCore_$P{n}Rmax": 8.2 for n in (1, 2, 3)}),
        (500, CUSTOM | {f"flowCore_$P{n}Rmax": 4096 for n in (1, 2, 3)}),
    ],
)
def test_transformed_values_are_used_as_they_are(fcs, true, scale, keywords):
    stored = (scale * np.arcsinh(true / 150)).astype(np.float32)
    prepared = prepare(fcs(stored, CHANNELS, SPILL | keywords))
    assert np.array_equal(prepared.values, stored)
    assert "compensated already" in prepared.warnings[0]


def test_transformed_mass_data_is_not_transformed_again(fcs, true):
    stored = np.column_stack([np.arcsinh(true[:, :2] / 50), true[:, 2]]).astype(np.float32)
    channels = {"Nd144Di": {"S": "CD3"}, "Nd145Di": {"S": "CD4"}, "Ir191Di": {"S": "DNA1"}}
    assert np.array_equal(prepare(fcs(stored, channels)).values, stored[:, :2])


@pytest.mark.parametrize("keywords", [{}, {"transformation": "applied"}, CUSTOM])
@pytest.mark.parametrize("is_compensated", [True, False])
def test_linear_values_end_up_compensated_once(fcs, true, keywords, is_compensated):
    path = fcs(true if is_compensated else true @ MATRIX, CHANNELS, SPILL | keywords)
    prepared = prepare(path, transform="none")
    np.testing.assert_allclose(prepared.values, true, atol=0.01)
    assert any("compensated already" in w for w in prepared.warnings) == is_compensated


def test_a_dye_that_is_not_in_the_tube_is_no_sign_of_compensation(fcs, true):
    true[:, 1] = true[:, 1].clip(max=250)  # PE's detector is bright from FITC alone
    prepared = prepare(fcs(true @ MATRIX, CHANNELS, SPILL), transform="none")
    np.testing.assert_allclose(prepared.values, true, atol=0.01)


def test_gains_of_floats_do_not_move_the_negatives(fcs, true):
    channels = {
        name: letters | {"G": gain}
        for (name, letters), gain in zip(CHANNELS.items(), (1, 8, 0.5), strict=True)
    }
    prepared = prepare(fcs(true @ MATRIX, channels, SPILL), transform="none")
    np.testing.assert_allclose(prepared.values, true, atol=0.01)


@pytest.mark.parametrize("own", [None, "2,3,4,1,0,0,1", "2,3,4,1,0.2,0.01,1"])
def test_a_coulter_files_raw_data_set_has_the_firsts_labels_and_matrix(save, true, own):
    true = np.abs(true[:, :2]).round()
    labels = {"FS Lin": {}, "FL3 Log": {"S": "CD4-PE"}, "FL1 Log": {"S": "CD3-FITC"}}
    keywords = {"$DATATYPE": "I", "$DFC1TO3": "20.0", "$DFC3TO1": "1.0", "$DFC1TO2": "55"}
    coarse = np.ones((len(true), 3))
    length = len(fcs_bytes(coarse, labels, keywords))
    first = fcs_bytes(coarse, labels, keywords | {"$NEXTDATA": f"{length:08d}"})
    fine = np.column_stack([coarse[:, :2], true @ [[1, 0.2], [0.01, 1]]]).round()
    raw = {name: {} for name in ("FS-A", "SS-A", "FL1-A", "FL3-A")}
    second = fcs_bytes(fine, raw, {"$DATATYPE": "I", "$SPILLOVER": own})
    path = save(first + second, "tube.lmd")
    prepared = prepare(path, dataset=2, transform="none")
    assert prepared.markers == ["CD3", "CD4"]
    np.testing.assert_allclose(prepared.values, true, atol=1)
    assert (prepare(path, transform="none").values == 1).all(), "the first set is compensated"


def test_the_real_coulter_files_two_data_sets_agree(data_folder):
    path = data_folder / "fcs" / "coulter-fc500-10bit.lmd"
    first, second = (prepare(path, dataset=n, transform="none").values for n in (1, 2))
    # The sets have different scales. Without the matrix, the second's ratio is 4 % higher.
    (cd3, cd4), (fine_cd3, fine_cd4) = (np.median(v[first[:, 0] > 50], 0) for v in (first, second))
    assert fine_cd4 / fine_cd3 == pytest.approx(cd4 / cd3, rel=0.01)


@pytest.mark.parametrize(
    "content",
    [
        ",Nd143Di,Nd144Di,Nd145Di,Gd160Di\nNd144Di,0.01,1,0.04,0.02\nNd145Di,0,0.01,1,0\n",
        ";144Nd;145Nd;160Gd\n145Nd;1;100;\n144Nd;100;4;2\n",
        "ND144DI,nd145di,Gd160Di\n1,0.04,0.02\n0.01,1,0\n",
        ",Nd144Di,Nd145Di,Gd160Di\nNd142Di,0.003,0,0\nNd144Di,1,0.04,0.02\nNd145Di,0.01,1,0\n",
    ],
)
def test_a_mass_matrix_has_rows_only_for_the_metals_in_use(fcs, save, true, content):
    channels = {"Nd144Di": {"S": "CD3"}, "(Nd145)Di": {"S": "CD4"}, "Gd160Di": {"S": "CD8"}}
    path = fcs(true @ [[1, 0.04, 0.02], [0.01, 1, 0], [0, 0, 1]], channels)
    prepared = prepare(path, compensation=str(save(content, "matrix.csv")), transform="none")
    np.testing.assert_allclose(prepared.values, true, atol=0.01)
