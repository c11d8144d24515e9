"""Reading Excel workbooks."""

import io
import re
import warnings
import zipfile
from collections.abc import Sequence
from pathlib import Path
from typing import IO, Any

from mkarns.disk import MOST_BYTES, read_bytes, refuse
from mkarns.errors import note
from mkarns.files.delimited import read_csv
from mkarns.files.merges import merged_sheet
from mkarns.sheets.sheets import Sheet, header_match, plain


def is_workbook(path: Path) -> bool:
    return path.suffix.lower() in (".xlsx", ".xlsm")


def read_sheet(path: Path, known: Sequence[str], title: str = "") -> Sheet:
    """A CSV file, or the sheet of a workbook that shows most of the `known` columns. `title` settles a tie."""
    if not is_workbook(path):
        return read_csv(path, known)
    if not (sheets := read_workbook(path)):
        raise refuse(path, "has no sheet of cells")
    scores = {name: (header_match(sheets[name], known)[0], plain(name) == title) for name in sheets}
    best, *others = [name for name, score in scores.items() if score == max(scores.values())]
    if others and scores[best][0]:
        note(f"{path.name}: read the sheet {best}, and not {', '.join(others)}, with the same columns")
    return sheets[best]


def read_workbook(path: Path) -> dict[str, Sheet]:
    from mkarns.files.worksheets import RECALCULATE, read_cells

    content = io.BytesIO(read_bytes(path))
    try:
        with zipfile.ZipFile(content) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
            is_waiting = unpacked <= MOST_BYTES and _awaits_calculation(archive)
            keeps_zeros = unpacked <= MOST_BYTES and _has_mark(archive, "app.xml", rb"LibreOffice")
        with warnings.catch_warnings(action="ignore"):  # about extensions, and dates that become errors
            sheets = load_book(content, read_only=True).worksheets if unpacked <= MOST_BYTES else ()
            cells = {sheet.title: read_cells(sheet, is_waiting) for sheet in sheets}
    except Exception as error:  # openpyxl lets zip, XML, key and type errors through
        raise refuse(path, f"is not a readable .xlsx workbook ({error})") from None
    if unpacked > MOST_BYTES:
        raise refuse(path, f"is too large: it unpacks to {unpacked:,} bytes, and the limit is {MOST_BYTES:,}")
    if is_waiting and (stale := [title for title in cells if cells[title].results]):
        found = f"a script stored the results of the formulas in {', '.join(stale)}, and they were read as they stand"
        note(f"{path.name}: {found}; to have them calculated, {RECALCULATE}")
    # LibreOffice saves a script's zeros as if it had calculated them.
    elif keeps_zeros and (stale := [title for title in cells if cells[title].results == {0}]):
        note(
            f"{path.name}: every formula in {', '.join(stale)} gives 0; if they were never calculated, {RECALCULATE}"
        )
    return {
        title: merged_sheet(f"{path.name}, sheet {title}", one.values, one.merges)
        for title, one in cells.items()
    }


def may_lack_results(path: Path) -> bool:
    """Whether a workbook has formulas that no spreadsheet has calculated. Only `read_workbook` tells their cells."""
    with zipfile.ZipFile(path) as archive:
        sheets = (name for name in archive.namelist() if name.startswith("xl/worksheets/"))
        return _awaits_calculation(archive) and any(
            re.search(rb"<(\w+:)?f[ >]", archive.read(name)) for name in sheets
        )


def _awaits_calculation(archive: zipfile.ZipFile) -> bool:
    """A spreadsheet drops these marks when it saves. openpyxl reports the first even where it is absent."""
    return _has_mark(
        archive, "workbook.xml", rb"""\b(fullCalcOnLoad=["'](1|true)|calcOnSave=["'](0|false))"""
    )


def _has_mark(archive: zipfile.ZipFile, part: str, mark: bytes) -> bool:
    return any(
        re.search(mark, archive.read(name)) for name in archive.namelist() if name.endswith(f"/{part}")
    )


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
