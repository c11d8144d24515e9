"""The limits on flows in plain words, for the report and the terminal."""

from collections import defaultdict

import pandas as pd

from mkarns.analysis.sweep import Sweep
from mkarns.network.descriptions import MEASURE_NAMES
from mkarns.network.labels import county_labels, port_labels, project_labels
from mkarns.network.objects import Limit
from mkarns.network.study import Study
from mkarns.report import sweeps
from mkarns.results.result import Result

SLOPE = (
    "“Worth” is how far the cost would fall if the limit allowed one more unit, with the plan as it is. "
    "It holds only for a small change."
)
_ONE = {"tons": "ton", "ton_miles": "ton-mile", "co2_tonnes": "tonne"}


def meanings(study: Study) -> dict[str, str]:
    """What each limit says."""
    places = county_labels(study) | port_labels(study)
    return {limit.id: _meaning(limit, places, study.periods) + _lifts(study, limit) for limit in study.limits}


def use_table(result: Result) -> pd.DataFrame:
    """A row of text for each limit. A project may lift one in some stages only, so the nearest need not use most."""
    use = result.limit_use.assign(
        share=lambda rows: rows["used"] / rows["at_most"].where(rows["at_most"] > 0)
    )
    nearest = use.sort_values(["share", "used"], na_position="first").drop_duplicates("limit", keep="last")
    rows = result.limits.drop(columns=["used", "at_most"]).merge(
        nearest[["limit", "used", "at_most", "share"]]
    )
    return pd.DataFrame(
        {
            "limit": row["limit"],
            "most_used": f"{_amount(row['used'])} {MEASURE_NAMES[row['measure']]}",
            "of_limit": f"{row['share']:.1%}" if row["at_most"] else "n/a",
            "chance_reached": f"{100 * row['binds']:.3g}%",
            "worth": worth(row["value"], _ONE[row["measure"]]),
            "unmet_tons": _amount(row["unmet_tons"]),
        }
        for row in rows.to_dict("records")
    )


def budget_table(sweep: Sweep) -> pd.DataFrame:
    """A row of text for each limit at each of the sweep's values."""
    name = "budget" if sweep.key == "budget" else "value"
    tables = [
        use_table(result).assign(**{name: label})
        for result, label in zip(sweep.results, sweeps.labels(sweep), strict=True)
    ]
    table = pd.concat(tables).sort_values("limit", kind="stable")
    return table[["limit", name, "of_limit", "chance_reached", "worth", "unmet_tons"]]


def unmet(result: Result) -> list[str]:
    """A warning for each limit that is met by leaving demand unmet."""
    if not result.study.limits:
        return []
    demand, limits = result.totals["demand_tons"], result.limits
    return [
        f"The limit “{name}” is met by leaving demand unmet: it holds back {_tons(tons, demand)}."
        for name, tons in zip(limits["limit"], limits["unmet_tons"], strict=True)
        if tons > 0
    ]


def unmet_budgets(sweep: Sweep) -> list[str]:
    """A warning for the sweep's values at which a limit leaves demand unmet, if there are any."""
    values = " or ".join(sweeps.where(sweep, unmet))
    return (
        [f"With {sweeps.case(sweep, values)}, the limits are met by leaving demand unmet."] if values else []
    )


def _meaning(limit: Limit, places: dict[str, str], periods: int) -> str:
    freight = "for" if limit.measure == "co2_tonnes" else "of"
    filters = {
        freight: _spaced(limit.commodity),
        "by": _spaced(limit.mode),
        "from": places.get(limit.origin or ""),
        "to": places.get(limit.destination or ""),
    }
    parts = [f"At most {_amount(limit.at_most)} {MEASURE_NAMES[limit.measure]}"]
    parts += [f"{word} {name}" for word, name in filters.items() if name]
    if periods > 1:
        parts.append(f"in period {limit.period}" if limit.period else f"over all {periods:,} periods")
    return f"{' '.join(parts)}, in {f'scenario {_spaced(limit.scenario)}' if limit.scenario else 'each scenario'}."


def _lifts(study: Study, limit: Limit) -> str:
    names, adds = project_labels(study), defaultdict[str, float](float)
    for row in study.effects:
        if (row.target, row.asset) == (limit.id, None):
            adds[row.project] += row.adds
    return "".join(
        f" The project {names[id]}, if built, adds {_amount(amount)}." for id, amount in adds.items()
    )


def _spaced(id: str | None) -> str:
    return (id or "").replace("_", " ")


def worth(value: float, unit: str) -> str:
    if pd.isna(value):
        return "unknown"
    if value <= 0:
        return "nothing"
    dollars = f"${value:,.2f}" if value >= 0.1 else f"${value:.4f}" if value >= 0.0001 else "under $0.0001"
    return f"{dollars} a {unit}"


def _tons(tons: float, demand: float) -> str:
    share = f"{tons / demand:.1%}" if tons >= 0.001 * demand else "under 0.1%"
    return f"an expected {_amount(tons)} tons ({share} of demand)"


def _amount(amount: float) -> str:
    if pd.isna(amount):
        return "unknown"
    return f"{amount:,.0f}" if amount >= 100 else f"{amount + 0.0:.3g}"
