"""The caveats of findings that an undeclared batch, or a wrong scale, may explain."""

from dataclasses import replace

import numpy as np
import pytest
from cohort.simulated_tables import CHANGE, flat_table, sheet, study_of

from skewgate.cohort.caveats import Doubts
from skewgate.cohort.findings import Context, find
from skewgate.cuts.subset_rules import Sign, all_of
from skewgate.diagnostics.findings import Finding, Kind
from skewgate.events.notes import UNTRANSFORMED
from skewgate.study.undeclared import Undeclared, UndeclaredBatch

EVERY = {("T1", "abundance"), ("T2", "abundance"), ("T3", "abundance"), ("T0", "M0"), ("T0", "M1")}


def touched(batches=(), said=()):
    """Of the changes in `EVERY`, those whose caveat is about how the files were measured."""
    rng = np.random.default_rng(0)
    cells = np.rint(np.array([[90_000], [300], [300], [300]]) * rng.lognormal(0, 0.04, (4, 16)))
    medians = rng.normal(1, 0.05, (4, 2, 16))
    cells[1:, 1::2] *= 3
    medians[0, :, 1::2] += 1
    table = flat_table(cells, medians)
    table.nodes[2] = table.nodes[2]._replace(basis="a valley in CD4, HLA DR")
    table.nodes[3] = table.nodes[3]._replace(rule=all_of(Sign("M0", "+")))
    table.nodes[4] = table.nodes[4]._replace(name="active", named_by="phenotype")
    study = study_of(sheet(8), CHANGE, phenotypes={"active": {"markers": "CD69+ HLA-DR-"}})
    stored = Undeclared.from_json(Undeclared(list(batches)).as_json())
    doubts = Doubts(study.samples, np.zeros(16, bool), [{}] * 16, said)
    rows = find(replace(study, undeclared=stored), table, Context(doubts))
    found = [row for row in rows if row.is_significant and (row.node, row.feature) in EVERY]
    assert {(row.node, row.feature) for row in found} == EVERY
    return {(row.node, row.feature) for row in found if "The v" in row.caveat}


@pytest.mark.parametrize(
    ("markers", "expected"),
    [
        (["M0"], {("T0", "M0"), ("T2", "abundance")}),
        (["HLA-DR"], {("T1", "abundance"), ("T3", "abundance")}),
        (["CD8"], set()),
        ([], EVERY),
    ],
)
def test_a_markers_setting_touches_its_medians_and_the_cells_that_it_gates(markers, expected):
    batch = UndeclaredBatch("c0", "voltage", [["change", "all"]], markers, "The voltage.", "")
    assert touched([batch]) == expected
    assert not touched([batch._replace(contrast="c1"), batch._replace(questions=[["change", "a"]])])


def test_untransformed_values_touch_every_finding():
    said = [[Finding(Kind.INPUT, UNTRANSFORMED, "")]]
    assert touched(said=16 * said) == EVERY and not touched(said=said)
