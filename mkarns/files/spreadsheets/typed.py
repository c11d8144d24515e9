"""Read named columns of any table, with the same care as a study's."""

from collections.abc import Collection, Mapping, Sequence
from pathlib import Path

import pandas as pd

from mkarns.errors import InputError, Problem
from mkarns.fields.rules import Rule
from mkarns.fields.units import Unit
from mkarns.files.spreadsheets.workbooks import read_sheet
from mkarns.sheets.records import read_records
from mkarns.sheets.sheets import Sheet
from mkarns.sheets.values import CellReader


def read_typed(
    path: Path,
    rules: Mapping[str, Rule],
    may_be_blank: Collection[str] = (),
    optional: Sequence[str] = (),
    *,
    units: Mapping[str, Unit] | None = None,
    title: str = "",
) -> pd.DataFrame:
    """The columns, indexed by row number. Other columns are ignored. Raises with every fault at once.

    `title` is the sheet to take, if several of a workbook have the columns.
    """
    return typed_sheet(read_sheet(path, list(rules), title), rules, may_be_blank, optional, units)


def typed_sheet(
    sheet: Sheet,
    rules: Mapping[str, Rule],
    may_be_blank: Collection[str] = (),
    optional: Sequence[str] = (),
    units: Mapping[str, Unit] | None = None,
) -> pd.DataFrame:
    required = [column for column in rules if column not in optional]
    records = read_records(sheet, required, optional, ignore_others=True, units=units)
    reader, rows, problems = CellReader(records, rules), {}, list(records.problems)
    for number, row in records.rows:
        rows[number], faults = reader.read(number, row)
        excused = {*may_be_blank, *(fault.column for fault in faults)}
        for column, rule in rules.items():
            try:
                if column in rows[number]:
                    rows[number][column] = rule.clean(rows[number][column])
                elif column in required and column not in excused:
                    raise ValueError("is missing")
            except ValueError as error:
                faults.append(Problem(str(error), records.sheet.source, number, column))
        problems += faults
    if problems:
        raise InputError(problems)
    return pd.DataFrame(list(rows.values()), index=list(rows), columns=list(rules))
