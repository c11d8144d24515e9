"""Excel workbooks."""

import io
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice
from pathlib import Path
from typing import IO, Any

from mkarns.disk import MOST_BYTES, read_bytes, refuse
from mkarns.errors import InputError, Problem
from mkarns.files.delimited import read_csv
from mkarns.files.sheets import Sheet, header_match, make_sheet

MOST_SHEET_CELLS = 20_000_000
EXCEL_ROWS = 1_048_576


def is_workbook(path: Path) -> bool:
    return path.suffix.lower() in (".xlsx", ".xlsm")


def read_sheet(path: Path, known: Sequence[str]) -> Sheet:
    """A CSV file, or the sheet of a workbook that shows most of the `known` columns."""
    if not is_workbook(path):
        return read_csv(path, known)
    return max(read_workbook(path).values(), key=lambda sheet: header_match(sheet, known)[0])


def read_workbook(path: Path) -> dict[str, Sheet]:
    content = read_bytes(path)
    book, computed = _open(path, content, values_only=False), None
    sheets, problems = {}, []
    for sheet in book.worksheets:
        source = f"{path.name}, sheet {sheet.title}"
        if sheet.max_row * sheet.max_column > MOST_SHEET_CELLS:
            raise refuse(source, f"is too large: it spans more than {MOST_SHEET_CELLS:,} cells")
        rows = [[cell.value for cell in row] for row in sheet.iter_rows()]
        for cell in (cell for row in sheet.iter_rows() for cell in row if cell.data_type in ("f", "e")):
            computed = computed or _open(path, content, values_only=True)
            result = computed[sheet.title][cell.coordinate]
            rows[cell.row - 1][cell.column - 1] = result.value
            if result.data_type == "e":
                rows[cell.row - 1][cell.column - 1] = Fault(f"holds the error {result.value}")
            elif result.value is None and result.data_type == "n":
                cause = "holds a formula that was never calculated; open the workbook in Excel and save it"
                problems.append(Problem(cause, source, cell.row, cell.column_letter))
        for merged in sheet.merged_cells.ranges:  # a cell merged downwards speaks for each row it covers
            for row in rows[merged.min_row : merged.max_row]:
                row[merged.min_col - 1] = rows[merged.min_row - 1][merged.min_col - 1]
        sheets[sheet.title] = make_sheet(source, enumerate(rows, 1))
    if problems:
        raise InputError(problems)
    return sheets


class Fault(ValueError):
    """Stands in a cell for an Excel error such as #N/A, and is raised if that cell is read."""


def load_book(file: IO[bytes], **options: bool) -> Any:
    """An openpyxl workbook without its document properties, in which a bad date would make openpyxl refuse it."""
    from openpyxl.reader.excel import ExcelReader

    class CellsOnly(ExcelReader):
        def read_properties(self) -> None: ...
        def read_custom(self) -> None: ...

    with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which do not matter
        reader = CellsOnly(file, keep_links=False, **options)
        reader.read()
    return reader.wb


def _open(path: Path, content: bytes, *, values_only: bool) -> Any:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
        if unpacked <= MOST_BYTES:
            return load_book(io.BytesIO(content), data_only=values_only)
    except Exception as error:  # openpyxl lets zip, XML, key and type errors through
        raise refuse(path, f"is not a readable .xlsx workbook ({error})") from None
    raise refuse(path, f"is too large: it unpacks to {unpacked:,} bytes, and the limit is {MOST_BYTES:,}")


def workbook_bytes(tables: Mapping[str, Iterable[Sequence[Any]]], *, continue_sheets: bool = False) -> bytes:
    """A sheet per table, whose first row is the header. A table too long for one goes on in `name 2`."""
    import openpyxl
    from openpyxl.utils import get_column_letter

    book = openpyxl.Workbook(write_only=True)
    for name, table in tables.items():
        rows = iter(table)
        header = next(rows)
        for part, chunk in enumerate(_chunks(rows), 1):
            if part > 1 and not continue_sheets:
                raise InputError(f"{name} has more rows than a sheet can hold; save it as a folder instead")
            sheet = book.create_sheet(name if part == 1 else f"{name} {part}")
            sheet.freeze_panes = "A2"
            for place, title in enumerate(header, 1):
                sheet.column_dimensions[get_column_letter(place)].width = max(len(title), 14) + 2
            for row in (header, *chunk):
                sheet.append([_cell(sheet, value) for value in row])
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def _chunks(rows: Iterator[Sequence[Any]]) -> Iterator[list[Sequence[Any]]]:
    yield list(islice(rows, EXCEL_ROWS - 1))
    while chunk := list(islice(rows, EXCEL_ROWS - 1)):
        yield chunk


def _cell(sheet: Any, value: Any) -> Any:
    """Left to itself, openpyxl makes a formula of `=1+1`, and drops a number's 17th digit."""
    from openpyxl.cell import WriteOnlyCell

    if isinstance(value, str) and not value[:1].isalpha():
        cell = WriteOnlyCell(sheet, value)
        cell.data_type, cell.number_format = "s", "@"
        return cell
    if isinstance(value, float) and float(f"{value:.16g}") != value:
        cell = WriteOnlyCell(sheet, repr(value))
        cell.data_type = "n"
        return cell
    return value
