"""Which ports matter: how much a plan depends on each, and what more capacity there is worth."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from mkarns.analysis.value import Interval, excess
from mkarns.errors import InputError, NoPlanError, SolveError, note
from mkarns.fields.rules import Number, checked
from mkarns.model.arrays import Floats
from mkarns.model.first_stage.purchases import Constraints, FirstStage, Purchases
from mkarns.model.flows import Operations
from mkarns.model.sites import Names, as_list
from mkarns.network.objects import NO_PORT
from mkarns.network.study import Study, StudyOrGraph, as_study
from mkarns.plausibility.review import check_plausibility
from mkarns.results.cash_flow import HALF_CENT, mode_kinds
from mkarns.results.columns import typed
from mkarns.results.result import STATUSES, Result
from mkarns.results.sources import saving_sources
from mkarns.solvers.backend.stopping import Deadline
from mkarns.solvers.search.search import Search
from mkarns.solvers.session import Progress, Session
from mkarns.solvers.strategies.auto import OWN, as_strategy
from mkarns.solvers.strategies.strategy import Strategy


def port_dependence(
    study: StudyOrGraph,
    strategy: Strategy | str = "auto",
    *,
    groups: Mapping[str, Iterable[str]] | None = None,
    constraints: Constraints | None = None,
    progress: Progress | None = None,
    operations: Operations | None = None,
    gap: float | str = OWN,
    time_limit: float | None = OWN,
    **options: Any,
) -> pd.DataFrame:
    """How much worse the best plan is without investing at a port, or in a named group of ports.

    With no `groups`, each port and project in the best plan is its own. A port's group also bars the projects that add
    to it. The true extra cost lies between `low` and `high`;
    `matters` says that it is proven above 0. It is infinite where the rules or requirements force a purchase. `instead`
    names the ports that then get more, and `causes` splits `extra_cost` by mode and kind of cost, the largest first.
    Unless `status` is "optimal", a solve ended early, and only the bounds hold.
    Ctrl-C keeps the rows so far, and the table's `attrs["not_run"]` lists the other groups.
    """
    return dependence(
        as_study(study),
        as_strategy(strategy, gap=gap, time_limit=time_limit, **options),
        groups,
        constraints,
        progress,
        operations,
    )[1]


def dependence(
    study: Study,
    strategy: Strategy,
    groups: Mapping[str, Iterable[str]] | None = None,
    constraints: Constraints | None = None,
    progress: Progress | None = None,
    operations: Operations | None = None,
) -> tuple[Result, pd.DataFrame]:
    """The best plan, and the table of `port_dependence`."""
    check_plausibility(study)
    members = None if groups is None else _members(groups)
    with Session(study, strategy, constraints, progress, operations) as session:
        first = session.formulation.first
        sites = {name: _barred(study, first, ports) for name, ports in (members or {}).items()}
        result = session.result(base := session.search(task="the best plan"))
        assert base.best_plan is not None and base.upper_bound is not None
        if base.status != "optimal":
            note(f"{STATUSES[base.status]}, so the best plan may use other ports than the one that was found")
        if members is None:
            bought = (first.sites[site] for site in np.flatnonzero(base.best_plan))
            members = {port or asset: [port or asset] for port, asset, *_ in bought}
            sites = {name: _barred(study, first, own) for name, own in members.items()}
        rows, names, places = (
            list[tuple[Any, ...]](),
            {name: first.port_labels.get(name, str(name)) for name in sites},
            [*first.ports, *first.projects],
        )
        for name, barred in sites.items():

            def without(buy: Purchases, barred: Floats = barred) -> list[Any]:
                return [*(as_list(constraints(buy)) if constraints else []), barred @ buy._first.units == 0]

            invested = float(first.paid(base.best_plan * barred).sum())
            try:
                other = session.search(
                    session.variant(without), [base.best_plan * (1 - barred)], task=f"without {names[name]}"
                )
            except NoPlanError:
                rows.append((name, invested, math.inf, math.inf, math.inf, True, "", base.status, {}))
                continue
            except (KeyboardInterrupt, SolveError) as stop:
                left = ", ".join(list(names.values())[len(rows) :])
                note(f"{str(stop) or 'the run was interrupted'}, so there is no figure for {left}")
                break
            assert other.best_plan is not None and other.upper_bound is not None
            low, high = excess(
                *(Interval(run.lower_bound or 0.0, run.upper_bound or 0.0) for run in (other, base))
            )
            moved = first.paid(other.best_plan) - first.paid(base.best_plan)
            instead = ", ".join(places[at] for at in np.flatnonzero(moved > 0))
            extra = max(other.upper_bound - base.upper_bound, 0)
            status = other.status if base.status == "optimal" else base.status
            rows.append(
                (name, invested, extra, low, high, low > 0, instead, status, _causes(session, result, other))
            )
    table = pd.DataFrame(
        rows,
        columns=["group", "invested", "extra_cost", "low", "high", "matters", "instead", "status", "causes"],
    )
    table.attrs["not_run"] = list(sites)[len(rows) :]
    table.attrs["fingerprint"] = study.fingerprint  # a report refuses the table of another study
    return result, table.sort_values("extra_cost", ascending=False, kind="stable", ignore_index=True)


def _causes(session: Session, best: Result, other: Search) -> dict[str, float]:
    """How much more the other plan pays, by the appraisal's kinds of saving and those of capital. Empty if unknown."""
    if not best._has_ledger or other.best_plan is None:
        return {}
    study, plan = best.study, typed("plan", other.formulation.first.table(other.best_plan))
    costs = [
        table.set_index(table["mode"].map(mode_kinds(study)).fillna(table["kind"]))["plan"]
        for table in (
            saving_sources(study, plan, session.against_nothing(other)["ledger"]),
            best.saving_sources,
        )
    ]
    extra = costs[0].sub(costs[1], fill_value=0).sort_values(key=abs, ascending=False, kind="stable")
    return {str(kind): float(dollars) for kind, dollars in extra.items() if abs(dollars) > HALF_CENT}


def _barred(study: Study, first: FirstStage, members: list[str]) -> Floats:
    """1 at each site of some ports and projects, and at the projects that add to those ports."""
    ports = [name for name in members if name in first.ports or name not in first.projects]
    projects = {*members} - {*ports} | {
        row.project for row in study.effects if row.asset and row.target in ports
    }
    return np.asarray(first.select(ports, None) + first.select(None, sorted(projects)) * first.is_project)


def _members(groups: Any) -> dict[Any, list[str]]:
    """Groups come as a mapping or a Series, and each one's ports in any collection."""
    pairs = groups.items() if isinstance(groups, Mapping | pd.Series) else [("", None)]
    members = {name: [] if ports is None else as_list(ports) for name, ports in pairs}
    if not all(members.values()):
        raise InputError("groups: give names with their ports, such as {'Pine Bluff': ['P05', 'P06']}")
    return members


def shadow_prices(
    result: Result,
    *,
    port: Names = None,
    asset: Names = None,
    tons: float = 1.0,
    workers: int | None = None,
    scheduler: Any = None,
    operations: Operations | None = None,
) -> pd.DataFrame:
    """What a further ton of capacity, in every period, saves at each port and asset under a result's plan.

    `value` is the fall in the objective per ton when `tons` are added at that one site. An LP's duals would
    overstate it wherever they are not unique. `price` is what the objective charges for a ton there.
    With stages there is a row for each, and the ton is there from that stage on. The result's own `operations` apply,
    but those of a saved result must be given again. To them, the tons are a share of a unit that is owned.
    """
    if not isinstance(result, Result):
        raise InputError(f"expected a Result, not {result!r}")
    tons = checked("tons", tons, Number(above_low=True))
    # Tons are added as a share of a unit. So an asset whose units add nothing gets units of a ton, and owns none.
    study, operations = result.study, result._terms(operations)
    empty = [row.id for rows in (study.equipment, study.storage) for row in rows if not row.capacity]
    for name in empty:
        study = study.change(name, capacity=1)
    with Session(
        study, as_strategy("auto", workers=workers, scheduler=scheduler), operations=operations
    ) as session:
        first, risk, likely = session.formulation.first, session.formulation.risk, session.formulation.likely
        sites = np.flatnonzero(first.select(port, asset) * ~first.is_project)
        recourse, plan = (
            session.formulation.recourse,
            first.vector(result.plan[~result.plan["asset"].isin(empty) | (result.plan["port"] == NO_PORT)]),
        )
        costs, rows = np.zeros(len(risk.probabilities)), []
        with session.scoring():
            base = session.oracle.solve(recourse.owned(plan), likely.tolist(), Deadline())
            costs[likely] = [answer.cost for answer in base]
            for site in sites:
                stage, place = divmod(int(site), len(recourse.unit_capacity))
                size = session.graph.graph["assets"][first.sites[site][1]]["unit_capacity"]
                # A cut proves that a scenario whose slope is 0 gains nothing.
                moving = [
                    int(scenario)
                    for scenario, answer in zip(likely, base, strict=True)
                    if first.tree.paths[risk.stage[scenario], stage]
                    and (
                        answer.slopes[place] < -1e-9 * recourse.unit_capacity[place]
                        or recourse.penalised[place]
                    )
                ]
                more, lower = plan.copy(), costs.copy()
                more[site] += tons / (recourse.unit_capacity[place] or math.inf)
                lower[moving] = [
                    one.cost for one in session.oracle.solve(recourse.owned(more), moving, Deadline())
                ]
                value = (risk.value(costs) - risk.value(lower)) / tons
                value = value if recourse.penalised[place] else max(value, 0)
                rows.append(
                    (
                        *first.sites[site],
                        value,
                        math.nan if first.sites[site][1] in empty else first.charge[site] / size,
                    )
                )
    table = pd.DataFrame(rows, columns=[*first.keys, "value", "price"])
    return table.sort_values("value", ascending=False, kind="stable", ignore_index=True)
