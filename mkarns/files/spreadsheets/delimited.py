"""CSV files, in whatever encoding and with whatever separator they were saved."""

import codecs
import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import Any

from mkarns.disk import read_bytes, refuse
from mkarns.errors import InputError, Problem, note
from mkarns.sheets.sheets import HEADER_SEARCH_ROWS, Sheet, guard, header_match, make_sheet, unguard

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_QUOTED = '"[^"]*"'
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "cp932", "gbk"]


def marked_encoding(content: bytes) -> str | None:
    """The encoding that a file's first bytes show, if they show one."""
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    if encoding is None and b"\0" in content[:4]:
        return "utf-16-be" if content.index(b"\0") % 2 == 0 else "utf-16-le"
    return encoding


def read_text(path: Path) -> str:
    content = read_bytes(path)
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise refuse(
            path.name, "is a workbook, not a text file; save it as CSV, or as .xlsx where a workbook is taken"
        )
    encoding = marked_encoding(content)
    try:
        return content.decode(encoding or "utf-8").rstrip("\x1a")
    except UnicodeDecodeError:
        if encoding:
            raise refuse(path.name, f"is damaged: it starts as {encoding}, but does not go on so") from None
    return _decode_code_page(path, content)


def _decode_code_page(path: Path, content: bytes) -> str:
    from charset_normalizer import from_bytes

    # A few accents cannot tell code pages apart, so the Western one wins unless whole words are foreign.
    foreign = re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", content)
    match = from_bytes(content, cp_isolation=_CODE_PAGES).best() if foreign else None
    encoding = match.encoding if match else "cp1252"
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        raise refuse(path.name, "has an encoding that cannot be told; save it as CSV UTF-8") from None
    note(f"{path.name} is not UTF-8, and was read as {encoding}; if a name looks wrong, save it as CSV UTF-8")
    return text


def read_csv(path: Path, known: Sequence[str]) -> Sheet:
    """The file, split by the separator that shows most of the `known` columns."""
    return split_text(path, _without_na(read_text(path)), known)


def _without_na(text: str) -> str:
    """R's `write.csv` quotes all text, so there a bare NA is a blank, even where "NA" is an id."""
    if not text.startswith('"') or re.search(
        r"[^\W\d]", re.sub(rf"{_QUOTED}|NA|TRUE|FALSE|\de[-+]", "", text)
    ):
        return text
    return re.sub(rf"({_QUOTED})|\bNA\b", r"\1", text)


def split_text(path: Path, text: str, known: Sequence[str], *, strict: bool = True) -> Sheet:
    def columns_found(delimiter: str) -> int:
        top = (row for row in _split(path, text, delimiter, strict=False) if any(row[1]))
        return header_match(make_sheet(path.name, islice(top, HEADER_SEARCH_ROWS)), known)[0]

    delimiter = max(",;\t|", key=columns_found)
    return make_sheet(path.name, _split(path, text, delimiter, strict=strict), delimiter)


def _split(path: Path, text: str, delimiter: str, *, strict: bool) -> Iterator[tuple[int, list[str]]]:
    if strict:  # padding after a closing quote is harmless, but the strict reader refuses it
        text = re.sub(rf'(?<=[^"{re.escape(delimiter)}])" +(?={re.escape(delimiter)}|\r|\n|$)', '"', text)
    reader = csv.reader(
        io.StringIO(text, newline=None), delimiter=delimiter, strict=strict, skipinitialspace=True
    )
    number = 0
    try:
        for number, row in enumerate(reader, 1):
            yield number, [unguard(cell) for cell in row]
    except csv.Error as error:
        if strict:
            cause = f"is not valid CSV ({error}); look for a stray or unclosed quote"
            raise InputError([Problem(cause, path.name, number + 1)]) from None


def csv_bytes(rows: Iterable[Iterable[Any]]) -> bytes:
    """UTF-8. A file with more than ASCII gets a byte-order mark, without which Excel misreads it."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        [guard(cell) if isinstance(cell, str) else cell for cell in row] for row in rows
    )
    return text.getvalue().encode("utf-8" if text.getvalue().isascii() else "utf-8-sig")
