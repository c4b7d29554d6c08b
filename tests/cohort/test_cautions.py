"""A batch that is confounded with a contrast is named, and a balanced one is not."""

import pytest
from cohort.simulated_tables import sheet, study_of

from skewgate.study.cautions import cautions

CHANGE, BETWEEN = {"from": "0", "to": "1", "by": "arm"}, {"between": "arm", "at": "0"}
COURSE = {"over": ["0", "1"]}
BY_VISIT, BY_ARM, MIXED = [["r", "s"]] * 8, list("rrrrssss"), list("rsrsrsrs")


@pytest.mark.parametrize(
    ("keys", "runs", "confounded"),
    [
        (CHANGE, BY_VISIT, "the change (all), the change (a), the change (b):"),
        (CHANGE, BY_ARM, None),
        (CHANGE, MIXED, None),
        (BETWEEN, BY_ARM, "the difference (b - a)"),
        (BETWEEN, BY_VISIT, None),
        (BETWEEN, MIXED, None),
    ],
)
def test_batches(keys, runs, confounded):
    (layout,) = study_of(sheet(8, run=runs), keys, batch="run").layouts
    found = cautions(layout)
    assert [confounded in text for text in found] == ([True] if confounded else [])


def test_one_patient_within_a_batch_leaves_the_change_largely_confounded():
    (layout,) = study_of(sheet(8, run=[["r", "s"]] * 7 + [["r", "r"]]), CHANGE, batch="run").layouts
    wholly, largely = cautions(layout)
    assert "is confounded with the change (a):" in wholly
    assert "is largely confounded with the change (all)" in largely


@pytest.mark.parametrize(
    ("keys", "gone", "warned"), [(CHANGE, 6, True), (CHANGE, 3, False), (COURSE, 6, False)]
)
def test_a_change_with_many_dropouts_points_to_the_course(keys, gone, warned):
    rows = [row for at, row in enumerate(sheet(20)) if row.time == "0" or at >= 2 * gone]
    found = cautions(study_of(rows, keys).layouts[0])
    assert ["6 of 20" in text and "`over: [0, 1]`" in text for text in found] == [True] * warned
