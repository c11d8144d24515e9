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
from mkarns.files.spreadsheets.delimited import read_csv
from mkarns.files.spreadsheets.merges import merged_sheet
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
    from mkarns.files.spreadsheets.worksheets import RECALCULATE, read_cells

    content = io.BytesIO(read_bytes(path))
    try:
        with zipfile.ZipFile(content) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
            is_small = unpacked <= MOST_BYTES
            is_waiting = is_small and _awaits_calculation(archive)
            keeps_zeros = is_small and _has_mark(archive, "app.xml", rb"LibreOffice")
        cells = dict(read_cells(open_book(content), is_waiting)) if is_small else {}
    except Exception as error:  # openpyxl lets zip, XML, key and type errors through
        raise refuse(path, f"is not a readable .xlsx workbook ({error})") from None
    if not is_small:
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
    parts = (name for name in archive.namelist() if name.endswith(f"/{part}"))
    return any(re.search(mark, archive.read(name)) for name in parts)


def open_book(file: IO[bytes]) -> Any:
    """openpyxl's reader, with the workbook in `wb`. It skips the document's properties, since it refuses a bad date."""
    from openpyxl.reader.excel import ExcelReader

    class CellsOnly(ExcelReader):
        def read_properties(self) -> None: ...
        def read_custom(self) -> None: ...

    with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which do not matter
        reader = CellsOnly(file, read_only=True, data_only=True, keep_links=False)
        reader.read()
    return reader
