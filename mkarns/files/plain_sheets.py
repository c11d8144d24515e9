"""Writing tables as a workbook of plain sheets.

openpyxl makes the workbook, with empty sheets, and the rows are put into them as XML. Its own way makes several
objects for each cell, and takes longer over a large study's flows than the solve that found them.
"""

import io
import math
import re
import zipfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cache
from itertools import islice
from typing import Any
from xml.sax.saxutils import escape

from mkarns.disk import temporary_files
from mkarns.errors import InputError

EXCEL_ROWS = 1_048_576
_EXCEL_CHARACTERS = 32_767
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_NO_ROWS = re.compile(rb"<sheetData ?/>|<sheetData></sheetData>")
Rows = Iterable[Sequence[Any]]


@temporary_files()
def workbook_bytes(tables: Mapping[str, Rows], *, continue_sheets: bool = False) -> bytes:
    """A sheet per table, whose first row is the header. A table too long for one goes on in `name 2`."""
    import openpyxl
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.utils import get_column_letter

    book, bodies = openpyxl.Workbook(write_only=True), []
    for name, table in tables.items():
        rows = iter(table)
        header = next(rows)
        letters = [get_column_letter(place + 1) for place in range(len(header))]
        for part, chunk in enumerate(_chunks(rows), 1):
            if part > 1 and not continue_sheets:
                raise too_long(name)
            sheet = book.create_sheet(name if part == 1 else f"{name} {part}")
            sheet.freeze_panes = "A2"
            for letter, title in zip(letters, header, strict=True):
                sheet.column_dimensions[letter].width = max(len(title), 14) + 2
            text = WriteOnlyCell(sheet)
            text.number_format = "@"
            bodies.append(_sheet_data([header, *chunk], letters, text.style_id))
    empty = io.BytesIO()
    book.save(empty)
    return _filled(empty, {sheet.path[1:]: body for sheet, body in zip(book.worksheets, bodies, strict=True)})


def too_long(table: str) -> InputError:
    return InputError(f"{table} has more rows than a sheet can hold; save it as a folder instead")


def text_runs(text: str) -> list[str]:
    """Excel reads `_x0041_` as "A", and not every reader undoes its escape for that. So the text is cut in there."""
    return re.split(r"(?<=_)(?=x[0-9a-fA-F]{1,4}_)", text)


def _run(text: str) -> str:
    space = "" if text == text.strip() else ' xml:space="preserve"'
    return f"<t{space}>{escape(text)}</t>"


def _chunks(rows: Iterator[Sequence[Any]]) -> Iterator[list[Sequence[Any]]]:
    yield list(islice(rows, EXCEL_ROWS - 1))
    while chunk := list(islice(rows, EXCEL_ROWS - 1)):
        yield chunk


def _sheet_data(rows: Rows, letters: Sequence[str], text_style: int) -> bytes:
    """Text is never a formula, and a number keeps every digit. A missing or endless number is an empty cell."""

    @cache
    def text(value: str) -> str:
        style = "" if value[:1].isalpha() else f' s="{text_style}"'  # so that 05001 survives an edit
        runs = [_run(part) for part in text_runs(_NOT_IN_XML.sub("\ufffd", value[:_EXCEL_CHARACTERS]))]
        inline = runs[0] if len(runs) == 1 else "".join(f"<r>{run}</r>" for run in runs)
        return f'{style} t="inlineStr"><is>{inline}</is>' if value else f"{style}>"

    def content(value: Any) -> str:
        if isinstance(value, float):
            return f"><v>{float(value)!r}</v>".replace(".0<", "<") if math.isfinite(value) else ">"
        if isinstance(value, bool):
            return f' t="b"><v>{value:d}</v>'
        return f"><v>{value}</v>" if isinstance(value, int) else text(str(value))

    def line(number: int, row: Sequence[Any]) -> bytes:
        cells = zip(letters, row, strict=True)
        filled = (f'<c r="{at}{number}"{content(value)}</c>' for at, value in cells if value is not None)
        return f'<row r="{number}">{"".join(filled)}</row>'.encode()

    return b"".join([b"<sheetData>", *(line(*row) for row in enumerate(rows, 1)), b"</sheetData>"])


def _filled(empty: io.BytesIO, bodies: Mapping[str, bytes]) -> bytes:
    filled = io.BytesIO()
    with zipfile.ZipFile(empty) as source, zipfile.ZipFile(filled, "w", zipfile.ZIP_DEFLATED) as target:
        for name in source.namelist():
            part = source.read(name)
            if name in bodies:
                before, after = _NO_ROWS.split(part)
                part = before + bodies[name] + after
            target.writestr(name, part)
    return filled.getvalue()
