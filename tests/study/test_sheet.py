import csv
import io
from urllib.parse import unquote

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from skewgate.errors import SkewgateError
from skewgate.study.findings import Findings
from skewgate.study.layout import folder_name
from skewgate.study.sheet import read_sheet

AWKWARD = ["001", "NA", "P 1/a", "Zoë", "..", "=1+1", 'say "a", b; c', "1e3", "$(id)", "~"]
identifiers = st.sampled_from(AWKWARD) | st.text("aB01 .,;'\"/\\%{}é山-", min_size=1).map(
    lambda text: text.strip() or "x"
)
rows = st.lists(
    st.tuples(identifiers, identifiers, st.just("a.csv"), identifiers), min_size=1, max_size=5
)
seeded = settings(derandomize=True, deadline=None, max_examples=150, database=None)


def read(path):
    findings = Findings()
    samples = read_sheet(path, findings)
    return [(s.patient, s.time, s.file, *s.columns.values()) for s in samples], findings.problems


@seeded
@given(rows, st.sampled_from("\t,;"), st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]))
def test_a_written_sheet_comes_back_equal(tmp_path_factory, rows, delimiter, encoding):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows([("patient", "time", "file", "arm"), *rows])
    path = tmp_path_factory.getbasetemp() / "round-trip.csv"
    path.write_bytes(text.getvalue().encode(encoding))
    assert read(path)[0] == rows


@seeded
@given(st.integers(0, 45), st.integers(0, 4), st.binary(max_size=6))
def test_a_damaged_sheet_gives_rows_or_our_own_error(tmp_path_factory, start, lost, noise):
    clean = b"patient\ttime\tfile\nP1\t1\ta.csv\nP1\t2\tb.csv\n"
    path = tmp_path_factory.getbasetemp() / "damaged.tsv"
    path.write_bytes(clean[:start] + noise + clean[start + lost :])
    try:
        found, problems = read(path)
    except SkewgateError as error:
        found, problems = [], [str(error)]
    assert found or problems
    assert all(str(path) in problem for problem in problems)


@seeded
@given(identifiers)
def test_a_folder_name_is_one_plain_component_that_gives_the_id_back(identifier):
    name = folder_name(identifier)
    assert unquote(name) == identifier
    assert name.isascii() and not name.startswith(".")
    assert not set(name) & set("/\\ '\"$~{};")


def test_a_sheet_as_excel_saves_it(tmp_path):
    path = tmp_path / "samples.csv"
    text = "My trial;;;\r\n;;;\r\n; Patient ;TIME;File\r\n1;Zoë ;W2;raw\\a.fcs\r\n;;;\r\n"
    path.write_bytes(text.encode("cp1252"))
    (sample,) = read_sheet(path, Findings())
    assert (sample.patient, sample.time, sample.columns, sample.line) == ("Zoë", "W2", {}, 4)
    assert sample.path == tmp_path / "raw" / "a.fcs"


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["patient", "time", "file"])
    book.active.append(["001", 24, "a.fcs"])
    book.save(tmp_path / "samples.xlsx")
    assert read(tmp_path / "samples.xlsx") == ([("001", "24", "a.fcs")], [])


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (("P1", "1", "b.csv", ""), "line 3: patient P1, time 1 is already on line 2"),
        (("", "2", "b.csv", ""), "line 3: has no patient"),
        (("p1", "2", "b.csv", ""), "P1 and p1 differ only in case"),
        (("P1", "2", "b.csv", "maybe"), "line 3: `exclude` is `maybe`"),
        (("é" * 50, "2", "b.csv", ""), "too long"),
    ],
)
def test_a_faulty_row_is_named(trial, row, message):
    trial.write_sheet(("P1", "1", "a.csv", ""), row, extra=["exclude"])
    (problem,) = read(trial.sheet)[1]
    assert message in problem
