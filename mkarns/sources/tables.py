"""A large public table: its header from a glance at the file, and then its rows as a stream."""

import csv
import io
import re
import warnings
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd
from attrs import frozen

from mkarns.disk import refuse
from mkarns.errors import InputError, Problem, note
from mkarns.files.spreadsheets.delimited import marked_encoding, read_csv, split_text
from mkarns.files.spreadsheets.merges import merged_sheet
from mkarns.files.spreadsheets.workbooks import is_workbook, may_lack_results, open_book, read_workbook
from mkarns.sheets.sheets import HEADER_SEARCH_ROWS, Fault, Sheet, header_match, make_sheet, plain
from mkarns.sheets.values import readings

DAMAGED = "is cut short or damaged; download it again, or move it out of the folder"
_GLANCE_BYTES = 1 << 16
_CHUNK_ROWS = 250_000
_MOST_FAULTS = 10
_LONGEST_NAME = 100
_OTHER_TITLES = {
    r"^thousandtonsin(?=\d{4}$)": "tons",
    r"^milliontonmilesin(?=\d{4}$)": "tmiles",
    "^factype$": "facilitytype",
}


@frozen
class Table:
    """A text file, a `member` of a zip file, or a `sheet` of a workbook. `top` is its first rows.

    Columns go by their plain names, such as tons2017.
    """

    path: Path
    top: Sheet
    start: int  # the header's place in `top`
    member: str | None = None
    sheet: str | None = None
    encoding: str = "utf-8"

    @property
    def name(self) -> str:
        return self.top.source

    @property
    def header(self) -> Sequence[Any]:
        return self.top.rows[self.start][1] if self.top.rows else []

    @property
    def columns(self) -> list[str]:
        """There are none in prose that only mentions their names."""
        is_prose = any(len(str(cell)) > _LONGEST_NAME or "`" in str(cell) for cell in self.header)
        return [] if is_prose else [column_name(cell) for cell in self.header]

    def has(self, *columns: str) -> bool:
        return set(columns) <= set(self.columns)

    def chunks(self, columns: Sequence[str]) -> Iterator[pd.DataFrame]:
        """Some columns, a part at a time, indexed by row number. Blank rows are left out."""
        for name in columns:
            if self.columns.count(name) > 1:
                raise refuse(self.name, f"has the column {self.header[self.columns.index(name)]} twice")
        return self.chunks_at([self.columns.index(name) for name in columns], columns)

    def chunks_at(self, places: list[int], columns: Sequence[str]) -> Iterator[pd.DataFrame]:
        """The same for the columns at some `places`, counted from 0."""
        first = self.top.rows[self.start][0] + 1
        try:
            if self.sheet and may_lack_results(self.path):
                self._require_results(places, first)
            for part in self._sheet(first) if self.sheet else self._text(places, first):
                part = part.reindex(columns=places).set_axis(list(columns), axis=1).dropna(how="all")
                yield part.set_axis(part.index + first)
        except (OSError, EOFError, zipfile.BadZipFile, zlib.error, pd.errors.ParserError) as error:
            raise refuse(self.name, f"{DAMAGED} ({error})") from None

    def whole(self) -> Sheet:
        """All of a small table, to be read with the same care as a study's."""
        if self.sheet is not None:
            return read_workbook(self.path)[self.sheet]
        if self.member is None:
            return read_csv(self.path, self.columns)
        with _opened(self.path, self.member) as file:
            return split_text(self.path, file.read().decode(self.encoding, "replace"), self.columns)

    def codes(self, cells: "pd.Series[Any]") -> "pd.Series[float]":
        """A column of numbers that may have their labels after them, as in 011-Birmingham AL."""
        if cells.dtype.kind not in "iuf":
            labelled = {cell: re.match(r"\s*(\d+)-\D", str(cell)) for cell in cells.dropna().unique()}
            cells = cells.map({cell: match[1] if match else cell for cell, match in labelled.items()})
        return self.numbers(cells)

    def numbers(self, cells: "pd.Series[Any]") -> "pd.Series[float]":
        """A column as numbers, with NaN for a blank. Other text is an error."""
        if cells.dtype.kind in "iuf":
            return cells.astype(float)
        mark, filled = self._decimal_mark(), cells.dropna().unique()
        read = {
            cell: readings(str(cell).strip()).get(mark if isinstance(cell, str) else ".") for cell in filled
        }
        values = cells.map(read).astype(float)
        blank = cells.isna() | (cells.astype(str).str.strip() == "")
        self.require(cells, values.notna() | blank, "is not a number")
        return values

    def require(self, cells: "pd.Series[Any]", fine: "pd.Series[bool]", cause: str) -> None:
        """Raise for the first few cells that are not fine."""
        column = str(dict(zip(self.columns, self.header, strict=True)).get(str(cells.name), cells.name))
        bad = cells[~fine].head(_MOST_FAULTS)
        shown = [
            "a blank" if pd.isna(cell) else f"{cell:g}" if isinstance(cell, float) else repr(cell)
            for cell in bad.tolist()
        ]
        if shown:
            rows = zip(shown, bad.index, strict=True)
            raise InputError(Problem(f"{cell} {cause}", self.name, int(row), column) for cell, row in rows)

    def _decimal_mark(self) -> str:
        cells = [cell for _, row in self.top.rows[self.start + 1 :] for cell in row if isinstance(cell, str)]
        return "," if any(readings(cell).keys() == {","} for cell in cells) else "."

    def _require_results(self, places: list[int], first: int) -> None:
        """calamine gives 0 or a blank for a formula that was never calculated."""
        faults = [
            Problem(str(row[place]), self.name, number, str(self.header[place]))
            for number, row in self.whole().rows
            for place in places
            if number >= first and place < len(row) and isinstance(row[place], Fault)
        ]
        if faults:
            raise InputError(faults[:_MOST_FAULTS])

    def _sheet(self, first: int) -> Iterator[pd.DataFrame]:
        from python_calamine import CalamineError, CalamineWorkbook  # ten times as fast as openpyxl

        try:
            with self.path.open("rb") as file:
                book = CalamineWorkbook.from_filelike(file)
                sheet = book.get_sheet_by_name(str(self.sheet), load_merged_cells=True)
                cells, merges = sheet.to_python(skip_empty_area=False), sheet.merged_cell_ranges
        except CalamineError as error:
            raise OSError(error) from None
        rows: dict[int, Sequence[Any]] = dict(enumerate(cells, 1))
        if merges:
            spots = {(number, at): cell for number, row in rows.items() for at, cell in enumerate(row)}
            ends = [((top + 1, left), (bottom + 1, right)) for (top, left), (bottom, right) in merges]
            rows = dict(merged_sheet(self.name, spots, ends).rows)
        body = pd.DataFrame([rows.get(number, []) for number in range(first, len(cells) + 1)], dtype=object)
        yield body.where(body != "").infer_objects()

    def _text(self, places: list[int], first: int) -> Iterator[pd.DataFrame]:
        if self.member is None:  # a zip file has checksums
            self._require_whole()
        with (
            _opened(self.path, self.member) as file,
            io.TextIOWrapper(file, self.encoding, "replace") as text,
        ):
            yield from pd.read_csv(
                text,
                sep=str(self.top.delimiter),
                decimal=self._decimal_mark() if self.top.delimiter != "," else ".",
                names=np.arange(len(self.header)).tolist(),
                index_col=False,
                usecols=places,
                skiprows=first - 1,
                skip_blank_lines=False,
                skipinitialspace=True,
                keep_default_na=False,
                na_values=[""],
                chunksize=_CHUNK_ROWS,
                low_memory=False,
            )

    def _require_whole(self) -> None:
        """A download that broke off ends in the middle of a row."""
        if not self.encoding.startswith("utf-8"):
            return
        with self.path.open("rb") as file:
            file.seek(max(self.path.stat().st_size - _GLANCE_BYTES, 0))
            last = file.read().decode(errors="replace").replace("\r", "\n").rpartition("\n")[2].rstrip("\x1a")
        if not last.strip():
            return
        cells = len(next(csv.reader([last.replace("\0", " ")], delimiter=str(self.top.delimiter))))
        if cells < (wanted := max(n for n, name in enumerate(self.header, 1) if name is not None)):
            raise refuse(self.name, f"{DAMAGED} (its last row has {cells} of {wanted} cells)")
        note(f"{self.name} does not end with a line break; if its download broke off, rows are missing")


def as_text(cells: "pd.Series[Any]") -> "pd.Series[str]":
    """A blank is empty text."""
    return cells.astype(str).str.strip().where(cells.notna(), "")


def column_name(title: object) -> str:
    """FAF's tabulation tool and the docks layer at BTS have other titles for columns that we know."""
    name = plain(title)
    for pattern, usual in _OTHER_TITLES.items():
        name = re.sub(pattern, usual, name)
    return name


def glance(path: Path, known: Sequence[str]) -> list[Table]:
    """The tables in a file, each with the header that shows most of the `known` columns."""

    def table(top: Sheet, **where: Any) -> Table:
        return Table(path, top, header_match(top, known)[1], **where)

    def text(member: str | None) -> Table:
        with _opened(path, member) as file:
            start = file.read(_GLANCE_BYTES)
        encoding, name = marked_encoding(start) or "utf-8", f"{path.name}, {member}" if member else path.name
        top = split_text(path, start.decode(encoding, "replace").replace("\0", ""), known, strict=False)
        rows = top.rows[: -1 if len(start) == _GLANCE_BYTES else None]
        return table(Sheet(name, rows, top.delimiter), member=member, encoding=encoding)

    try:
        with path.open("rb") as file:
            if not (file.read(4) == b"PK\x03\x04" or is_workbook(path) or path.suffix.lower() == ".zip"):
                return [text(None)]
            members = zipfile.ZipFile(file).namelist()
            if "xl/workbook.xml" in members:
                sheets = open_book(file).wb.worksheets
                return [table(_top_of(path, sheet, len(sheets)), sheet=sheet.title) for sheet in sheets]
        return [text(name) for name in members if name.lower().endswith((".csv", ".txt"))]
    except Exception as error:  # damage to a zip file surfaces as many kinds of error
        cause = f"cannot be read: {error.strerror}" if isinstance(error, OSError) else f"{DAMAGED} ({error})"
        raise refuse(path, cause) from None


def _top_of(path: Path, sheet: Any, sheets: int) -> Sheet:
    sheet.reset_dimensions()  # some programs write a wrong size
    rows = enumerate(sheet.iter_rows(max_row=HEADER_SEARCH_ROWS, values_only=True), 1)
    with warnings.catch_warnings(action="ignore"):  # about slicers and other extensions, which do not matter
        return make_sheet(f"{path.name}, sheet {sheet.title}" if sheets > 1 else path.name, rows)


@contextmanager
def _opened(path: Path, member: str | None) -> Iterator[IO[bytes]]:
    if member is None:
        with path.open("rb") as file:
            yield file
    else:
        with zipfile.ZipFile(path) as archive, archive.open(member) as packed:
            yield packed
