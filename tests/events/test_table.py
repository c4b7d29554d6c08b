import gzip

import numpy as np
import openpyxl
import pytest

from skewgate.errors import SkewgateError
from skewgate.events import limits
from skewgate.events import table as table_module
from skewgate.events.describe import describe, inspect
from skewgate.events.gates import encode_gates, read_gates_file
from skewgate.events.prepare import prepare_events
from skewgate.events.raw import read_raw
from skewgate.events.settings import EventSettings
from skewgate.events.text import read_rows

VALUES = [[1200.5 + n, -0.25 * n - 1, 3.125 * (n % 5)] for n in range(12)]
LABELS = ["T cellé", "B", ""] * 4
LINES = [f"{a},{b},{c},{label}" for (a, b, c), label in zip(VALUES, LABELS, strict=True)]
HEADER = "CD3,CD4,CD8,gate"


def joined(*lines):
    return "".join(f"{line}\n" for line in lines)


CLEAN = joined(HEADER, *LINES)
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
NUMBERED = [f"{n},{line}" for n, line in enumerate(LINES, start=1)]
FORMS = {
    "clean": CLEAN,
    "gzip": gzip.compress(CLEAN.encode()),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "windows-1252": CLEAN.encode("cp1252"),
    "old mac": CLEAN.replace("\n", "\r"),
    "decimal commas": EUROPEAN,
    "decimal commas and tabs": "Run 1, tube 2\nA, B\n" + EUROPEAN.replace(";", "\t"),
    "thousands": EUROPEAN.replace("\n12", "\n1.2"),
    "declared delimiter": "sep=;\n" + EUROPEAN,
    "titles": joined("Tube 7,,,", "2024,,,", "Events,12,,", ",,,", HEADER, *LINES),
    "blank rows": joined("", HEADER, "", *LINES[:5], ",,,", "  ", *LINES[5:], ""),
    "blank columns": joined(*(f",{line.replace(',', ',,', 1)}," for line in [HEADER, *LINES])),
    "stray spaces": CLEAN.replace(",", " , ").replace("T c", "T\u00a0c"),
    "header case": joined("cd3,Cd4,CD-8,GATE", *LINES),
    "pandas index": joined("," + HEADER, *NUMBERED),
    "R row names": joined('"CD3" "CD4" "CD8" "gate"', *(
        '"{}" {} {} {} "{}"'.format(*line.split(",")) for line in NUMBERED
    )),
    "row numbers": joined("X," + HEADER, *NUMBERED),
    "no empty last cell": CLEAN.replace(",\n", "\n"),
    "flowjo": joined(
        *(f"$P{n}N,FL{n}" for n in range(900)),
        "",
        '"Event #","Comp-PE-A :: CD3","Comp-APC-A :: CD4","Comp-FITC-A :: CD8",gate',
        *NUMBERED,
    ),
    "channels over markers": joined("FL1,FL2,FL3,gate", HEADER, *LINES),
}  # fmt: skip


def assert_is_the_clean_table(path):
    prepared = prepare_events(path, EventSettings(gates="gate"))
    assert prepared.values.tolist() == VALUES
    assert [marker.upper().replace("-", "") for marker in prepared.markers] == ["CD3", "CD4", "CD8"]
    assert (prepared.gate_names, prepared.gates.tolist()) == (["B", "T cellé"], [1, 0, -1] * 4)
    return prepared


@pytest.mark.parametrize("form", FORMS)
def test_every_ordinary_form_gives_the_same_events(save, form):
    warnings = assert_is_the_clean_table(save(FORMS[form])).warnings
    assert any("Windows-1252" in warning for warning in warnings) == (form == "windows-1252")


def test_events_on_a_later_worksheet(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes on the run"])
    sheet = book.create_sheet("events")
    sheet.append(HEADER.split(","))
    for values, label in zip(VALUES, LABELS, strict=True):
        sheet.append([*values, label or None])
    book.save(tmp_path / "events.xlsx")
    assert_is_the_clean_table(tmp_path / "events.xlsx")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (joined(*LINES), "line 1: holds numbers where"),
        (CLEAN.replace("1203.5", "high"), "line 5: 'high' in the column CD3"),
        (CLEAN.replace("1200.5", "1_200"), "line 2: '1_200'"),
        (joined("a,b", "high,1.5", *["2.5,3.5"] * 20), "line 2: 'high'"),
        (CLEAN + "7.5,2", "line 14: has 2 cells.*truncated"),
        (CLEAN.replace("1203.5", "1203,5,1"), "line 5: has 6 cells"),
        (CLEAN.replace(",B", ',"B', 1), "line 3: a quotation mark"),
        (EUROPEAN.replace("1203,5", "1203.5"), "line 5: '1203.5'.*decimal mark ','"),
        (joined("a\tb", *["1,234\t5"] * 20), "'1,234' could have decimals or thousands"),
        (joined("a;b", *["1.234;5", "870;6"] * 20), "'1.234' could have decimals or thousands"),
        (gzip.compress(CLEAN.encode())[:-20], "truncated or damaged"),
        (b"\x89PNG\r\n\x1a\n\0\0", "is not text"),
        (b"PK\x03\x04 and no more", "damaged workbook"),
        (b"\xd0\xcf\x11\xe0", r"\.xls"),
        (joined("patient,file", "a,b"), "no columns of numbers"),
        (joined("a," * 10_001), "limit is 10,000"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_a_broken_or_ambiguous_table_is_refused(save, content, message):
    with pytest.raises(SkewgateError, match=rf"events\.csv.*{message}"):
        prepare_events(save(content), EventSettings())


def test_a_long_table_is_estimated_from_its_head_and_then_read_whole(table, rng):
    values = rng.normal(size=30_000)
    path = table({"CD3": values, "note": ["a"] * len(values)})
    summary = describe(path)
    assert summary.estimated and summary.events == pytest.approx(30_000, rel=0.02)
    assert prepare_events(path, EventSettings()).values[:, 0].tolist() == values.tolist()
    assert [channel["stored_mean"] for channel in inspect(path)["channels"]] == [
        pytest.approx(values.mean()),
        None,
    ]


def test_a_table_past_the_limit_is_refused_before_it_is_read(table, monkeypatch):
    for module in (limits, table_module):
        monkeypatch.setattr(module, "MAX_EVENTS", 4000)
    with pytest.raises(SkewgateError, match="limit of 4,000 events"):
        describe(table({"CD3": [1.5] * 5000}))


def test_a_word_in_an_unused_column_blocks_neither_the_fit_nor_the_export(save):
    path = save(CLEAN.replace("1203.5", "high"))
    assert prepare_events(path, EventSettings(markers=["CD4"])).total == 12
    assert np.isnan(read_raw(path).values).sum() == 1


@pytest.mark.parametrize(
    "content",
    [
        '"gate"\n"T"\n""\n"B"\n"T"\n""\n',
        '\n"gate"\n\n"T"\n""\n"B"\n\n"T"\n""\n\n',
        "gate\nT\n\nB\nT\n\n\n\n",
        "T\nNA\nB\nT\nUnlabeled\n",
        "x\nT\nNA\nB\nT\nNA\n\n",
        "ManualGateMixture on Monday\ngate\nT\nNA\nB\nT\nNA\n",
        ",0\n0,T\n1,\n2,B\n3,T\n4,\n",
        "event;note;Label\n0;a;T\n1;;\n2;;B\n3;;T\n4;;\n",
        '"x"\n"1"\tT\n"2"\tNA\n"3"\tB\n"4"\tT\n"5"\tNA\n',
    ],
)
def test_gates_files_keep_ungated_events_in_their_places(save, content):
    codes, names = encode_gates(read_gates_file(save(content), None, 5))
    assert (codes.tolist(), names) == ([1, -1, 0, 1, -1], ["B", "T"])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("x\nT\nB\nT\nB\n", "has 4 rows of labels, and its sample has 5"),
        ("gate\nT\nB\nT\nB\nT\nB\n", "has 6 rows"),
        ("gate\n\nT\n\nB\nT\n\n", "has 6 rows"),
        ("event,gate\n2,B\n4,B\n0,T\n1,T\n3,T\n", "out of order"),
        ("first,second\n" + "T,B\n" * 5, "which column"),
    ],
)
def test_gates_that_could_land_on_the_wrong_events_are_refused(save, content, message):
    with pytest.raises(SkewgateError, match=message):
        read_gates_file(save(content), None, 5)


def test_numbered_gates_are_one_gate_however_they_are_spelt():
    codes, names = encode_gates(["10", "2.0", " 2", "nan", "0"])
    assert (codes.tolist(), names) == ([2, 1, 1, -1, 0], ["0", "2", "10"])


def test_a_sheet_keeps_its_text_and_its_line_numbers(save):
    path = save("Trial 7, arm A\n\n Patient ;;TIME;file\n001;;W2;a b.fcs\n;;;\nNA;;1,5\n")
    sheet = read_rows(path, ["patient", "time", "file"])
    assert sheet.header == ["Patient", "TIME", "file"]
    assert (sheet.rows, sheet.lines) == ([["001", "W2", "a b.fcs"], ["NA", "1,5", ""]], [4, 6])


def test_a_sheet_row_with_a_cell_too_many_is_refused(save):
    with pytest.raises(SkewgateError, match="line 2: has 4 cells under a header of 3"):
        read_rows(save("patient,time,file\nA,1,5,a.fcs\n"), ["patient"])


def test_a_workbook_reads_as_it_is_shown(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me", 5])
    sheet = book.create_sheet()
    sheet.append(["patient", "time", "dose"])
    sheet.append([1, np.datetime64("2024-03-01").item(), 2.0])
    sheet["A2"].number_format = "000"
    book.save(tmp_path / "sheet.xlsx")
    assert read_rows(tmp_path / "sheet.xlsx", ["patient"]).rows == [["001", "2024-03-01", "2"]]


@pytest.mark.parametrize("delimiter", [",", "\t", ";"])
@pytest.mark.parametrize("gap", ["", "\n"])
@pytest.mark.parametrize("recorded", [2, 300])
def test_a_block_of_fcs_keywords_above_the_header(save, delimiter, gap, recorded):
    block = ["$BYTEORD,4,3,2,1", "$P1N,PE-A", "$P1S,CD3", "$P2N,APC-A", "$P2S,CD4"]
    block += [f"$P{n}{rest}" for n in range(1, recorded) for rest in ("E,0,0", "R,262144")]
    block += ["CREATOR,Diva 8", "THRESHOLD,FSC,5000", "SPILL,2,PE-A,APC-A,1,0.1,0,1", "X,1,2"]
    rows = ["Comp-APC-A,Comp-PE-A", *(f"{n}.5,{-n}.25" for n in range(1, 41))]
    text = "\n".join(block) + f"\n{gap}" + "\n".join(rows)
    prepared = prepare_events(save(text.replace(",", delimiter)), EventSettings())
    assert prepared.markers == ["CD4", "CD3"] and not prepared.warnings
    assert prepared.values.tolist() == [[n + 0.5, -n - 0.25] for n in range(1, 41)]
