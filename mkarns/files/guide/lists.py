"""Drop-down lists. Those of ids are formulas over the ids' own sheets, so they follow what is typed there.

A list must be one range. So a hidden sheet puts the ids of several tables one below the other.
"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import zip_longest
from typing import Any

from openpyxl.utils import get_column_letter
from openpyxl.workbook.defined_name import DefinedName
from openpyxl.worksheet.datavalidation import DataValidation

from mkarns.fields.rules import Cell, Choice, Flag
from mkarns.network.tables import TABLES
from mkarns.network.tabular.marks import LISTS_TITLE
from mkarns.network.tabular.writing import Column

LISTS_SHEET = "lists"
SPARE_ROWS = 1000  # for new ids in a list of several tables, and for blank rows among any table's ids
_FIRST_ROW = 3  # of the hidden sheet, below its title and its header

Source = tuple[str, str]
"""A table, and the title of one of its columns."""


class Lists:
    """Gives each column its list, and then writes what those lists need."""

    def __init__(self, tables: Mapping[str, Mapping[str, Column]]) -> None:
        self._tables = tables
        self._named: dict[str, Sequence[Source]] = {}

    def validation(self, cell: Cell) -> DataValidation | None:
        if isinstance(rule := cell.rule, Choice | Flag):
            words = rule.words if isinstance(rule, Choice) else ("yes", "no")
            return _drop_down(f'"{",".join(words)}"', f"Choose one of: {', '.join(words)}.")
        if cell.refers:
            name = self._name([(other, TABLES[other].column("id")) for other in cell.refers])
            return _drop_down(name, f"This id is not in {' or '.join(cell.refers)}. Add it there too.")
        offer = [(table, title) for table, _, title in (column.partition(".") for column in cell.offers)]
        return _drop_down(self._name(offer), None) if offer else None

    def write(self, book: Any) -> None:
        sources = list(dict.fromkeys(source for used in self._named.values() for source in used))
        counts = {source: f"$B${row}" for row, source in enumerate(sources, _FIRST_ROW)}
        columns = [
            ["sheet", *(table for table, _ in sources)],
            ["rows", *(_rows_in(self._range(source)) for source in sources)],
        ]
        for name, used in self._named.items():
            if len(used) == 1:
                start = f"INDEX({self._range(used[0])},2)"
            else:
                columns.append([name, *self._joined(used, counts)])
                start = f"{LISTS_SHEET}!${get_column_letter(len(columns))}${_FIRST_ROW}"
            height = "+".join(f"{LISTS_SHEET}!{counts[source]}" for source in used)
            book.defined_names[name] = DefinedName(name, attr_text=f"OFFSET({start},0,0,MAX(1,{height}),1)")
        sheet = book.create_sheet(LISTS_SHEET)
        sheet.sheet_state = "hidden"
        for row in ([LISTS_TITLE], *zip_longest(*columns)):
            sheet.append(row)

    def _name(self, sources: Sequence[Source]) -> str:
        name = "_or_".join(title for _, title in sources) + "_ids"
        self._named[name] = sources
        return name

    def _range(self, source: Source) -> str:
        """A whole column, which outlives any insertion or deletion of rows."""
        table, title = source
        letter = get_column_letter(list(self._tables[table]).index(title) + 1)
        return f"{table}!${letter}:${letter}"

    def _joined(self, sources: Sequence[Source], counts: Mapping[Source, str]) -> Iterator[str]:
        present = sum(len(self._tables[table][title].values) for table, title in sources)
        for place in range(1, present + SPARE_ROWS + 1):
            formula = '""'
            for number, source in reversed(list(enumerate(sources))):
                before = [counts[earlier] for earlier in sources[:number]]
                row = "-".join([str(place + 1), *before])
                last = "+".join([*before, counts[source]])
                formula = f"IF({place}<={last},INDEX({self._range(source)},{row}),{formula})"
            yield f'={formula}&""'


def _rows_in(column: str) -> str:
    """The rows from below the header to the last filled cell, or 0 if the sheet was deleted."""
    near = f"OFFSET({column},0,0,COUNTA({column})+{SPARE_ROWS},1)"
    return f'=IF(ISREF({column}),SUMPRODUCT(MAX(({near}<>"")*ROW({near})))-1,0)'


def _drop_down(formula: str, complaint: str | None) -> DataValidation:
    """It only warns, since an id may be typed before its own row is, and `TRUE` is read as yes."""
    return DataValidation(
        type="list",
        formula1=formula,
        allow_blank=True,
        showErrorMessage=complaint is not None,
        errorStyle="warning",
        errorTitle="Not in the list",
        error=complaint,
    )
