import pytest

from skewgate.errors import SkewgateError
from skewgate.study.times import order_times


@pytest.mark.parametrize(
    "expected",
    [
        {"-6": -6, "0": 0, "2.5": 2.5, "010": 10},
        {"0,5": 0.5, "2": 2, "1.2E+01": 12},
        {"W2": 2, "w4": 4, "W10": 10},
        {"D−6": -6, "D0": 0, "D+13": 13},
        {"Day 7": 7, "day_14": 14},
        {"2023-12-30": 0, "2024/1/2": 3, "2024-02-01 12:00:00": 33.5},
        {"20231230": 0, "20240102": 3},
        {"01.02.2024": 0, "02.02.2024": 1},
        {"13/01/2024": 0, "02/03/2024": 49},
        {"1/13/2024": 0, "2/3/2024 6:00 PM": 21.75},
        {"30-Dec-23": 0, "2nd January 2024": 3, "Feb 1, 2024": 33, "02FEB2024": 34},
        {"baseline": 0},
    ],
)
def test_times_are_ordered_and_placed(expected):
    assert list(order_times(list(expected)[::-1], None).items()) == list(expected.items())


@pytest.mark.parametrize(
    "times",
    [
        ["baseline", "W2"],
        ["D7", "W2"],
        ["0", "W2"],
        ["visit-1", "visit-2"],
        ["V1.9", "V1.10"],
        ["1,000", "2"],
        ["1.000", "2"],
        ["01/02/2024", "01/03/2024"],
        ["24/01/15", "24/02/10"],
        ["W2", "W02"],
        ["nan", "1"],
    ],
)
def test_an_unclear_order_is_never_guessed(times):
    with pytest.raises(SkewgateError, match="time_order"):
        order_times(times, None)
    assert list(order_times(times[::-1], times)) == times


def test_a_listed_order_keeps_real_spacing_only_where_it_agrees():
    assert order_times(["24", "0"], ["0", "4", "24"]) == {"0": 0, "24": 24}
    assert order_times(["24", "0"], ["24", "0"]) == {"24": 0, "0": 1}


def test_a_listed_order_must_hold_every_time():
    with pytest.raises(SkewgateError, match="lacks W8"):
        order_times(["W4", "W8"], ["W4"])
