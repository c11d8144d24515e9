"""Rates, loads and congestion that could match nothing."""

from collections.abc import Iterator

from mkarns.errors import Problem
from mkarns.network.checks.rows import Tables, by_id, numbered


def operation_problems(tables: Tables) -> Iterator[Problem]:
    for check in (_carries, _rates, _congestion):
        yield from check(tables)


def _carries(tables: Tables) -> Iterator[Problem]:
    pairs = [row for _, row in numbered(tables, "compatibility", "asset", "commodity")]
    equipment, commodities = by_id(tables, "equipment"), {None, *by_id(tables, "commodities")}
    for number, row in numbered(tables, "carries", "commodity", "equipment") if pairs else ():
        if row["equipment"] not in equipment or row["commodity"] not in commodities:
            continue
        takes = {pair["commodity"] for pair in pairs if pair["asset"] == row["equipment"]}
        if not (takes if row["commodity"] is None else row["commodity"] in takes):
            what = repr(row["commodity"]) if row["commodity"] else "any commodity"
            cause = f"matches nothing at a port: compatibility does not let {row['equipment']!r} take {what}"
            yield Problem(cause, "carries", number, "equipment")


def _rates(tables: Tables) -> Iterator[Problem]:
    loads = [row for _, row in numbered(tables, "carries", "mode", "commodity")]
    commodities = by_id(tables, "commodities")
    for number, row in numbered(tables, "rates", "mode", "commodity"):
        carried = {load["commodity"] for load in loads if load["mode"] == row["mode"]}
        if carried and row["commodity"] in commodities and carried.isdisjoint((None, row["commodity"])):
            cause = f"matches no leg: carries does not let {row['mode']!r} carry {row['commodity']!r}"
            yield Problem(cause, "rates", number, "commodity")


def _congestion(tables: Tables) -> Iterator[Problem]:
    locks, storage = by_id(tables, "locks"), by_id(tables, "storage")
    for number, row in numbered(tables, "congestion", "place", "asset"):
        if (lock := locks.get(row["place"])) is None:
            if row["asset"] in storage:
                cause = f"matches nothing: {row['asset']!r} is storage, and only equipment has congestion"
                yield Problem(cause, "congestion", number, "asset")
        elif row["asset"]:
            cause = f"matches nothing: {row['place']!r} is a lock, which has no equipment; leave asset blank"
            yield Problem(cause, "congestion", number, "asset")
        elif lock.get("capacity", 0) is None:
            cause = f"the lock {row['place']!r} has no capacity to be a share of; give it one in locks"
            yield Problem(cause, "congestion", number, "place")
