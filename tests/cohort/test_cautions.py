"""A batch that is confounded with a contrast is named, and a balanced one is not."""

import pytest
from cohort.simulated_tables import sheet, study_of

from skewgate.study.cautions import cautions

CHANGE, BETWEEN = {"from": "0", "to": "1", "by": "arm"}, {"between": "arm", "at": "0"}
BY_VISIT, BY_ARM, MIXED = [["r", "s"]] * 8, list("rrrrssss"), list("rsrsrsrs")


@pytest.mark.parametrize(
    ("keys", "runs", "confounded"),
    [
        (CHANGE, BY_VISIT, "the change (all), the change (a), the change (b):"),
        (CHANGE, [["r", "s"]] * 7 + [["r", "r"]], "the change (all)"),
        (CHANGE, BY_ARM, None),
        (CHANGE, MIXED, None),
        (BETWEEN, BY_ARM, "the difference (b - a)"),
        (BETWEEN, BY_VISIT, None),
        (BETWEEN, MIXED, None),
    ],
)
def test_batches(keys, runs, confounded):
    (layout,) = study_of(sheet(8, run=runs), keys).layouts()
    found = cautions(layout, "run")
    assert [confounded in text for text in found] == ([True] if confounded else [])
