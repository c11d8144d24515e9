"""Where congestion arises, for the report and the terminal."""

import pandas as pd

from mkarns.network.labels import percentage, place_labels
from mkarns.network.stages import year_shares
from mkarns.report.facts import asset_names, each_year
from mkarns.report.words import money
from mkarns.results.result import Result

MEANING = (
    "“Busiest period” is the most of the working capacity that is used, in any scenario. “Chance of delay” is that "
    "of a year with any congestion there."
)
_MOST_PLACES = 12


def total(result: Result) -> str:
    if (rows := _likely(result)).empty:
        return "Under this plan no port or lock is busy enough to delay freight."
    return (
        f"Under this plan congestion costs an expected {money(rows['cost'].sum())} {each_year(result.study)}."
    )


def table(result: Result) -> pd.DataFrame:
    """A row of text for each lock, and each kind of equipment at a port, the dearest first. The rest share one."""
    rows, places, assets = _likely(result), place_labels(result.study), asset_names(result.study)
    names = [
        places[place] + (f": {assets[asset]}" if asset else "")
        for place, asset in zip(rows["place"], rows["asset"], strict=True)
    ]
    groups = sorted(rows.assign(name=names).groupby("name"), key=lambda group: -group[1]["cost"].sum())
    if len(rest := groups[_MOST_PLACES - 1 :]) > 1:
        groups[_MOST_PLACES - 1 :] = [(f"{len(rest):,} others", pd.concat(own for _, own in rest))]
    return pd.DataFrame(
        {
            "place": name,
            "expected_cost": money(own["cost"].sum()),
            "busiest_period": f"{(own['used'] / own['capacity']).max():.1%}",
            "chance_of_delay": percentage(own.drop_duplicates("scenario")["share"].sum()),
        }
        for name, own in groups
    )


def _likely(result: Result) -> pd.DataFrame:
    """The rows that can happen, each with its scenario's `share` of an average year, and that share of its cost."""
    rows = result.congestion
    share = rows["scenario"].map(year_shares(result.study)).astype(float)
    return rows.assign(share=share, cost=rows["cost"] * share)[share > 0]
