"""Values that stand in for a wider one: a port's own price, a link's own cost, a commodity's own penalty."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from mkarns.network.contents import Contents, assets_of
from mkarns.network.edits.amounts import Times
from mkarns.network.edits.keys import Target, rows_of
from mkarns.network.links import listed_edges
from mkarns.network.objects import Link, Mode
from mkarns.network.rivers import water_routes

_RATES = ("cost_per_ton", "cost_per_ton_mile")
_LINK_FIELDS = dict.fromkeys(_RATES, "cost_per_ton") | {
    "co2_grams_per_ton_mile": "co2_grams_per_ton",
    "circuity": "miles",
}


class Overrides(NamedTuple):
    """The `rows`, by place, whose own `field` stands in for a value. With `everywhere`, nothing else uses it."""

    table: str
    field: str
    rows: dict[int, Any]
    everywhere: bool


def overrides(study: Contents, target: Target, row: Any) -> Overrides | None:
    """What stands in for the target's value in one of its rows."""
    others = False
    if target == Target("shortage_penalty"):
        table, field, users = "commodities", "shortage_penalty", dict(enumerate(study.commodities))
    elif target.table in ("equipment", "storage") and target.field == "cost":
        table, field, users = "capacities", "cost", dict(_matching(study, "capacities", "asset", row.id))
    elif target.table == "modes" and target.field in _LINK_FIELDS:
        table, field = "links", _LINK_FIELDS[target.field]
        users, others = dict(_matching(study, "links", "mode", row.id)), row.links == "all"
    else:
        return None
    own: dict[int, Any] = {place: user for place, user in users.items() if getattr(user, field) is not None}
    return Overrides(table, field, own, len(own) == len(users) and not others) if own else None


def _matching(study: Contents, table: str, field: str, wanted: str) -> Iterator[tuple[int, Any]]:
    return ((place, row) for place, row in enumerate(rows_of(study, table)) if getattr(row, field) == wanted)


def present(study: Contents, target: Target, row: Any) -> Any:
    """The value that holds in a row: its own, or else the wider one."""
    if (own := getattr(row, target.field)) is not None:
        return own
    if (target.table, target.field) == ("commodities", "shortage_penalty"):
        return study.shortage_penalty
    if target.field == "life_years":
        return study.asset_life_years
    if (target.table, target.field) == ("capacities", "cost"):
        return assets_of(study)[row.asset].cost
    if target.table == "links" and target.field in _LINK_FIELDS.values():
        mode = next(mode for mode in study.modes if mode.id == row.mode)
        edges = listed_edges(study, [row], mode, water_routes(study, mode))
        return getattr(edges[row.origin, row.destination], target.field)
    return None


def link_multiple(mode: Mode, link: Link, amounts: Mapping[str, Any]) -> Times:
    """A link's own cost is the whole of it, so it moves as its mode's rates for those miles do."""
    parts = mode.cost_per_ton, mode.cost_per_ton_mile * link.miles
    factors = [amount.factor if isinstance(amount := amounts.get(rate), Times) else 1.0 for rate in _RATES]
    if factors[0] == factors[1] or not sum(parts):
        return Times(factors[0] if mode.cost_per_ton else factors[1])
    return Times(sum(part * factor for part, factor in zip(parts, factors, strict=True)) / sum(parts))
