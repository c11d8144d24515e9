"""Hold the ports' tons against the totals of their port districts, which bound them from above."""

from collections.abc import Iterator, Mapping, Sequence

import pandas as pd

from mkarns.files.importers.corps import slug
from mkarns.sources.tables import Table, as_text

# The docks file says "Havana Regional Port District, IL", and the list of principal ports "Havana Regional Port, IL".
_GENERIC = {
    "port",
    "ports",
    "riverport",
    "district",
    "regional",
    "authority",
    "commission",
    "maritime",
    "county",
    "of",
    "and",
}


def above_districts(tables: Sequence[Table], ports: pd.DataFrame, tons: Mapping[str, float]) -> Iterator[str]:
    """A sentence for each district whose sites handle more `tons` a year than it had of all cargo.

    A site is in the district that its docks name, or else in one that has just its own name.
    """
    totals: dict[str, tuple[str, float]] = {}
    for table in tables:
        rows = pd.concat(table.chunks(["portname", "total"])).dropna()
        listed = zip(rows["portname"], table.numbers(rows["total"]), strict=True)
        totals |= {_bare(name): (name, total) for name, total in listed}
    own = ports[~ports["gateway"]]
    keys = [
        _bare(district or name) for district, name in zip(as_text(own["district"]), own["name"], strict=True)
    ]
    for key, sites in own.groupby(pd.Series(keys, own.index)):
        handled = sum(tons.get(port, 0) for port in sites.index)
        if key in totals and handled > totals[str(key)][1]:
            name, total = totals[str(key)]
            yield (
                f"{' and '.join(sites['name'])} would handle {handled:,.0f} tons a year, but the whole district, "
                f"{name}, had {total:,.0f} of all cargo."
            )


def _bare(name: object) -> str:
    return " ".join(word for word in slug(name).split("_") if word not in _GENERIC)
