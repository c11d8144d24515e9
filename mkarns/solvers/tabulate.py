"""From a finished search to a result's tables."""

from importlib.metadata import version

import attrs
import numpy as np
import pandas as pd

from mkarns.errors import SolveError
from mkarns.model.activities import MOVES, SHORTAGE, STOCKS
from mkarns.network.study import Study
from mkarns.network.tonnage import availability, sorted_ids
from mkarns.solvers.result import COLUMNS, Result
from mkarns.solvers.search import Search
from mkarns.solvers.stopping import SolverFailure


def tabulate(study: Study, search: Search, strategy: str, method: str) -> Result:
    assert search.best_plan is not None and search.upper_bound is not None
    scenarios = np.array(sorted_ids(study.scenarios))
    try:
        solved = search.oracle.flows(search.best_plan, range(len(scenarios)))
    except SolverFailure as failure:
        plan = search.formulation.first.table(search.best_plan).to_string(index=False)
        raise SolveError(f"{failure}, so the best plan has no flows. That plan is:\n{plan}") from None
    period, activity, tons = map(np.concatenate, zip(*solved, strict=True))
    rows = search.formulation.operations.activities.iloc[activity].drop(columns="route")
    rows = rows.assign(
        scenario=np.repeat(scenarios, [len(flows.tons) for flows in solved]),
        period=period + 1,
        tons=tons,
        cost=rows["freight"].fillna(rows["cost"]) * tons,
        co2_tonnes=rows["co2_tonnes"] * tons,
    )
    rows = rows.astype(dict.fromkeys(rows.select_dtypes("category"), object))
    rows = rows.sort_values(["scenario", "period", "commodity", "origin", "destination", "kind", "asset"])
    moves, stock, shortage = (rows[rows["kind"].isin(kinds)] for kinds in (MOVES, STOCKS, [SHORTAGE]))
    sides = dict(zip(STOCKS, ("origin", "destination"), strict=True))
    plan_table = search.formulation.first.table(search.best_plan)
    tables = {
        "plan": plan_table,
        "history": pd.DataFrame(map(attrs.astuple, search.history), columns=list(COLUMNS["history"])),
        "flows": moves.assign(
            leg=moves["kind"], equipment=moves["asset"].where(moves["kind"] != "direct", "")
        ),
        "stock": stock.assign(port=stock["origin"], side=stock["kind"].map(sides), storage=stock["asset"]),
        "shortage": shortage.assign(county=shortage["destination"]),
        "utilisation": _utilisation(study, plan_table, moves, stock),
    }
    packages = ["mkarns", "highspy", "cvxpy", *(["pyscipopt"] if search.solver == "SCIP" else [])]
    return Result(
        study=study,
        strategy=strategy,
        method=method,
        status=search.status,
        objective=search.upper_bound,
        lower_bound=search.lower_bound,
        empty_plan_cost=search.empty_plan_cost,
        seconds=search.seconds,
        versions={package: version(package) for package in packages},
        **{name: typed(name, table) for name, table in tables.items()},
    )


def typed(name: str, table: pd.DataFrame) -> pd.DataFrame:
    """One of a result's tables, with just its columns and their types."""
    return table[list(COLUMNS[name])].astype(COLUMNS[name]).reset_index(drop=True)


def _utilisation(study: Study, plan: pd.DataFrame, moves: pd.DataFrame, stock: pd.DataFrame) -> pd.DataFrame:
    """A row for each asset that a port has, in each scenario and period."""
    per_unit = {row.id: row.capacity for row in study.equipment} | {
        row.id: row.capacity for row in study.storage
    }
    tons = {(site.port, site.asset): site.capacity for site in study.capacities}
    for port, asset, units in zip(plan["port"], plan["asset"], plan["units"], strict=True):
        tons[port, asset] = tons.get((port, asset), 0.0) + units * per_unit[asset]
    arrivals = moves[moves["kind"].isin(["to_port", "water"])]
    departures = moves[moves["kind"].isin(["water", "from_port"])]
    uses = pd.concat(
        part.assign(port=part[end], used=part["tons"] * part["factor"])
        for part, end in ((arrivals, "destination"), (departures, "origin"), (stock, "origin"))
    )
    used = uses.groupby(["scenario", "period", "port", "asset"])["used"].sum().to_dict()
    available, stores = availability(study), {row.id for row in study.storage}
    rows = [
        (
            *(key := (scenario, period + 1, port, asset)),
            used.get(key, 0.0),
            capacity * (1.0 if asset in stores else available[port][index, period]),
        )
        for index, scenario in enumerate(sorted_ids(study.scenarios))
        for period in range(study.periods)
        for (port, asset), capacity in sorted(tons.items())
        if capacity > 0
    ]
    table = pd.DataFrame(rows, columns=list(COLUMNS["utilisation"])[:-1])
    return table.assign(utilisation=table["used"] / table["capacity"].where(table["capacity"] > 0))
