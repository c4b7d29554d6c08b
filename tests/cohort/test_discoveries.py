"""discoveries.tsv, from simulated cell types."""

from dataclasses import replace

import numpy as np
import pandas as pd
from cohort.simulated_tables import sheet, simulate_types, study_of
from skewgate.cohort.discoveries import discover, write_discoveries

COLUMNS = "contrast cell_type feature effect group scale patients estimate low high p p_adjusted"


def test_a_new_type_and_a_shifted_marker_are_found_and_nothing_else(tmp_path):
    table = simulate_types(6, np.random.default_rng(0))
    table.cells[3] = np.ravel([[0, n] for n in (31, 60, 44, 19, 52, 38)])
    table.medians[0, 1, 1::2] += 2
    write_discoveries(study_of(sheet(6), {"from": "0", "to": "1"}), table, tmp_path / "d.tsv")
    rows = pd.read_csv(tmp_path / "d.tsv", sep="\t")
    assert list(rows) == COLUMNS.split()
    assert len(rows) == len(table.types) * (1 + len(table.markers))
    found = rows[rows["p_adjusted"] < 0.05].set_index(["cell_type", "feature", "scale"])
    assert set(found.index) == {("T3", "abundance", "log-odds"), ("T0", "M1", "transformed")}
    assert found.loc["T3", "high"].item() == np.inf
    assert found.loc["T0", "low"].item() < 2 < found.loc["T0", "high"].item()
    assert rows.query("cell_type == 'T3' and feature == 'M0'")["p"].isna().all()


def test_a_study_with_no_contrast_type_or_state_marker_has_what_applies():
    table, asked = simulate_types(4, np.random.default_rng(0)), {"between": "arm", "at": "0"}
    assert discover(study_of(sheet(4)), table) == []
    bare = replace(table, markers=[], medians=table.medians[:, :0], spreads=table.spreads[:, :0])
    assert {row.feature for row in discover(study_of(sheet(4), asked), bare)} == {"abundance"}
    empty = replace(bare, types=[], cells=table.cells[:0], variance=table.variance[:0])
    assert discover(study_of(sheet(4), asked), empty) == []
