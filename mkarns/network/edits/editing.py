"""The edits behind a study's what-if methods. Each takes a copy of the tables, and returns it changed."""

from collections.abc import Iterable, Mapping
from typing import Any

import attrs

from mkarns.errors import InputError, suggestion
from mkarns.fields.rules import IdSet, checked, is_collection, members
from mkarns.network.contents import Contents, stage_totals
from mkarns.network.gateways import every_site
from mkarns.network.objects import Mode, Row
from mkarns.network.tables import TABLES

Tables = dict[str, list[Any]]

_PLACES = ("counties", "ports")
# For a table, the columns that are cleared when the row that they name is removed. Any other such row goes too.
_OUTLIVING = {"modes": [("shipments", "mode")], "commodities": [("commodities", "shifts_to")]}


def require_fields(kind: type, names: Iterable[str]) -> None:
    known = [name for name in attrs.fields_dict(kind) if not name.startswith("_")]
    for name in names:
        if name not in known:
            raise InputError(f"{kind.__name__} has no field {name!r}{suggestion(name, known)}")


def add(tables: Tables, given: Iterable[Row | Iterable[Row]]) -> Tables:
    rows = _one_by_one(given)
    new_modes = {row.id for row in rows if isinstance(row, Mode)}
    for name in _PLACES:
        tables[name] = [attrs.evolve(place, modes=place.modes | new_modes) for place in tables[name]]
    for row in rows:
        tables[_table_of(row)].append(row)
    return tables


def remove(tables: Tables, targets: Iterable[str | Row | Iterable[str | Row]]) -> Tables:
    loads = tables["carries"]
    for name, row in dict.fromkeys([_find(tables, target) for target in _one_by_one(targets)]):
        if TABLES[name].id_column:
            tables[name] = [other for other in tables[name] if other.id != row.id]
            _remove_references(tables, name, row.id)
        elif row in tables[name]:
            tables[name].remove(row)
        if name == "scenarios" and (total := stage_totals(tables[name]).get(row.stage)):
            tables[name] = [
                attrs.evolve(rest, probability=rest.probability / total) if rest.stage == row.stage else rest
                for rest in tables[name]
            ]
        if name == "stages" and row.parent:
            tables[name] = _without_branch(tables[name], row.parent)
    require_loads(tables, loads)
    return tables


def _without_branch(stages: list[Any], parent: str) -> list[Any]:
    """A parent's other children share the chance of the one that has gone."""
    total = sum(row.probability or 0 for row in stages if row.parent == parent)
    return [
        attrs.evolve(row, probability=row.probability / total) if total and row.parent == parent else row
        for row in stages
    ]


def require_loads(tables: Tables, before: list[Any]) -> None:
    """A mode whose last row of `carries` went with its commodity or equipment would then carry everything."""
    known = {None, *(row.id for name in ("commodities", "equipment") for row in tables[name])}
    orphaned = {row.mode for row in before if not {row.commodity, row.equipment} <= known}
    orphaned &= {mode.id for mode in tables["modes"]} - {row.mode for row in tables["carries"]}
    if orphaned:
        raise InputError(
            f"the mode {min(orphaned)!r} would lose its last row in carries, and so carry everything; remove it too"
        )


def change(tables: Tables, target: str | Row, changes: Mapping[str, Any]) -> Tables:
    name, row = _find(tables, target)
    require_fields(type(row), changes)
    tables[name][tables[name].index(row)] = attrs.evolve(row, **changes)
    return tables


def serve(tables: Tables, mode: str, places: Iterable[str]) -> Tables:
    _require_id(tables, mode, "modes")
    served = (
        {places}
        if isinstance(places, str)
        else checked("places", places, IdSet("place ids, such as {'05119', 'P02'}"))
    )
    for place in served:
        _require_id(tables, place, *_PLACES)
    for name in _PLACES:
        tables[name] = [
            attrs.evolve(place, modes=place.modes | {mode} if place.id in served else place.modes - {mode})
            for place in tables[name]
        ]
    return tables


def limit_purchases(study: Contents, port: str, assets: Iterable[str], **limits: Any) -> Tables:
    tables = {name: list(getattr(study, name)) for name in ("ports", "equipment", "storage")}
    _require_id(tables, port, "ports")
    sites, known = {(site.port, site.asset): site for site in study.capacities}, every_site(study)
    for asset in assets:
        _require_id(tables, asset, "equipment", "storage")
        sites[port, asset] = attrs.evolve(known[port, asset], **limits)
    return {"capacities": list(sites.values())}


def _one_by_one(arguments: Iterable[Any]) -> list[Any]:
    """Each argument is one thing, or a collection of them."""
    return [one for given in arguments for one in (members(given) if is_collection(given) else [given])]


def _require_id(tables: Tables, wanted: object, *names: str) -> None:
    if not isinstance(wanted, str):
        raise InputError(f"expected one id from {' or '.join(names)}, as text, not {wanted!r}")
    known = [row.id for name in names for row in tables[name]]
    if wanted not in known:
        raise InputError(f"{str(wanted)!r} is not in {' or '.join(names)}{suggestion(wanted, known)}")


def _table_of(row: object) -> str:
    for table in TABLES.values():
        if isinstance(row, table.kind):
            return table.name
    raise InputError(f"{row!r} is not a part of a study, such as a Port or a Mode")


def row_with_id(tables: Tables, wanted: object) -> Any:
    if not isinstance(wanted, str):
        raise InputError(f"expected an id, as text, such as study['P02'], not {wanted!r}")
    return _find(tables, wanted, "take it from its table instead")[1]


def _find(tables: Tables, target: Any, advice: str = "pass the object instead") -> tuple[str, Any]:
    """The table and row that an id or an object stands for."""
    if isinstance(target, str):
        target = str(target)  # numpy's text has a repr of its own
        named = [(name, row) for name, table in TABLES.items() if table.id_column for row in tables[name]]
        found = [(name, row) for name, row in named if row.id == target]
        if len(found) > 1:
            raise InputError(f"{target!r} is an id in {' and '.join(dict(found))}; {advice}")
        hint = "" if found else suggestion(target, (row.id for _, row in named))
    else:
        name, hint = _table_of(target), ""
        by_id = TABLES[name].id_column is not None
        found = [(name, row) for row in tables[name] if (row.id == target.id if by_id else row == target)]
    if not found:
        raise InputError(f"the study has no {target!r}{hint}")
    return found[0]


def _remove_references(tables: Tables, owner: str, gone: str) -> None:
    """A removed port or lock stays in `waterways` as a junction, since the river still runs past it."""
    for name, field in _OUTLIVING.get(owner, ()):
        tables[name] = [
            attrs.evolve(row, **{field: None}) if getattr(row, field) == gone else row for row in tables[name]
        ]
    for name, table in TABLES.items():
        for cell in table.cells:
            if owner in cell.refers:
                going = [row for row in tables[name] if _names(row, cell.name, owner, gone)]
                tables[name] = [row for row in tables[name] if not _names(row, cell.name, owner, gone)]
                for row in going if table.id_column else ():
                    _remove_references(tables, name, row.id)
            elif isinstance(cell.rule, IdSet) and owner in cell.rule.refers:
                tables[name] = [_without(row, cell.name, gone) for row in tables[name]]


def _names(row: Any, field: str, owner: str, wanted: str) -> bool:
    """A limit may have a port's id. An effect on the port is the one that has an asset."""
    return getattr(row, field) == wanted and (field != "target" or (owner == "ports") == bool(row.asset))


def _without(row: Any, field: str, gone: str) -> Any:
    return attrs.evolve(row, **{field: ids - {gone}}) if (ids := getattr(row, field)) else row
