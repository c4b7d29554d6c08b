"""What `read_raw` gives the FCS export must be true of the file that is written."""

import numpy as np
import pytest

from skewgate.events.raw import read_raw

ROWS = [[5, 2000], [700, 3]]


def test_a_tables_range_holds_its_values_and_its_names_are_legal(save):
    raw = read_raw(save('"CD3,CD19",CD3_CD19,big\n1.5,2.5,3e6\n4.25,-1.5,nan\n'))
    assert raw.channels == ["CD3_CD19_2", "CD3_CD19", "big"]
    assert [raw.keywords[f"$P{n}R"] for n in (1, 2, 3)] == ["5", "3", "3000001"]


def test_the_matrix_names_the_channels_as_they_are_written(fcs):
    channels = {"FL1,green": {}, "FL2-A": {}}
    keywords = read_raw(fcs(ROWS, channels, {"SPILL": "2,1,fl2.a,100,12.5,0,100"})).keywords
    assert keywords["$SPILLOVER"] == keywords["SPILL"] == "2,FL1_green,FL2-A,1.0,0.125,0.0,1.0"
    compensated = fcs(ROWS, {"Comp-A": {}, "Comp-B": {}}, {"$SPILLOVER": "2,A,B,1,0.1,0,1"})
    assert "$SPILLOVER" not in read_raw(compensated).keywords


@pytest.mark.parametrize(
    ("letters", "keywords", "mark"),
    [
        ({}, {}, "Appended"),
        ({"G": 4}, {}, "Appended"),
        ({"G": 4}, {"$DATATYPE": "I"}, "DataModified"),
        ({"E": "4,1", "R": 1024}, {"$DATATYPE": "I"}, "DataModified"),
        ({}, {"$ORIGINALITY": "DataModified"}, "DataModified"),
    ],
)
def test_changed_values_are_not_marked_as_appended(fcs, letters, keywords, mark):
    raw = read_raw(fcs(ROWS, {"A": letters, "B": {"R": 1024, "DATATYPE": "F"}}, keywords))
    assert raw.keywords["$ORIGINALITY"] == mark
    assert (raw.keywords.get("$P1G", "1"), raw.keywords["$P2R"]) == ("1", "2001")


def test_pooled_files_follow_each_other(fcs):
    other = fcs([[1, 2]], {"B": {}, "A": {}}, name="other.fcs")
    raw = read_raw(fcs(ROWS, {"A": {}, "B": {}}), more=[other])
    assert np.array_equal(raw.values, [*ROWS, [2, 1]])
    assert raw.keywords["$ORIGINALITY"] == "DataModified"
