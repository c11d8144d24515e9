"""What a report and an appraisal's workbook carry: the results that they show, and a digest that tells an edit."""

import io
import json
import re
import zipfile
import zlib
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from mkarns.disk import MOST_BYTES
from mkarns.files.manifest import digest
from mkarns.results.result import Result

REPORT_FILE, APPRAISAL_FILE = "report.html", "appraisal.xlsx"
REPORT_MARK = b'<meta name="generator" content="mkarns">'
_PAGE_STAMP = re.compile(rb'<meta name="mkarns-results" content="([0-9a-f ]*)" data-page="([0-9a-f]+)">')
_PROPERTIES = "docProps/custom.xml"
_SEAL, _SHOWN, _BLANK = "mkarns appraisal", "mkarns result", "0" * 64


class Stamp(NamedTuple):
    """`results` is None in a file from a release that did not record them."""

    results: set[str] | None
    is_edited: bool


def stamp_of(result: Result) -> str:
    """What tells one run from another, and is the same after saving and loading."""
    figures = [result.study.fingerprint, result.strategy, float(result.objective), float(result.seconds)]
    return digest(json.dumps(figures).encode())[:12]


def stamped(page: bytes, results: Iterable[Result]) -> bytes:
    stamp = f'<meta name="mkarns-results" content="{" ".join(map(stamp_of, results))}" data-page="{digest(page)}">'
    return page.replace(REPORT_MARK, REPORT_MARK + stamp.encode(), 1)


def page_stamp(path: Path) -> Stamp | None:
    """None unless it is a report."""
    with suppress(OSError):
        if REPORT_MARK in (page := path.read_bytes())[:1000]:
            if not (found := _PAGE_STAMP.search(page)):
                return Stamp(None, False)
            is_edited = found[2].decode() != digest(page.replace(found[0], b"", 1))
            return Stamp(set(found[1].decode().split()), is_edited)
    return None


def workbook_properties(result: Result) -> dict[str, str]:
    """The custom properties to give a workbook, before it is `sealed`."""
    return {_SEAL: _BLANK, _SHOWN: stamp_of(result)}


def sealed(workbook: io.BytesIO) -> bytes:
    """With a digest of all its other parts among its properties."""
    content = io.BytesIO()
    with zipfile.ZipFile(workbook) as source, zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as target:
        for name in source.namelist():
            part = source.read(name)
            target.writestr(
                name, part.replace(_BLANK.encode(), _seal(source)) if name == _PROPERTIES else part
            )
    return content.getvalue()


def workbook_stamp(path: Path) -> Stamp | None:
    """None unless it is an appraisal."""
    unreadable = (OSError, zipfile.BadZipFile, zlib.error, KeyError, EOFError, RuntimeError)
    with suppress(*unreadable), zipfile.ZipFile(path) as archive:
        is_small = sum(member.file_size for member in archive.infolist()) <= MOST_BYTES
        if is_small and f'"{_SEAL}"'.encode() in (properties := archive.read(_PROPERTIES)):
            shown = re.search(rf'"{_SHOWN}"><[^>]*>(\w+)'.encode(), properties)
            return Stamp({shown[1].decode()} if shown else None, _seal(archive) not in properties)
    return None


def _seal(archive: zipfile.ZipFile) -> bytes:
    parts = (name.encode() + archive.read(name) for name in sorted(archive.namelist()) if name != _PROPERTIES)
    return digest(b"".join(parts)).encode()
