"""Seeded properties: what is written comes back, and damage gives only our own error."""

import contextlib
import csv
import gzip
import io
import random

import numpy as np
import openpyxl
import pytest
from events.fcs_bytes import fcs_bytes
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from skewgate.errors import SkewgateError
from skewgate.events.describe import inspect
from skewgate.events.fcs_writer import write_fcs
from skewgate.events.gates import read_gates_file
from skewgate.events.matrices import read_matrix_file
from skewgate.events.prepare import prepare_events
from skewgate.events.raw import read_raw
from skewgate.events.settings import EventSettings
from skewgate.events.source import open_source
from skewgate.events.text import read_rows

seeded = settings(
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=80,
    suppress_health_check=list(HealthCheck),
)
words = st.text("aZ09 ë γ/|\\!~^,;\t\"'=$.-", min_size=1, max_size=10).map(str.strip).filter(bool)
delimiters = st.sampled_from(",;\t")
encodings = st.sampled_from(["utf-8", "utf-8-sig", "utf-16"])


def delimited(rows, delimiter, encoding="utf-8"):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows(rows)
    return text.getvalue().encode(encoding)


@seeded
@given(data=st.data(), names=st.lists(words, min_size=1, max_size=5), events=st.integers(0, 20))
def test_an_fcs_file_comes_back_equal(tmp_path, data, names, events):
    values = data.draw(arrays(np.float32, (events, len(names))))
    note = data.draw(words)
    write_fcs(tmp_path / "a.fcs", values, names, names[::-1], {"NOTE": note})
    raw = read_raw(tmp_path / "a.fcs")
    np.testing.assert_array_equal(raw.values, values)
    stored = [channel.name for channel in open_source(tmp_path / "a.fcs").channels]
    assert (stored, raw.markers, raw.keywords["NOTE"]) == (names, names[::-1], note)
    assert len(set(raw.channels)) == len(names) and "," not in "".join(raw.channels)


@seeded
@given(
    values=arrays(np.float64, st.tuples(st.integers(1, 15), st.integers(2, 4))),
    delimiter=delimiters,
    encoding=encodings,
    decimal_comma=st.booleans(),
)
def test_a_table_comes_back_equal(save, values, delimiter, encoding, decimal_comma):
    mark = "," if decimal_comma else "."
    rows = [[f"{value:.17e}".replace(".", mark) for value in row] for row in values]
    header = [f"CD{n}" for n in range(values.shape[1])]
    raw = read_raw(save(delimited([header, *rows], delimiter, encoding)))
    np.testing.assert_array_equal(raw.values, values)


@seeded
@given(st.lists(st.lists(words, min_size=3, max_size=3), max_size=6), delimiters, encodings)
def test_a_sheet_comes_back_equal(save, rows, delimiter, encoding):
    header = ["patient", "time", "file"]
    sheet = read_rows(save(delimited([header, *rows], delimiter, encoding)), header)
    assert (sheet.header, sheet.rows) == (header, rows)


def damage(content, rng):
    damaged = bytearray(content)
    for _ in range(rng.choice([1, 1, 2, 6])):
        at = rng.randrange(len(damaged) + 1)
        pieces = [rng.randbytes(1), str(rng.randrange(10)).encode(), b"-", b"e99", b"", b'"', b"\n"]
        damaged[at : at + rng.choice([0, 1, 1, 1, 1, 1, 9, 10**6])] = rng.choice(pieces)
    return bytes(damaged)


def samples():
    rows = np.random.default_rng(1).integers(1, 1000, (14, 3)).tolist()
    channels = {"A": {"B": 16, "E": "4,1", "R": 1024}, "B": {"DATATYPE": "F", "G": 2}, "Time": {}}
    keywords = {"$DATATYPE": "I", "SPILL": "2,A,B,1,0.1,0.2,1", "$TIMESTEP": 0.1}
    cells = [["A", "B", "Time", "gate"], *([a / 8, b, c, "T"] for a, b, c in rows)]
    book, workbook = openpyxl.Workbook(), io.BytesIO()
    for row in cells:
        book.active.append(row)
    book.save(workbook)
    return {
        "a.fcs": fcs_bytes(rows, channels, keywords),
        "a.csv": delimited(cells, ","),
        "a.txt": delimited(cells, ";", "utf-16"),
        "a.csv.gz": gzip.compress(delimited(cells, ","), mtime=0),
        "a.xlsx": workbook.getvalue(),
        "matrix.csv": b",A,B\nA,1,0.1\nB,0.2,1\n",
    }


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize(
    ("name", "trials"),
    [
        ("a.fcs", 1500),
        ("a.csv", 400),
        ("a.txt", 150),
        ("a.csv.gz", 150),
        ("a.xlsx", 40),
        ("matrix.csv", 300),
    ],
)
def test_damaged_bytes_give_finite_events_or_our_own_error(save, name, trials):
    content, rng, refused = samples()[name], random.Random(1), 0
    for _ in range(trials):
        path = save(damage(content, rng), name)
        for read in (inspect, read_rows, read_matrix_file, lambda p: read_gates_file(p, None, 14)):
            with contextlib.suppress(SkewgateError):
                read(path)
        try:
            prepared = prepare_events(path, EventSettings(gates="gate", clean_time=True))
        except SkewgateError as error:
            assert name in str(error)
            refused += 1
        else:
            assert np.isfinite(prepared.values).all()
            assert len(prepared.rows) + sum(prepared.excluded.values()) == prepared.total
    assert refused
