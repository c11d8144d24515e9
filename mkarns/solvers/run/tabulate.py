"""From a finished search to a result's tables."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd
from attrs import evolve

from mkarns.errors import SolveError
from mkarns.model.activities import MOVES, SHIPPED, SHORTAGE, STOCKS
from mkarns.model.arrays import Floats
from mkarns.model.operations import Operations
from mkarns.network.study import Study
from mkarns.network.tonnage import availability, scenario_shares, sorted_ids
from mkarns.results.columns import COLUMNS, typed
from mkarns.results.locks import full_locks
from mkarns.results.result import Result
from mkarns.results.utilisation import utilisation
from mkarns.solvers.backend.stopping import SolverFailure
from mkarns.solvers.recourse.scenario import Flows
from mkarns.solvers.run.ledger import ledger
from mkarns.solvers.search.history import figures
from mkarns.solvers.search.search import Search

_ROUNDING, _NOISE = 1e-12, 1e-10


def tabulate(study: Study, search: Search, strategy: str, method: str, *, extras: bool = True) -> Result:
    """The `extras` may take further solves: the prices of limits and locks, and the flows with nothing bought."""
    assert search.best_plan is not None and search.upper_bound is not None
    scenarios = np.array(sorted_ids(study.scenarios))
    try:
        solved = search.oracle.flows(search.best_plan, range(len(scenarios)))
        limit_use = _limit_use(study, search, solved, extras)
    except SolverFailure as failure:
        plan = search.formulation.first.table(search.best_plan).to_string(index=False)
        raise SolveError(f"{failure}, so the best plan has no flows. That plan is:\n{plan}") from None
    operations, accounts = search.formulation.operations, None
    if extras and search.empty_plan_cost is not None:
        with suppress(SolverFailure):  # the ledger can be made later, and must not cost the plan
            accounts = both_ledgers(study, search)
    diverted = _diverted(operations, solved)
    rows = _rows(operations, solved, diverted)
    rows["scenario"] = scenarios.astype(object)[rows["scenario"]]
    moves, stock, shortage = (rows[rows["kind"].isin(kinds)] for kinds in (MOVES, STOCKS, [SHORTAGE]))
    sides = dict(zip(STOCKS, ("origin", "destination"), strict=True))
    plan_table = search.formulation.first.table(search.best_plan)
    tables = {
        "plan": plan_table,
        "history": pd.DataFrame(
            [figures(row) | dict(row.columns) for row in search.history] or typed("history")
        ),
        "flows": moves.assign(
            leg=moves["kind"], equipment=moves["asset"].where(moves["kind"] != "direct", "")
        ),
        "stock": stock.assign(port=stock["origin"], side=stock["kind"].map(sides), storage=stock["asset"]),
        "shortage": shortage.assign(county=shortage["destination"]),
        "utilisation": utilisation(study, plan_table, moves, stock),
        "shipments": _shipments(operations, solved, diverted, scenario_shares(study)),
        "limit_use": limit_use,
        "ledger": accounts,
    }
    packages = ["mkarns", "highspy", "cvxpy", *(["pyscipopt"] if search.solver == "SCIP" else [])]
    result = Result(
        study=study,
        strategy=strategy,
        method=method,
        status=search.status,
        objective=search.upper_bound,
        lower_bound=search.lower_bound,
        empty_plan_cost=search.empty_plan_cost,
        seconds=search.seconds,
        versions={package: version(package) for package in packages},
        _head_start=None,
        **{name: typed(name, table) for name, table in tables.items()},
    )
    has_capacity = any(lock.capacity is not None for lock in study.locks)
    return evolve(result, lock_values=_lock_values(result, search)) if extras and has_capacity else result


def _lock_values(result: Result, search: Search) -> pd.DataFrame:
    """More capacity can save something only where a lock is full."""
    assert search.best_plan is not None
    study, rows = result.study, []
    scenarios, locks, available = sorted_ids(study.scenarios), sorted_ids(study.locks), availability(study)
    places = search.formulation.operations.rows_of("lock_capacity")
    for lock, scenario in full_locks(study, result.lock_use).itertuples(index=False):
        number, row, value = scenarios.index(scenario), places.get(locks.index(lock)), 0.0
        if row is not None:  # else no freight could pass it
            value = search.oracle.capacity_price(search.best_plan, number, row, available[lock][number])
        rows.append((lock, scenario, value))
    return typed("lock_values", pd.DataFrame(rows, columns=list(COLUMNS["lock_values"])))


def both_ledgers(study: Study, search: Search) -> pd.DataFrame:
    """Under the best plan, and with nothing bought. The engine has kept the flows of both."""
    assert search.best_plan is not None
    operations, likely = search.formulation.operations, search.scenarios
    years = [
        flows for plan in (search.best_plan, search.empty_plan) for flows in search.oracle.flows(plan, likely)
    ]
    kept = (operations.shipments.tons[likely * 2] - _diverted(operations, years, likely * 2)).sum(axis=1)
    table = ledger(study, operations, years, kept)
    case, scenario = np.divmod(table["year"].to_numpy(), len(likely))
    names = np.array(search.formulation.scenarios, dtype=object)[likely]
    return table.assign(case=np.where(case, "nothing", "plan"), scenario=names[scenario])


def _diverted(
    operations: Operations,
    solved: Sequence[Flows],
    scenarios: Any = slice(None),
    kinds: Iterable[str] = SHIPPED,
) -> Floats:
    """By scenario, period and lane: the tons that leave the usual route, for one whose last arc is of these kinds."""
    tons, activities = operations.shipments.tons[scenarios], operations.activities
    lanes = np.where(activities["kind"].isin(kinds), activities["lane"], -1)
    diverted = np.zeros(tons.shape)
    for scenario, flows in enumerate(solved):
        last = lanes[flows.activity] >= 0
        np.add.at(diverted[scenario], (flows.period[last], lanes[flows.activity[last]]), flows.tons[last])
    return np.where(diverted > tons * (1 - _ROUNDING), tons, diverted)


def _rows(operations: Operations, solved: Sequence[Flows], diverted: Floats) -> pd.DataFrame:
    """Every move, stock and shortage in use, in order. Shipments and pooled freight on one leg are summed."""
    period, activity, tons = map(np.concatenate, zip(*solved, strict=True))
    scenario = np.repeat(np.arange(len(solved)), [len(flows.tons) for flows in solved])
    used, leg = np.unique(activity, return_inverse=True)
    usual = operations.shipments.usual
    parts = [part.drop(columns="route") for part in (operations.activities.iloc[used], usual)]
    legs = pd.concat(
        [part.astype(dict.fromkeys(part.select_dtypes("category"), object)) for part in parts],
        ignore_index=True,
    )
    legs["kind"] = legs["kind"].map(lambda kind: SHIPPED.get(kind, kind))
    names = ["commodity", "origin", "destination", "kind", "asset", "mode"]
    number = legs.groupby(names, dropna=False).ngroup().to_numpy()
    legs = legs.iloc[np.unique(number, return_index=True)[1]]

    kept = (operations.shipments.tons - diverted)[:, :, usual["lane"]]
    total = np.zeros((*kept.shape[:2], len(legs)))
    np.add.at(total, (scenario, period, number[leg]), tons)
    np.add.at(total.T, number[len(used) :], kept.T)
    scenario, period, leg = np.nonzero(total)
    rows, tons = legs.iloc[leg].reset_index(drop=True), total[scenario, period, leg]
    return rows.assign(
        scenario=scenario,
        period=period + 1,
        tons=tons,
        cost=rows["freight"].fillna(rows["cost"]) * tons,
        co2_tonnes=rows["co2_tonnes"] * tons,
    )


def _shipments(
    operations: Operations, solved: Sequence[Flows], diverted: Floats, shares: Floats
) -> pd.DataFrame:
    """How each lane's expected tons go."""
    shipments, usual = operations.shipments, operations.shipments.usual
    parts = shipments.tons, diverted, _diverted(operations, solved, kinds=["shipped_direct"])
    tons, diverted, hauled = (shares @ part.sum(axis=1) for part in parts)

    def kept(kind: str) -> Floats:
        return np.where(
            np.isin(np.arange(len(tons)), usual["lane"][usual["kind"] == kind]), tons - diverted, 0.0
        )

    return shipments.lanes.assign(
        tons=tons,
        by_land=hauled + kept("direct"),
        by_water=np.maximum(diverted - hauled, 0) + kept("water"),
        short=kept(SHORTAGE),
    )


def _limit_use(study: Study, search: Search, solved: Sequence[Flows], priced: bool) -> pd.DataFrame:
    if not study.limits:
        return typed("limit_use")
    assert search.best_plan is not None
    operations, scenarios, rows = search.formulation.operations, sorted_ids(study.scenarios), []
    per_ton, usual = operations.side.typical_weight, operations.shipments.usual
    # A shipment whose usual route is a shortage is short until it takes another.
    ends_shortage = operations.activities["lane"].isin(usual["lane"][usual["kind"] == SHORTAGE])
    unmet = ((operations.activities["kind"] == SHORTAGE).astype(float) - ends_shortage).to_numpy()
    effects = search.oracle.sensitivity(search.best_plan, range(len(scenarios)), priced=priced)
    limits = sorted(study.limits, key=lambda limit: limit.id)
    for limit, row in zip(limits, operations.side_rows("flow_limit"), strict=True):
        for scenario, flows, effect in zip(scenarios, solved, effects, strict=True):
            if limit.scenario in (None, scenario):
                held, lifted = (
                    unmet[one.activity] @ one.tons for one in (flows, effect.lifted.get(row, flows))
                )
                used = effect.used[row] * per_ton[row] * operations.ton_unit
                value = effect.prices[row] / per_ton[row] * operations.rate_unit
                short = held - lifted if held - lifted > _NOISE * flows.tons.sum() else 0.0
                rows.append(
                    (limit.id, scenario, used, limit.at_most, value, np.nan if np.isnan(value) else short)
                )
    return pd.DataFrame(rows, columns=list(COLUMNS["limit_use"]))
