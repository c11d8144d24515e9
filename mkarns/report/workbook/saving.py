"""Writing the workbook, and never over anyone's work."""

from __future__ import annotations

import io
from pathlib import Path
from typing import Any

import xlsxwriter  # type: ignore[import-untyped]

from mkarns.disk import AnyPath, refuse, require_writable, writing
from mkarns.disk.folders import replace_files
from mkarns.errors import InputError
from mkarns.files.stamps import APPRAISAL_FILE, sealed, workbook_properties, workbook_stamp
from mkarns.proposal.case import PortCase
from mkarns.report.workbook import case, details, lives, paths, totals, years
from mkarns.results.appraisal import Appraisal

_OTHER_FORMATS = (".xls", ".xlsm", ".ods", ".csv", ".json", ".html", ".pdf")


def save_appraisal(appraisal: Appraisal | PortCase, path: AnyPath) -> Path:
    """Write a workbook whose totals are live formulas. A path that does not end in .xlsx is its folder.

    It replaces only an earlier appraisal that nobody has edited.
    """
    if not isinstance(appraisal, Appraisal | PortCase):
        raise InputError(f"expected what mkarns.appraise gives, or mkarns.weigh, not {appraisal!r}")
    file, content = require_room(path), io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        if isinstance(appraisal, PortCase):
            result = appraisal.results[appraisal.project]
            case.write(book, appraisal)
        else:
            result = appraisal.result
            _write(book, appraisal)
        for name, value in workbook_properties(result).items():
            book.set_custom_property(name, value)
    replace_files({file: sealed(content)})
    return file


def _write(book: Any, appraisal: Appraisal) -> None:
    for write in (totals.write, years.write, paths.write, details.plan, lives.write, details.shortfall):
        write(book, appraisal)
    for by in ("county", "commodity"):
        details.gains(book, appraisal, by)
    details.both_ends(book, appraisal)
    details.notes(book, appraisal)


def require_room(path: AnyPath) -> Path:
    """The file that `save_appraisal` would write. Raises what that would."""
    given = Path(path)
    with writing(given):
        if given.suffix.lower() in _OTHER_FORMATS and not given.is_dir():
            raise refuse(
                given, "an appraisal is written as a workbook; give a name that ends in .xlsx, or a folder"
            )
        file = given if given.suffix.lower() == ".xlsx" and not given.is_dir() else given / APPRAISAL_FILE
        require_writable(file.parent)
        if file.exists() and ((stamp := workbook_stamp(file)) is None or stamp.is_edited):
            raise refuse(
                file, "exists, and is not an appraisal as mkarns wrote it; move it, or choose another name"
            )
    return file
