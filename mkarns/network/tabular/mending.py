"""Undo what a trip through pandas, R or a spreadsheet does to text. It takes the other tables to tell."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

from mkarns.errors import Problem, note
from mkarns.fields.rules import Cell, IdSet, Key, Text
from mkarns.network.tables import TABLES
from mkarns.network.tabular.drafts import Draft
from mkarns.sheets.sheets import NA
from mkarns.sheets.spellings import Spellings, respelling


def mend(drafts: Mapping[str, Draft]) -> None:
    _blank_ids(drafts)
    _blank_text(drafts)
    _whole_zones(drafts)
    _match_ids(drafts)


def _columns(drafts: Mapping[str, Draft]) -> Iterator[tuple[str, Draft, Cell]]:
    return ((name, draft, cell) for name, draft in drafts.items() for cell in TABLES[name].cells)


def _owners(table: str, cell: Cell) -> tuple[str, ...]:
    """The tables whose ids a column holds."""
    if isinstance(cell.rule, Key):
        offered = tuple(column.partition(".")[0] for column in cell.offers)
        return (table,) if cell.name == "id" else cell.refers or offered
    return cell.rule.refers if isinstance(cell.rule, IdSet) and cell.name != "modes" else ()


def _ids(drafts: Mapping[str, Draft], owners: tuple[str, ...]) -> dict[str, str]:
    """Each id of these tables, with its table."""
    return {row["id"]: name for name in owners if name in drafts for row in drafts[name].rows if "id" in row}


def _blank_ids(drafts: Mapping[str, Draft]) -> None:
    for table, draft, cell in _columns(drafts):
        holds_ids = isinstance(cell.rule, Key | IdSet) and cell.name != "modes"
        if not cell.required and holds_ids and NA not in _ids(drafts, _owners(table, cell)):
            for row in draft.rows:
                if row.get(cell.name) in (NA, {NA}):
                    row[cell.name], draft.has_na = None, True


def _blank_text(drafts: Mapping[str, Draft]) -> None:
    """One place may be called NA, and a zone may. They are blank where the study has other blanks like that."""
    is_usual = any(draft.has_na for draft in drafts.values())
    observed = [row.values() for row in drafts["observed"].rows] if "observed" in drafts else []
    for _, draft, cell in _columns(drafts):
        if type(cell.rule) is Text:
            rows = [row for row in draft.rows if row.get(cell.name) == NA and row.get("id") != NA]
            if cell.name == "zone":
                is_blank = is_usual and not any(NA in zones for zones in observed)
            else:
                is_blank = is_usual or len(rows) > 1
            for row in rows if is_blank else ():
                row[cell.name] = None


def _whole_zones(drafts: Mapping[str, Draft]) -> None:
    """pandas gives every whole number a decimal, in a column that has a blank."""
    counties = drafts["counties"].rows if "counties" in drafts else []
    zoned = [row for row in counties if row.get("zone")]
    if len(zoned) < len(counties) and all(re.fullmatch(r"[0-9]+\.0", row["zone"]) for row in zoned):
        for row in zoned:
            row["zone"] = row["zone"].removesuffix(".0")


def _match_ids(drafts: Mapping[str, Draft]) -> None:
    """Where just one id fits. Its own table's spelling is kept, unless another has more leading zeros."""
    uses: dict[tuple[str, str], list[tuple[Draft, dict[str, Any], str, str]]] = defaultdict(list)
    for table, draft, cell in _columns(drafts):
        if not (owner_of := _ids(drafts, _owners(table, cell))):
            continue
        known = Spellings(owner_of)
        joined = {end for row in draft.rows for end in row.values()} if table == "waterways" else set()
        for number, row in zip(draft.numbers, draft.rows, strict=True):
            value = row.get(cell.name) or ()
            try:
                for text in [value] if isinstance(value, str) else sorted(value):
                    name = text if text in owner_of else known.meant(text)
                    is_junction = name != text and name in joined and not text.isdigit()
                    if name in owner_of and not is_junction:
                        uses[owner_of[name], name].append((draft, row, cell.name, text))
            except ValueError as error:
                draft.problems.append(Problem(str(error), draft.source, number, cell.name))
                del row[cell.name]
    said: dict[str, str] = {}
    for (_, name), places in uses.items():
        kept = max((text for *_, text in places if text.isdigit()), key=len, default=_in_digits(name))
        for draft, row, field, text in places:
            if text != kept and field in row:
                row[field] = kept if isinstance(row[field], str) else row[field] - {text} | {kept}
                said |= {draft.source: words} if (words := respelling(text, kept)) else {}
    for source, words in said.items():
        note(f"{source}: {words}")


def _in_digits(name: str) -> str:
    """R writes 100000 as 1e+05."""
    return f"{float(name):.0f}" if re.fullmatch(r"[1-9](\.[0-9]{1,4})?e\+(0[5-9]|1[0-4])", name) else name
