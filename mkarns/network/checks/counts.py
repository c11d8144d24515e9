"""Counts that cannot be meant as they stand."""

from collections.abc import Iterator

from mkarns.errors import Problem
from mkarns.network.checks.rows import Tables, by_id, numbered

_ROUNDING = 1.01  # people round each figure on its own


def count_problems(tables: Tables) -> Iterator[Problem]:
    ports, wholes = by_id(tables, "ports"), {}
    rows = list(
        numbered(tables, "counts", "place", "year", "tons", "commodity", "first_year", "towards", "share")
    )
    for number, row in rows:
        if (row["first_year"] or 0) > row["year"]:
            yield Problem(
                f"{row['first_year']} is after the year, {row['year']}", "counts", number, "first_year"
            )
        if row["towards"] and row["place"] in ports:
            cause = "only a count at a lock has a direction; a port's is all that it loaded and landed"
            yield Problem(cause, "counts", number, "towards")
        if row["commodity"] is None and row["towards"] is None and row["share"] == 1:
            wholes[row["place"], row["year"], row["first_year"]] = row["tons"]
    parts = dict.fromkeys(wholes, 0.0)
    for number, row in rows:
        if (key := (row["place"], row["year"], row["first_year"])) not in wholes:
            continue
        # Commodities add up. One direction is a part of its commodity, so it is held against the whole alone.
        parts[key] += row["tons"] if row["commodity"] and not row["towards"] else 0
        if (tons := max(parts[key], row["tons"])) > _ROUNDING * wholes[key]:
            cause = (
                f"the counts contradict each other: they give {tons:,.0f} tons for part of the freight at "
                f"{row['place']!r} in {row['year']}, and {wholes.pop(key):,.0f} for all of it"
            )
            yield Problem(cause, "counts", number, "tons")
