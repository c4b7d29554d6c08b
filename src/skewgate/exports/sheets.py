"""Tables as the sheets of a spreadsheet, in which text stays text."""

import math
from collections.abc import Iterable, Sequence
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.comments import Comment
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter

from skewgate.exports.xml_text import xml_safe
from skewgate.storage.files import atomic
from skewgate.storage.text import spreadsheet_safe

MOST_ROWS = 1_048_575  # Excel's, under a header
_NARROWEST, _WIDEST, _MEASURED_ROWS = 11, 60, 2000
_HEADER_LINES, _LINE_HEIGHT, _WRAPPED_LETTERS = 4, 15, 105
_TITLE_FONT = Font(name="Calibri", size=11, bold=True, color="FFFFFF")
_TITLE_FILL = PatternFill("solid", fgColor="1D2733")
_TEXT = Alignment("left", "top", indent=1)
_WRAPPED = Alignment("left", "top", wrap_text=True, indent=1)
_OVER_NUMBERS = Alignment("right", "top", wrap_text=True)

Value = str | float | None


class Column(NamedTuple):
    """`style` is the format of its numbers. A `note` shows over its title."""

    title: str
    style: str = "General"
    note: str = ""
    wraps: bool = False


class Sheet(NamedTuple):
    """The first `fixed` columns stay in view."""

    title: str
    columns: Sequence[Column]
    rows: Sequence[Sequence[Value]]
    fixed: int = 0


def write_sheets(sheets: Iterable[Sheet], path: Path) -> None:
    """Each has one row of titles, so that R and pandas read it as it is."""
    book = Workbook(write_only=True)
    book.properties.creator = "skewgate"
    for sheet in sheets:
        page = book.create_sheet(sheet.title)
        _lay_out(page, sheet)
        page.append([_title(page, column) for column in sheet.columns])
        for row in islice(sheet.rows, MOST_ROWS):
            page.append([_cell(page, *pair) for pair in zip(row, sheet.columns, strict=True)])
    with atomic(path) as partial:
        book.save(partial)


def _lay_out(page: Any, sheet: Sheet) -> None:
    lines = 1
    for at, column in enumerate(sheet.columns):
        texts = [row[at] for row in sheet.rows[:_MEASURED_ROWS]]
        lengths = [len(text) for text in (*texts, *column.title.split()) if isinstance(text, str)]
        width = min(max(_NARROWEST, len(column.title) // 3 + 3, *lengths) + 3, _WIDEST)
        width = 2 * _WIDEST if column.wraps else width
        page.column_dimensions[get_column_letter(at + 1)].width = width
        for row, text in enumerate(texts if column.wraps else (), start=2):
            page.row_dimensions[row].height = _LINE_HEIGHT * (
                len(str(text)) // _WRAPPED_LETTERS + 1
            )
        lines = max(lines, math.ceil(len(column.title) / (width - 4)))
    page.row_dimensions[1].height = _LINE_HEIGHT * min(lines, _HEADER_LINES) + 3
    page.freeze_panes = f"{get_column_letter(sheet.fixed + 1)}2"
    if sheet.fixed:
        last = min(len(sheet.rows), MOST_ROWS) + 1
        page.auto_filter.ref = f"A1:{get_column_letter(len(sheet.columns))}{last}"


def _title(page: Any, column: Column) -> Any:
    cell = _text(page, column.title)
    cell.font, cell.fill = _TITLE_FONT, _TITLE_FILL
    cell.alignment = _WRAPPED if column.style == "General" else _OVER_NUMBERS
    if column.note:
        cell.comment = Comment(xml_safe(column.note), "skewgate", height=90, width=300)
    return cell


def _cell(page: Any, value: Value, column: Column) -> Any:
    if value is None or value == "":
        return None
    if isinstance(value, str) or not math.isfinite(value):
        cell = _text(page, str(value))
        is_text = isinstance(value, str)
        cell.alignment = _WRAPPED if column.wraps else _TEXT if is_text else _OVER_NUMBERS
        return cell
    cell = WriteOnlyCell(page, value)
    cell.number_format = column.style
    return cell


def _text(page: Any, text: str) -> Any:
    """openpyxl would take =1+1 for a formula and #N/A for an error."""
    cell = WriteOnlyCell(page, xml_safe(text))
    cell.data_type = "s"
    if spreadsheet_safe(text) != text:
        cell.quotePrefix = True  # so that it stays text when it is edited
    return cell
