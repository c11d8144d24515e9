"""Supply and demand, or shipments, from a county-to-county tonnage table."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from itertools import starmap
from pathlib import Path
from typing import Any

import pandas as pd

from mkarns.disk import AnyPath
from mkarns.errors import InputError, Problem, note, suggester, suggestion
from mkarns.fields.rules import Key, Number, Rule, checked
from mkarns.fields.units import YEARS_TONS, names_another_unit
from mkarns.files.importers.arguments import by_name, ids
from mkarns.files.spreadsheets.typed import read_typed
from mkarns.network.objects import Demand, Shipment, Supply
from mkarns.sheets.spellings import Spellings, respelling

_COLUMNS = ("origin", "destination", "commodity", "tons")


def import_tonnage(
    path: AnyPath,
    *,
    periods: int = 12,
    groups: Mapping[str, str] | AnyPath | None = None,
    counties: Iterable[str] | None = None,
    columns: Mapping[str, str] | None = None,
    pairs: bool = False,
) -> dict[str, list[Any]]:
    """The tables `supply` and `demand`: the tons that leave and reach each county, spread evenly over `periods`.

    groups: each of the file's commodities with the study's, as a mapping or a table of `commodity` and `group`.
    counties: the study's own. Flows with an end elsewhere are left out, and an `InputWarning` gives their tons.
    columns: the file's names for origin, destination, commodity and tons, where they differ.
    pairs: keep each flow's two ends, and give the table `shipments` instead.
    """
    path, periods = Path(path), checked("periods", periods, Number(low=1, whole=True))
    flows = _read(path, by_name("columns", columns))
    known = None if counties is None else set(ids("counties", counties))
    for end in ("origin", "destination"):
        flows[end] = _matched(
            path, flows[end], known or {*flows["origin"], *flows["destination"]}, known is None
        )
    if known is not None:
        inside = flows["origin"].isin(known) & flows["destination"].isin(known)
        if not inside.all():
            tons = flows["tons"][~inside].sum()
            note(
                f"{path.name}: left out {(~inside).sum()} rows ({tons:,.0f} tons) with an end outside the counties"
            )
        flows = flows[inside]
    if flows.empty:
        raise InputError([Problem("has no flows between the counties", path.name)])
    if groups is not None:
        flows["commodity"] = _regrouped(path, flows["commodity"], groups)
    if pairs:
        return {"shipments": _summed(flows, Shipment, ["origin", "destination"], periods)}
    return {
        "supply": _summed(flows, Supply, ["origin"], periods),
        "demand": _summed(flows, Demand, ["destination"], periods),
    }


def _summed(flows: pd.DataFrame, kind: type, ends: list[str], periods: int) -> list[Any]:
    totals = flows.groupby([*ends, "commodity"], as_index=False).agg(tons=("tons", "sum"))
    return [kind(*key, tons / periods) for *key, tons in totals.to_numpy() if tons]


def _read(path: Path, columns: Mapping[str, str]) -> pd.DataFrame:
    """The file's flows, under our names for their columns."""
    for name in columns.keys() - set(_COLUMNS):
        raise InputError(f"columns: unknown column {name!r}{suggestion(name, _COLUMNS)}")
    if names_another_unit(tons := columns.get("tons", "tons")):
        cause = "its name gives another unit than short tons; convert the values, or correct the name"
        raise InputError([Problem(cause, path.name, None, tons)])
    names = {columns.get(name, name): name for name in _COLUMNS}
    rules: dict[str, Rule] = {given: Number() if name == "tons" else Key() for given, name in names.items()}
    return read_typed(path, rules, units={tons: YEARS_TONS}, title="tonnage").rename(columns=names)


def _matched(
    path: Path, codes: pd.Series[str], known: Iterable[str], longest: bool = False
) -> pd.Series[str]:
    """Codes as they are spelt among the known ones. With `longest`, a number takes its longest spelling there."""
    spellings, restored = Spellings(known), {}
    for code in codes.unique():
        try:
            numbers = filter(str.isdigit, spellings.alike(code))
            restored[code] = max(numbers, key=len, default=code) if longest else spellings.meant(code)
        except ValueError as error:
            row = int(codes.index[codes == code][0])
            raise InputError([Problem(str(error), path.name, row, str(codes.name))]) from None
    if words := next(filter(None, starmap(respelling, restored.items())), None):
        note(f"{path.name}, column {codes.name}: {words}")
    return codes.map(restored)


def _regrouped(
    path: Path, commodities: pd.Series[str], groups: Mapping[str, str] | AnyPath
) -> pd.Series[str]:
    if isinstance(groups, str | os.PathLike):
        table = read_typed(
            Path(groups), {"commodity": Key(), "group": Key()}, title="groups"
        ).drop_duplicates()
        for number, name in table["commodity"][table["commodity"].duplicated()].items():
            raise InputError(
                [Problem(f"{name!r} is in two groups", Path(groups).name, int(str(number)), "commodity")]
            )
        groups = dict(zip(table["commodity"], table["group"], strict=True))
    groups = {name: ids("groups", group)[0] for name, group in by_name("groups", groups).items()}
    commodities = _matched(path, commodities, groups)
    if len(lost := commodities[~commodities.isin(list(groups))].drop_duplicates()):
        hint = suggester(groups)
        raise InputError(
            Problem(f"{name!r} is in no group{hint(name)}", path.name, number, "commodity")
            for number, name in zip(lost.index, lost, strict=True)
        )
    return commodities.map(groups)
