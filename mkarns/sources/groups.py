"""The table that sorts the 42 commodities into a study's groups, and gives each group its equipment."""

from collections.abc import Collection
from pathlib import Path

import pandas as pd

from mkarns.errors import InputError, Problem, suggestion
from mkarns.fields.rules import Choice, Key, Number, Rule
from mkarns.files.spreadsheets.typed import read_typed
from mkarns.gazetteer.places import WEIGHTS
from mkarns.sources.faf import COMMODITIES

DEFAULT_GROUPS = Path(__file__).with_name("commodity_groups.csv")

COUNTED_KINDS = {"farm": range(1, 10), "grain": (2, 3)}  # by SCTG; soybeans are in 3

_RULES: dict[str, Rule] = {
    "sctg": Number(whole=True),
    "group": Key(),
    "equipment": Key(),
    "from": Choice(WEIGHTS),
    "to": Choice(WEIGHTS),
}


def read_groups(path: Path, equipment: Collection[str]) -> pd.DataFrame:
    """By sctg: the `group`, its `equipment` or "", and the county figures that split its tons `from` and `to`."""
    table = read_typed(path, _RULES, may_be_blank=["equipment"], optional=["from", "to"], title="groups")
    table = table.astype(object).fillna({"equipment": ""})
    problems, first = [], table.drop_duplicates("group").set_index("group")["equipment"]
    rows = zip(
        table.index,
        table["sctg"],
        table["sctg"].duplicated(),
        table["group"],
        table["equipment"],
        strict=True,
    )
    for row, sctg, again, group, asset in rows:
        if again or sctg not in COMMODITIES:
            cause = "is in two rows" if again else "is not a two-digit SCTG commodity"
            problems.append(Problem(f"{sctg} {cause}", path.name, row, "sctg"))
        if asset and asset not in equipment:
            cause = f"{asset!r} is not in the study's equipment{suggestion(asset, equipment)}"
            problems.append(Problem(cause, path.name, row, "equipment"))
        elif asset != first[group]:
            cause = f"an earlier row gives {group!r} {first[group] or 'no equipment'}; a group has one kind"
            problems.append(Problem(cause, path.name, row, "equipment"))
    if problems:
        raise InputError(problems)
    table = table.set_index("sctg")
    if path != DEFAULT_GROUPS:
        usual = read_typed(DEFAULT_GROUPS, _RULES, may_be_blank=["equipment"]).set_index("sctg")
        table = table.fillna(usual[["from", "to"]])
    return table


def land_class(group: str) -> str:
    """The commodity of a group's tons that go by land today, although a port could handle them."""
    return f"{group}_by_land"


def grouped(flows: pd.DataFrame, groups: pd.DataFrame, source: str) -> pd.DataFrame:
    """The flows, summed over the commodities that the table treats alike.

    Freight that a port can handle forgets its land mode, and takes the cheapest. Held to trucks at one rate a
    mile, every long haul would seem to gain by water. `farm` and `grain` are the tons of the kinds that the Corps
    counts as food and farm products, and USDA as grain.
    """
    if lacking := sorted(set(flows["sctg"]) - set(groups.index)):
        cause = f"has no row for SCTG {', '.join(map(str, lacking))}, which the freight file holds"
        raise InputError([Problem(cause, source)])
    keys = ["origin", "destination", "mode", *groups.columns]
    kinds = {kind: flows["tons"].where(flows["sctg"].isin(codes), 0) for kind, codes in COUNTED_KINDS.items()}
    flows = flows.assign(**kinds).join(groups, on="sctg").drop(columns="sctg")
    flows.loc[(flows["equipment"] != "") & (flows["mode"] != "water"), "mode"] = "mixed"
    return flows.groupby(keys, as_index=False).sum()
