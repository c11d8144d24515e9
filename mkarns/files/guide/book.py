"""Write a study as a workbook with instructions, notes, lists, and every optional part ready to fill."""

import io
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import openpyxl
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Alignment
from openpyxl.utils import get_column_letter

from mkarns.disk import temporary_files
from mkarns.fields.rules import Cell, Flag, Number
from mkarns.files.guide.instructions import write_instructions
from mkarns.files.guide.lists import Lists
from mkarns.files.guide.looks import TEXT, fit_row, header, new_sheet, text
from mkarns.files.guide.notes import REMARKS_NOTE, SERVES_NOTE, Note, heading, note_on
from mkarns.files.saving import plain_value, write_files
from mkarns.files.spreadsheets.plain_sheets import EXCEL_ROWS, too_long
from mkarns.network.study import Study, fields_of
from mkarns.network.tables import FORMAT, SETTINGS, SETTINGS_SHEET, STUDY_FORMAT, TABLES, is_required
from mkarns.network.tabular.drafts import MAY_STAY_EMPTY
from mkarns.network.tabular.writing import Column, columns_of, mode_columns

_NARROWEST, _WIDEST = 18, 70
_SETTINGS_COLUMNS = {
    "key": (20, Note("The setting's name.", "none, text", None)),
    "value": (
        26,
        Note("Its value. Leave an optional one blank for its default.", "as the next column says", None),
    ),
    "# unit": (26, Note("The setting's unit. This column is not read.", "none, text", "blank")),
    "# needed?": (34, Note("Whether it must be given. This column is not read.", "none, text", "blank")),
    "# meaning": (70, Note("What the setting means. This column is not read.", "none, text", "blank")),
}


@temporary_files()
def save_with_guide(study: Study, path: Path) -> Path:
    """`load` gives the study back equal. The format is the latest, so that whatever is filled in is read."""
    tables = {
        table.name: columns_of(table, getattr(study, table.name), mode_columns(study, table.name))
        for table in sorted(TABLES.values(), key=lambda table: table.optional)
    }
    for name in tables:
        if len(getattr(study, name)) >= EXCEL_ROWS:
            raise too_long(name)
    book, lists = openpyxl.Workbook(write_only=True), Lists(tables)
    write_instructions(book, [SETTINGS_SHEET, *tables])
    _write_settings(book, study)
    for name, columns in tables.items():
        _write_table(book, study, name, columns, lists)
    lists.write(book)
    book.save(content := io.BytesIO())
    write_files({path: content.getvalue()}, [], overwrite=False)
    return path


def _write_settings(book: Any, study: Study) -> None:
    widths = [width for width, _ in _SETTINGS_COLUMNS.values()]
    sheet = new_sheet(book, SETTINGS_SHEET, widths, required=True)
    _write_header(sheet, {title: note for title, (_, note) in _SETTINGS_COLUMNS.items()}, widths)
    values = fields_of(study) | {"format": STUDY_FORMAT}
    for number, cell in enumerate([*SETTINGS, FORMAT], 2):
        note = note_on(cell)
        value = _cell(sheet, cell, values[cell.name])
        value.alignment = Alignment(horizontal="left", vertical="top", wrap_text=True)
        about = [note.unit, note.need, note.meaning]
        fit_row(sheet, number, [cell.name, str(value.value), *about], widths)
        key = header(sheet, cell.name, str(note), required=cell.required)
        sheet.append([key, value, *(text(sheet, words, wrap=True) for words in about)])


def _write_table(book: Any, study: Study, name: str, columns: Mapping[str, Column], lists: Lists) -> None:
    required = is_required(TABLES[name], has_shipments=bool(study.shipments))
    modes, notes, widths = mode_columns(study, name), {}, []
    for title, (cell, values) in columns.items():
        note = SERVES_NOTE if title in modes else note_on(cell)
        notes[heading(title, cell, note)] = note
        longest = max(len(str(value)) for value in (title, *values))
        widths.append(min(max(longest + 3, _NARROWEST), _WIDEST))
    if not required and not getattr(study, name):
        notes[MAY_STAY_EMPTY] = REMARKS_NOTE
        widths.append(len(MAY_STAY_EMPTY) + 3)
    sheet = new_sheet(book, name, widths, required=required)
    for place, column in enumerate(columns.values(), 1):
        letter = get_column_letter(place)
        if not isinstance(column.cell.rule, Number | Flag):
            sheet.column_dimensions[letter].number_format = TEXT
        if validation := lists.validation(column.cell):
            validation.add(f"{letter}2:{letter}{EXCEL_ROWS}")
            sheet.data_validations.append(validation)
    _write_header(sheet, notes, widths)
    kinds = [column.cell for column in columns.values()]
    for row in zip(*(column.values for column in columns.values()), strict=True):
        sheet.append([_cell(sheet, cell, value) for cell, value in zip(kinds, row, strict=True)])


def _write_header(sheet: Any, notes: Mapping[str, Note], widths: list[int]) -> None:
    sheet.freeze_panes, sheet.print_title_rows = "A2", "1:1"
    fit_row(sheet, 1, list(notes), widths)
    sheet.append(
        [header(sheet, title, str(note), required=note.blank is None) for title, note in notes.items()]
    )


def _cell(sheet: Any, cell: Cell, value: Any) -> Any:
    """LibreOffice saves 15 digits of a number, so one that needs more is written as text."""
    value = plain_value(value)
    if not isinstance(cell.rule, Number | Flag):
        return text(sheet, value, wrap=len(value or "") > _WIDEST)
    if isinstance(value, float) and float(f"{value:.15g}") != value:
        exact = WriteOnlyCell(sheet, repr(value))
        exact.alignment = Alignment(horizontal="right")
        return exact
    return WriteOnlyCell(sheet, value)
