"""Which freight a plan shifts, from which route to which, and what each shift saves."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from mkarns.network.labels import county_labels, port_labels
from mkarns.network.stages import year_shares
from mkarns.network.study import Study
from mkarns.results.columns import COLUMNS, typed
from mkarns.results.solutions import CASES, Solutions
from mkarns.results.tracing import DELIVERY, ROUTE, Paths, changed_paths
from mkarns.results.weights import mean_weights, scenario_stages, stage_shares

UNMET = "unmet"  # the route of a shortage
_FIGURES = ["tons", "saving"]
_FLOW = [name for name in COLUMNS["shifts"] if name not in ("stage", *_FIGURES)]
_NO_ROUTE = 0  # the number of the route with no parts


def yearly_shifts(study: Study, solutions: Solutions) -> pd.DataFrame:
    """The table that a result stores: the expected tons and saving in one year of each stage."""
    paths = changed_paths(study, solutions)
    routes, numbered = _numbered(paths)
    pairs = _paired(*numbered)
    pairs = pairs[(pairs["tons"] > solutions.least_tons) | (pairs["saving"].abs() > solutions.least_dollars)]
    ids = np.array(sorted(study.probabilities), dtype=object)[solutions.scenarios]
    stage, chance = (
        scenario_stages(study)[ids].to_numpy(dtype=object),
        pd.Series(study.probabilities)[ids].to_numpy(),
    )
    expected = pairs[_FIGURES].mul(chance[pairs["year"]], axis=0)
    pairs = pairs.assign(stage=stage[pairs["year"]], tons=expected["tons"], saving=expected["saving"])
    pairs = pairs.groupby(["stage", "commodity", "destination", "lane", "old", "new"])[_FIGURES].sum()
    table = _in_words(study, solutions.shippers, pairs.reset_index(), routes, paths.names)

    rows = [
        dict.fromkeys(_FLOW, "")
        | {
            "stage": stage[year],
            "old_route": label,
            "new_route": label,
            "tons": 0.0,
            "saving": chance[year] * saved,
        }
        for (year, label), saved in solutions.charges.items()
        if abs(saved) > solutions.least_dollars
    ]
    table = pd.concat([table, pd.DataFrame(rows)]) if rows else table
    return typed("shifts", table.groupby(["stage", *_FLOW])[_FIGURES].sum().reset_index())


def over_the_stages(
    study: Study, yearly: pd.DataFrame, years: "pd.Series[float] | None" = None
) -> pd.DataFrame:
    """The tons of an average year, and the saving over each stage's discounted `years`: by default the study's own."""
    stages = scenario_stages(study)
    years = mean_weights(study).groupby(stages).sum() if years is None else years
    table = yearly.assign(
        tons=yearly["tons"] * yearly["stage"].map(stage_shares(study)).astype(float),
        saving=yearly["saving"] * yearly["stage"].map(years).astype(float),
    )
    table = table.groupby(_FLOW)[_FIGURES].sum().reset_index()[list(COLUMNS["shifts"])[1:]]
    return table.sort_values("saving", ascending=False, kind="stable", ignore_index=True)


def port_tons(study: Study, shifts: pd.DataFrame, flows: pd.DataFrame) -> pd.DataFrame:
    """A ton counts where it is loaded for another port, and where it lands."""
    ports = [port.id for port in study.ports]

    def at(where: "pd.Series[str]", tons: "pd.Series[float]") -> "pd.Series[float]":
        return tons.groupby(where).sum().reindex(ports, fill_value=0.0)

    def gained(rows: pd.DataFrame) -> "pd.Series[float]":
        ends = [
            at(rows[f"new_{end}"], rows["tons"]) - at(rows[f"old_{end}"], rows["tons"])
            for end in ("loading", "landing")
        ]
        return ends[0] + ends[1]

    legs = flows[flows["leg"].isin(["water", "shuttle"])]
    tons = legs["tons"] * legs["scenario"].map(year_shares(study)).astype(float)
    after, change = at(legs["origin"], tons) + at(legs["destination"], tons), gained(shifts)
    between_ports = (shifts["old_loading"] != "") & (shifts["new_loading"] != "")
    table = {
        "before": (after - change).clip(lower=0),
        "after": after,
        "change": change,
        "from_other_ports": gained(shifts[between_ports]),
        "new_freight": gained(shifts[~between_ports]),
    }
    return pd.DataFrame(table).rename_axis("port").reset_index()


def gains_by_end(study: Study, shifts: pd.DataFrame) -> pd.DataFrame:
    ends = {"sent": "origin", "received": "destination"}
    sums = {column: shifts.groupby(end)["saving"].sum() for column, end in ends.items()}
    table = pd.DataFrame(sums).astype(float).fillna(0).rename_axis("county").reset_index()
    table.insert(1, "name", table["county"].map(county_labels(study) | {"": "No single place"}))
    order = np.argsort(-table[list(ends)].max(axis=1).to_numpy(), kind="stable")
    return table.iloc[order].reset_index(drop=True)


def _numbered(paths: Paths) -> tuple[pd.DataFrame, list[pd.DataFrame]]:
    """The distinct routes, and each table of paths by `DELIVERY` and the number of its `route`.

    Where pooled freight of several counties has mixed at a port, its origin is not known.
    """
    table = pd.concat([part.assign(part=number) for number, part in enumerate(paths[1:])], ignore_index=True)
    origins = table.groupby(["part", *DELIVERY, *ROUTE[1:]])["origin"].transform("nunique")
    table.loc[(origins > 1) & (table["loading"] >= 0), "origin"] = -1
    routes = pd.concat([pd.DataFrame(-1, [0], ROUTE), table[ROUTE]]).drop_duplicates(ignore_index=True)
    table = table.merge(routes.reset_index(names="route"), on=ROUTE)
    return routes, [
        table[table["part"] == number].groupby([*DELIVERY, "route"])[["tons", "cost"]].sum()
        for number in range(3)
    ]


def _paired(old: pd.DataFrame, new: pd.DataFrame, kept: pd.DataFrame) -> pd.DataFrame:
    """By `DELIVERY`: the `tons` that go from each `old` route to each `new` one, in proportion, and their `saving`.

    Freight that keeps its route has no tons here, but may have a saving.
    """
    tons, costs = (pd.DataFrame({"old": old[name], "new": new[name]}).fillna(0) for name in ("tons", "cost"))
    rates = (costs / tons).fillna(0)
    stays = tons.min(axis=1)
    saved = pd.concat([stays * (rates["old"] - rates["new"]), kept["cost"]]).rename("saving").reset_index()
    saved = saved.assign(old=saved["route"], new=saved["route"], tons=0.0)

    # Only stock that never leaves a port can be more in one solution. In the other, those tons have no route.
    moving = tons.sub(stays, axis=0)
    totals = moving.groupby(DELIVERY).sum()
    total, sides = totals.max(axis=1).rename("total"), []
    for case in CASES:
        own = pd.DataFrame({"tons": moving[case], "rate": rates[case]}).reset_index()
        rest = (total - totals[case]).rename("tons").reset_index().assign(route=_NO_ROUTE, rate=0.0)
        side = pd.concat([own, rest]).rename(columns={"route": case})
        sides.append(side[side["tons"] > 0])
    pairs = sides[0].merge(sides[1], on=DELIVERY, suffixes=("_old", "_new")).merge(total.reset_index())
    pairs["tons"] = pairs["tons_old"] * pairs["tons_new"] / pairs["total"]
    pairs["saving"] = pairs["tons"] * (pairs["rate_old"] - pairs["rate_new"])
    keys = [*DELIVERY, "old", "new"]
    return pd.concat([part[[*keys, *_FIGURES]] for part in (pairs, saved)]).astype(dict.fromkeys(keys, int))


def _in_words(
    study: Study, shippers: list[str], pairs: pd.DataFrame, routes: pd.DataFrame, ids: list[str]
) -> pd.DataFrame:
    names, ports = np.array([*ids, ""], dtype=object), port_labels(study)
    parts = pd.DataFrame(names[routes.to_numpy()], columns=ROUTE, dtype=object)
    parts["route"] = [_route(dict(zip(ROUTE, row, strict=True)), ports) for row in parts.to_numpy()]
    parts["loading"] = parts["loading"].where(parts["landing"] != "", "")  # it never sailed
    shipper = np.array([*shippers, ""], dtype=object)[pairs["lane"]]
    table = pairs.assign(commodity=names[pairs["commodity"]], destination=names[pairs["destination"]])
    for case in CASES:
        for part in ("route", "origin", "loading", "landing"):
            table[f"{case}_{part}"] = parts[part].to_numpy(dtype=object)[pairs[case]]
        table[f"{case}_origin"] = np.where(shipper != "", shipper, table[f"{case}_origin"])
    return table.rename(columns={"new_origin": "origin"})


def _route(parts: Mapping[str, str], ports: Mapping[str, str]) -> str:
    """Such as "truck to Little Rock, barge to New Orleans, rail"."""

    def leg(mode: str, end: str = "") -> str:
        port = parts.get(end)
        return f"{parts[mode]} to {ports[port]}" if port else parts[mode]

    steps = [
        UNMET * bool(parts["shortage"]),
        leg("first_mode", "loading"),
        "stored" * bool(parts["origin_stock"]),
        leg("water_mode", "landing"),
        "stored" * bool(parts["destination_stock"]),
        leg("last_mode"),
    ]
    return ", ".join(filter(None, steps)) or "not moved"
