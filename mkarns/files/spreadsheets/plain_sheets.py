"""Writing tables as a workbook of plain sheets."""

import io
import math
import re
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import Any

from mkarns.disk import temporary_files
from mkarns.errors import InputError

EXCEL_ROWS = 1_048_576
_EXCEL_CHARACTERS = 32_767
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_MISREAD = re.compile(r"(?<=_)(?=x[0-9a-fA-F]{1,4}_)|(?<=^<)(?=r>)")
Rows = Iterable[Sequence[Any]]


class _Exact(float):
    """xlsxwriter formats a number to 16 digits, and some need 17 to be read back equal."""

    def __format__(self, _: str) -> str:
        return repr(self).removesuffix(".0")


@temporary_files()
def workbook_bytes(tables: Mapping[str, Rows], *, continue_sheets: bool = False) -> bytes:
    """A sheet per table, whose first row is the header. A table too long for one goes on in `name 2`."""
    import xlsxwriter  # type: ignore[import-untyped]

    content = io.BytesIO()
    with (
        tempfile.TemporaryDirectory() as folder,
        xlsxwriter.Workbook(content, {"constant_memory": True, "tmpdir": folder}) as book,
    ):
        as_text = book.add_format({"num_format": "@"})
        for name, table in tables.items():
            rows = iter(table)
            header = next(rows)
            for part, chunk in enumerate(_chunks(rows), 1):
                if part > 1 and not continue_sheets:
                    raise too_long(name)
                _write_sheet(
                    book.add_worksheet(name if part == 1 else f"{name} {part}"), header, chunk, as_text
                )
    return content.getvalue()


def too_long(table: str) -> InputError:
    return InputError(f"{table} has more rows than a sheet can hold; save it as a folder instead")


def text_runs(text: str) -> list[str]:
    """The text, cut wherever it would be misread in one piece.

    Excel reads `_x0041_` as "A", and not every reader undoes the escape for that. xlsxwriter takes `<r>` for XML.
    """
    return _MISREAD.split(text)


def write_text(sheet: Any, row: int, column: int, text: str, style: Any) -> None:
    """In an xlsxwriter sheet. It is never taken for a formula, a number or a link."""
    first, *rest = text_runs(text := _NOT_IN_XML.sub("\ufffd", text[:_EXCEL_CHARACTERS]))
    if rest:
        sheet.write_rich_string(row, column, first, style, *rest, style)  # the font of a run, and the cell's
    elif text:
        sheet.write_string(row, column, text, style)
    else:
        sheet.write_blank(row, column, None, style)


def _chunks(rows: Iterator[Sequence[Any]]) -> Iterator[list[Sequence[Any]]]:
    yield list(islice(rows, EXCEL_ROWS - 1))
    while chunk := list(islice(rows, EXCEL_ROWS - 1)):
        yield chunk


def _write_sheet(sheet: Any, header: Sequence[str], rows: Rows, as_text: Any) -> None:
    """A missing or infinite number is an empty cell. Text such as 05001 is formatted so that it survives an edit."""
    sheet.freeze_panes(1, 0)
    for place, title in enumerate(header):
        sheet.set_column(place, place, max(len(title), 14) + 2)
    for number, row in enumerate((header, *rows)):
        for place, value in enumerate(row):
            if isinstance(value, bool):
                sheet.write_boolean(number, place, value)
            elif isinstance(value, int | float):
                if math.isfinite(value):
                    sheet.write_number(number, place, _Exact(value))
            elif value is not None:
                text = str(value)
                is_plain = text[:1].isalpha() and "_x" not in text
                write_text(sheet, number, place, text, None if is_plain else as_text)
