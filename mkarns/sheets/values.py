"""Numbers, months and yes or no, as people write them."""

import csv
import re
from collections.abc import Iterable, Mapping
from decimal import Decimal, DecimalException
from functools import lru_cache
from typing import Any

from mkarns.errors import Problem
from mkarns.fields.rules import Choice, Flag, IdSet, Number, Rule
from mkarns.sheets.records import Records
from mkarns.sheets.sheets import NA, is_percentage

MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
_ANSWERS = {
    **dict.fromkeys(("yes", "y", "true", "t", "1", "1.0", "x"), True),
    **dict.fromkeys(("no", "n", "false", "f", "0", "0.0"), False),
}
_SPELLINGS = {
    mark: re.compile(rf"(\d*|[1-9]\d{{0,2}}([{group} '])\d{{3}}(\2\d{{3}})*)([{mark}]\d*)?(e[-+]?\d{{1,4}})?")
    for mark, group in (".,", ",.")
}
_LOOKALIKES = str.maketrans({"\u2212": "-", "\u00a0": " ", "\u202f": " ", "\u2009": " ", "\u2019": "'"})
_SIZES = {"k": 1e3, "m": 1e6, "b": 1e9}


@lru_cache(maxsize=2**16)
def readings(text: str) -> Mapping[str, float]:
    """What `text` means under each decimal mark, "." or ",", that it can be read with."""
    text = text.translate(_LOOKALIKES).lower()
    if re.fullmatch(r"[-+]?(nan|inf|infinity)", text):
        return dict.fromkeys(_SPELLINGS, float(text))
    if re.fullmatch(r"\$ *-|- *\$", text):  # zero, in a spreadsheet's accounting format
        return dict.fromkeys(_SPELLINGS, 0.0)
    bracketed = text.startswith("(") and text.endswith(")")
    parts = re.fullmatch(r"([-+]?) ?(\$?) *([-+]?)(.*?) *([%$]?)", text[1:-1] if bracketed else text)
    if parts is None or (parts[1] and parts[3]) or (parts[2] and parts[5]):
        return {}
    sign = -1 if bracketed or "-" in (parts[1], parts[3]) else 1
    found = {}
    for mark, spelling in _SPELLINGS.items():
        if spelling.fullmatch(parts[4]):
            digits = re.sub(rf"[^\de+\-{mark}]", "", parts[4]).replace(mark, ".")
            try:
                found[mark] = sign * float(Decimal(digits) / (100 if parts[5] == "%" else 1))
            except DecimalException:
                return {}
    return found


def parse_amount(text: str) -> float:
    """A number in a setting or on the command line: `6M`, `$1,200` or `0.01%`. The decimal mark is a point."""
    text = text.strip().replace("_", "")
    size = _SIZES.get(text[-1:].lower())
    if (value := readings(text[:-1].strip() if size else text).get(".")) is None:
        raise ValueError(f"{text!r} is not a number; write it like 1200, 6M or 0.01%")
    return float(Decimal(repr(value)) * Decimal(size or 1))


def require_dollars(rule: Number, cell: Any) -> None:
    if rule.refuses_percent and is_percentage(cell) and cell not in (0, "0"):
        raise ValueError("is a percentage; give it in dollars")


def parse_answer(cell: Any) -> bool:
    if cell is None:
        return False
    if (answer := _ANSWERS.get(str(cell).casefold())) is None:
        raise ValueError(f"{cell!r} is neither yes nor no")
    return answer


def parse_month(text: str) -> int | None:
    word = text.casefold().rstrip(".")
    return next(
        (number for number, month in enumerate(MONTHS, 1) if len(word) > 2 and month.startswith(word)), None
    )


def parse_text(cell: Any) -> str:
    if isinstance(cell, bool) or not isinstance(cell, str | int | float):
        raise ValueError(
            f"Excel holds this as {cell}, not as text; format the cell as text and type it again"
        )
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)


def parse_ids(text: str) -> list[str]:
    """Ids with semicolons between them, or the word `none`."""
    if text.casefold() == "none":
        return []
    try:
        return [
            name for name in next(csv.reader([text], delimiter=";", skipinitialspace=True)) if name.strip()
        ]
    except csv.Error:
        raise ValueError(f"{text!r} is not a list of ids; put semicolons between them") from None


def spell_ids(ids: Iterable[str]) -> str:
    """What `parse_ids` reads. An id that it might mistake gets quotes."""
    spelt = (
        '"{}"'.format(name.replace('"', '""')) if re.search('(?i)[;"\n]|^none$', name) else name
        for name in sorted(ids)
    )
    return "; ".join(spelt) or "none"


class CellReader:
    """Reads the cells of one table. `1,200` and `1.200` are read as the table's other numbers show."""

    def __init__(self, records: Records, rules: Mapping[str, Rule]) -> None:
        self._records, self._rules = records, rules
        self._marks = set(self._evidence())
        self.has_na = False

    def _evidence(self) -> Iterable[str]:
        for column in self._rules.keys() & self._records.columns:
            if isinstance(rule := self._rules[column], Number):
                for cell in {row[column] for _, row in self._records.rows if isinstance(row[column], str)}:
                    possible = readings(cell)
                    if len(possible) == 2 and rule.high <= 180:  # 34.291 is a latitude in only one way
                        possible = {
                            m: value for m, value in possible.items() if rule.low <= value <= rule.high
                        }
                    if len(possible) == 1:
                        yield from possible

    def read(self, number: int, row: Mapping[str, Any]) -> tuple[dict[str, Any], list[Problem]]:
        """A row's filled cells as plain values, and the faults of those that have none."""
        values, problems = {}, []
        for column, rule in self._rules.items():
            if (cell := row.get(column)) == NA and isinstance(rule, Number | Flag | Choice):
                self.has_na = True
            elif cell is not None:
                try:
                    values[column] = self._value(column, rule, cell)
                except ValueError as error:
                    problems.append(Problem(str(error), self._records.sheet.source, number, column))
        return values, problems

    def _value(self, column: str, rule: Rule, cell: Any) -> Any:
        if isinstance(cell, ValueError):
            raise cell
        if isinstance(rule, Number):
            require_dollars(rule, cell)
            if isinstance(cell, str):
                value = (parse_month(cell) if column == "period" else None) or self._number(cell)
                return int(value) if float(value).is_integer() and abs(value) < 1e16 else value
            return cell
        if isinstance(rule, Flag):
            return parse_answer(cell)
        if isinstance(rule, IdSet):
            return parse_ids(parse_text(cell))
        return parse_text(cell).casefold() if isinstance(rule, Choice) else parse_text(cell)

    def _number(self, text: str) -> float:
        possible = readings(text)
        if not possible:
            advice = "; write 0, or leave the cell blank" if text == "-" else ""
            raise ValueError(f"{text!r} is not a number{advice}")
        if len(possible) == 1 or repr(possible["."]) == repr(possible[","]):
            return next(iter(possible.values()))
        commas_separate = self._records.sheet.delimiter == ","
        if self._marks == {"."} or (not self._marks and (commas_separate or text.startswith("$"))):
            return possible["."]
        if self._marks == {","} and not (commas_separate and "." in text):
            return possible[","]
        low, high = sorted(possible.values(), key=abs)
        raise ValueError(
            f"{text!r} is ambiguous: it may be {low:g} or {high:.0f}, and the other numbers do not settle it; "
            "write it without a thousands separator, or with a fourth decimal"
        )
