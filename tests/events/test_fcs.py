import csv
import gzip
import tracemalloc

import flowio
import numpy as np
import pytest
from events.fcs_bytes import fcs_bytes

from skewgate.errors import SkewgateError
from skewgate.events.describe import describe, inspect, plan_markers
from skewgate.events.fcs import FcsFile
from skewgate.events.fcs_text import parse_keywords
from skewgate.events.fcs_writer import write_fcs
from skewgate.events.prepare import prepare_events
from skewgate.events.raw import read_raw
from skewgate.events.settings import EventSettings

TWO = {"A": {}, "B": {}}
ROWS = [[float(n), n + 0.5] for n in range(20)]
INTEGERS = {"$DATATYPE": "I"}


def test_files_of_many_instruments_read_as_expected_and_prepare(data_folder):
    if not (table := data_folder / "fcs" / "expected.tsv").is_file():
        pytest.skip("the table of expected readings is absent")
    lines = table.read_text().splitlines()
    expectations = list(csv.DictReader(lines, delimiter="\t"))
    assert len(expectations) >= 22
    for expected in expectations:
        path = data_folder / "fcs" / expected["file"]
        found = inspect(path)
        means = {channel["name"]: channel["stored_mean"] for channel in found["channels"]}
        assert found["events"] == int(expected["events"]), path
        assert len(found["channels"]) == int(expected["channels"]), path
        assert found["has_spillover"] == (expected["has_spillover"] == "yes"), path
        for end in ("first", "last"):
            mean = float(expected[f"{end}_mean"])
            assert means[expected[f"{end}_channel"]] == pytest.approx(mean, rel=1e-5), path
        prepared = prepare_events(path, EventSettings())
        assert len(prepared.values) == found["events"], path
        assert np.isfinite(prepared.values).all(), path
        assert not [w for w in prepared.warnings if "transformed" in w or "below zero" in w], path


@pytest.mark.parametrize("name", ["bd-facscalibur-empty-values", "bd-lsr2-formfeed-delimiter"])
def test_scaled_values_agree_with_flowio(data_folder, name):
    path = data_folder / "fcs" / f"{name}.fcs"
    theirs = flowio.FlowData(str(path)).as_array()
    np.testing.assert_allclose(read_raw(path).values[:, :-1], theirs[:, :-1], rtol=1e-12)


@pytest.mark.parametrize("order", "<>")
def test_each_channel_has_its_own_type_and_width(fcs, order):
    channels = {
        "byte": {"B": 8, "R": 256},
        "ten": {"B": 10, "R": 1024},
        "masked": {"B": 16, "R": 1000},
        "wide": {"B": 24, "R": 2**24},
        "unsigned": {"R": 2**32},
        "float": {"DATATYPE": "F", "R": 10},
        "double": {"DATATYPE": "D", "B": 64},
    }
    row = [200, 1023, 0x8000 + 1010, 0xABCDEF, 2**32 - 2, -1234.5, 0.1]
    path = fcs([row, row], channels, INTEGERS, order=order, version="3.2")
    assert read_raw(path).values.tolist() == [[200, 1023, 1010, *row[3:]]] * 2


def test_scaling_follows_the_standard(fcs):
    channels = {
        "log": {"E": "4,0", "R": 1024, "G": 7},
        "offset": {"E": "2.0, 0.1", "R": 1024},
        "gain": {"G": 4},
        "zero gain": {"G": 0},
        "float": {"DATATYPE": "F", "E": "4,1", "R": 256},
    }
    values = read_raw(fcs([[512] * 5], channels, INTEGERS)).values
    np.testing.assert_allclose(values, [[100, 1, 128, 512, 512]])


@pytest.mark.parametrize(
    ("segment", "keywords"),
    [
        (b"/$a/1//2/ b /x/", {"$A": "1/2", "B": "x"}),
        (b"/empty//$B/2", {"EMPTY": "", "$B": "2"}),
        (b"/$A///home///$B/2/   ", {"$A": "/home/", "$B": "2"}),
        (b"/$P1S/CD16/56/$P1B/32/", {"$P1S": "CD16/56", "$P1B": "32"}),
        (b"/$DATE/01/02/2020/$TOT/5/", {"$DATE": "01", "02": "2020", "$TOT": "5"}),
        (b"\\$A\\10 \xb5m\\$B\\\xce\xb3\\", {"$A": "10 µm", "$B": "γ"}),
        (b"|$SYS|Macintosh|$A|Zo\x91|", {"$SYS": "Macintosh", "$A": "Zoë"}),
    ],
)
def test_keywords(segment, keywords):
    assert parse_keywords(segment) == keywords


def test_keywords_in_the_supplement_count(save):
    def build(start, end):
        return fcs_bytes(ROWS, TWO, {"$BEGINSTEXT": f"{start:06d}", "$ENDSTEXT": f"{end:06d}"})

    supplement, start = b"/$P1S/CD3/", len(build(0, 0))
    path = save(build(start, start + len(supplement) - 1) + supplement, "a.fcs")
    assert describe(path).markers == ["CD3"]


def with_header_offsets(content, shift_start, shift_end):
    start, end = int(content[26:34]) + shift_start, int(content[34:42]) + shift_end
    return content[:26] + f"{start:8d}{end:8d}".encode() + content[42:]


@pytest.mark.parametrize(
    "content",
    [
        fcs_bytes(ROWS, TWO, {"$BEGINDATA": 70, "$ENDDATA": 229}),
        fcs_bytes(ROWS, TWO, {"$BEGINDATA": None, "$ENDDATA": None, "$TOT": None}, version="2.0"),
        with_header_offsets(fcs_bytes(ROWS, TWO), 0, 1),
        with_header_offsets(fcs_bytes(ROWS, TWO), 0, -40),
        with_header_offsets(fcs_bytes(ROWS, TWO), 8, 8) + b"00000000",
        with_header_offsets(fcs_bytes(ROWS, TWO, gap=16), -8, -8),
        fcs_bytes(ROWS, TWO)[:26] + b"       0" * 2 + fcs_bytes(ROWS, TWO)[42:],
    ],
    ids=["text wrong", "no count", "one past", "short", "late", "early", "text only"],
)
def test_the_right_offsets_are_found(save, content):
    assert read_raw(save(content, "a.fcs")).values.tolist() == ROWS


def test_several_data_sets(save):
    first = fcs_bytes(ROWS, TWO, {"$NEXTDATA": f"{len(fcs_bytes(ROWS, TWO)):08d}"})
    path = save(first + fcs_bytes([[7.0]], {"C": {}}), "a.lmd")
    assert read_raw(path).values.tolist() == ROWS
    assert "dataset: 2" in FcsFile(path).warnings[0]
    assert read_raw(path, dataset=2).values.tolist() == [[7.0]]
    with pytest.raises(SkewgateError, match="no data set 3; its last is 2"):
        read_raw(path, dataset=3)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"<html>", "does not start as an FCS file"),
        (gzip.compress(fcs_bytes(ROWS, TWO)), "gunzip"),
        (fcs_bytes(ROWS, TWO)[:30], "truncated"),
        (fcs_bytes(ROWS, TWO)[:100], "truncated"),
        (fcs_bytes(ROWS, TWO)[:-9], "claims 20 events, and has room for 18"),
        (fcs_bytes(ROWS, TWO, {"$TOT": 40_000_000}), "claims 40,000,000 events"),
        (fcs_bytes(ROWS, TWO, {"$TOT": 10}), "80 bytes more than"),
        (fcs_bytes(ROWS, TWO, {"$PAR": 10**9}), "limit is 10,000"),
        (fcs_bytes(ROWS, TWO, {"$PAR": 3}), r"\$P3B is missing"),
        (fcs_bytes(ROWS, TWO, {"$BYTEORD": "3,4,1,2"}), "BYTEORD"),
        (fcs_bytes(ROWS, TWO, {"$MODE": "U"}), "histograms"),
        (fcs_bytes(ROWS, TWO, {"$DATATYPE": "A"}), "only integers and floats"),
        (fcs_bytes(ROWS, {"A": {"B": 10}, "B": {"B": 10}}, INTEGERS)[:-30], "packs its values"),
        (with_header_offsets(fcs_bytes(ROWS, TWO, gap=4), -4, -4), "disagree on whether"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_broken_files_are_refused_by_name_before_memory_is_set_aside(save, content, message):
    path = save(content, "broken.fcs")
    tracemalloc.start()
    try:
        with pytest.raises(SkewgateError, match=rf"broken\.fcs.*{message}"):
            inspect(path)
        assert tracemalloc.get_traced_memory()[1] < 2**22
    finally:
        tracemalloc.stop()


def test_limits_on_events_and_keywords(save):
    events = {"$TOT": 50_000_001, "$BEGINDATA": 1000, "$ENDDATA": 50_001_000} | INTEGERS
    many = save(fcs_bytes([], {"A": {"B": 8}}, events), "many.fcs")
    wordy = save(b"FCS3.1    " + b"%8d" * 6 % (58, 40_000_000, 0, 0, 0, 0), "wordy.fcs")
    for path, message in ((many, "limit of 50,000,000 events"), (wordy, "limit of 32 MB")):
        with path.open("r+b") as file:
            file.truncate(50_001_001)
        with pytest.raises(SkewgateError, match=message):
            describe(path)


def test_an_odd_channel_matters_only_when_it_is_used(fcs):
    path = fcs(ROWS, {"A": {}, "B": {"E": "four", "R": "?"}}, INTEGERS)
    assert prepare_events(path, EventSettings(markers=["A"])).total == 20
    with pytest.raises(SkewgateError, match=r"B cannot be scaled, because \$P2E is 'four'"):
        plan_markers(path, EventSettings(markers=["A", "B"]))


def test_flowio_reads_what_we_write(tmp_path):
    write_fcs(tmp_path / "a.fcs", ROWS, ["FL1-A", "FL2-A"], ["NK1/1", "TCRγδ"], {"note": "a|b"})
    theirs = flowio.FlowData(str(tmp_path / "a.fcs"))
    assert theirs.as_array().tolist() == ROWS
    assert (theirs.pns_labels, theirs.text["note"]) == (["NK1/1", "TCRγδ"], "a|b")


@pytest.mark.parametrize("name", ["fcs/bd-facscalibur-empty-values.fcs", "bal/sample.fcs"])
def test_an_exported_copy_has_the_same_values(data_folder, tmp_path, name):
    raw = read_raw(data_folder / name)
    write_fcs(tmp_path / "copy.fcs", raw.values, raw.channels, raw.markers, raw.keywords)
    settings = EventSettings(markers=["FSC-H", "CD3", "CD4"], transform="arcsinh")
    copy, original = (
        prepare_events(p, settings) for p in (tmp_path / "copy.fcs", data_folder / name)
    )
    np.testing.assert_allclose(copy.values, original.values, atol=1e-6)
