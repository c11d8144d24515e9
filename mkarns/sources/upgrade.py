"""Carry the user's rows from a study of whole years into one of months, and from the first kind of build record."""

import json
from collections.abc import Collection, Iterator, Mapping
from typing import Any

import attrs

from mkarns.fields.rules import shortened
from mkarns.network.gateways import AMPLE_TONS
from mkarns.sources.groups import land_class

# The field of each table that is per period.
PER_PERIOD = (
    dict.fromkeys(("capacities", "equipment", "locks"), "capacity")
    | dict.fromkeys(("shipments", "supply", "demand"), "tons")
    | {"effects": "adds"}
)
# Fields that the first records' rows could not have, and that an edited row takes from its estimate.
LATER_FIELDS = {"locks": "cost_per_ton", "waterways": "cost_per_ton", "scenarios": "shift"}

Keyed = Mapping[str, list[Any]]


def by_month(table: str, row: Any, stores: Collection[str], limits: Collection[str]) -> Any:
    """A row of a study with one period, as it reads in one with twelve.

    The tons of `stores`, the kinds of storage, and those added to `limits`, are not per period.
    """
    changes: dict[str, Any] = {"period": None} if hasattr(row, "period") else {}
    field = "holding_cost" if table == "commodities" else PER_PERIOD.get(table)
    if (
        field
        and (amount := getattr(row, field))
        and amount < AMPLE_TONS
        and getattr(row, "asset", None) not in stores
        and getattr(row, "target", None) not in limits
    ):
        changes[field] = amount / 12
    return attrs.evolve(row, **changes)


def by_kind(table: str, row: Any, years: Collection[str], kinds: Mapping[str, float]) -> Iterator[Any]:
    """A row of one of these scenarios becomes one for each kind of its year."""
    name = row.id if table == "scenarios" else row.scenario
    if name not in years:
        yield row
        return
    for kind, chance in kinds.items():
        if table == "scenarios":
            yield attrs.evolve(row, id=f"{name}_{kind}", probability=row.probability * chance)
        else:
            yield attrs.evolve(
                row,
                scenario=f"{name}_{kind}",
                **({"id": shortened(f"{row.id}_{kind}")} if table == "limits" else {}),
            )


def keys_by_kind(key: str, years: Collection[str], kinds: Collection[str]) -> list[str]:
    """The same for the key of a scenario or a factor that was removed."""
    name, *rest = json.loads(key)
    return [json.dumps([f"{name}_{kind}", *rest]) for kind in kinds] if name in years else [key]


def entailed(
    table: str, edited: Collection[str], rows: Keyed, known: Collection[str]
) -> tuple[set[str], set[str]]:
    """What else an edit under a record of format 1 implies: the keys of rows to keep, and of estimates to drop.

    `edited` are the keys that the user changed, added or removed, of a first record's `known` ones.
    """
    keys = {key: json.loads(key) for key in {*rows, *edited, *known}}
    if table == "shipments":  # a lane had its tons by land too
        lanes = (keys[key] for key in edited if key in known)
        return set(), {json.dumps([*lane[:2], land_class(lane[2]), *lane[3:]]) for lane in lanes}
    if table == "scenarios" and edited:  # their probabilities sum to 1 only among themselves
        stages = {rows[key][0].stage for key in edited if key in rows}
        return {key for key in rows if rows[key][0].stage in stages}, set()
    if table == "factors":  # each month's row had the whole year's growth in it
        monthly = {tuple(keys[key][:2]) for key in known if keys[key][2]}
        touched = {tuple(keys[key][:2]) for key in edited if keys[key][3] is None} & monthly
        kept = {key for key in rows if tuple(keys[key][:2]) in touched}
        return kept, {json.dumps([*pair, None, None]) for pair in touched}
    return set(), set()
