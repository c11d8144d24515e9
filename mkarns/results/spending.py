"""What a plan pays, and when."""

import numpy as np
import pandas as pd

from mkarns.model.arrays import Floats
from mkarns.network.contents import assets_of
from mkarns.network.graph import recovery_factor
from mkarns.network.objects import NO_PORT
from mkarns.network.stages import StageTree, stage_chances
from mkarns.network.study import Study


def openings(study: Study, plan: pd.DataFrame) -> pd.DataFrame:
    """The ports whose opening cost a plan pays: `port`, with stages the `stage`, and `cost`.

    A port opens in the first stage of each path that buys a unit there.
    """
    tree, costs = StageTree.of(study), {port.id: port.opening_cost for port in study.ports}
    table = plan.loc[plan["units"] > 0, ["port", *(["stage"] if study.stages else [])]].drop_duplicates()
    stage, port = _numbers(tree, table), table["port"].to_numpy()
    is_first = (tree.paths[np.ix_(stage, stage)] & (port[:, None] == port)).sum(axis=1) == 1
    table = table.assign(cost=table["port"].map(costs).astype(float))
    return table.iloc[np.flatnonzero(is_first & (table["cost"] > 0))].reset_index(drop=True)


def projects(study: Study, plan: pd.DataFrame) -> pd.DataFrame:
    """The projects that a plan builds: `project`, `name`, with stages the `stage`, and `cost`."""
    built, names = plan[plan["port"] == NO_PORT], {row.id: row.name or row.id for row in study.projects}
    table = built.assign(project=built["asset"], name=built["asset"].map(names).astype(str))
    return table[["project", "name", *(["stage"] if study.stages else []), "cost"]].reset_index(drop=True)


def added_capacity(study: Study, plan: pd.DataFrame, target: str) -> dict[str, float]:
    """By scenario: what the plan's projects have added to a lock by then."""
    tree, built = StageTree.of(study), projects(study, plan)
    adds = [
        sum(
            row.adds
            for row in study.effects
            if (row.project, row.target, row.asset) == (project, target, None)
        )
        for project in built["project"]
    ]
    owned = dict(zip(tree.ids or [None], tree.owned(_by_stage(tree, built, adds)), strict=True))
    return {row.id: float(owned[row.stage]) for row in study.scenarios}


def expected(study: Study, rows: pd.DataFrame) -> "pd.Series[float]":
    """Each row's `cost`, times the chance that its stage is reached."""
    return rows["cost"] * (rows["stage"].map(stage_chances(study)).astype(float) if study.stages else 1.0)


def payments(study: Study, plan: pd.DataFrame) -> pd.DataFrame:
    """The plan's rows and then its openings. Each has its `kind`, a year's `upkeep`, and any own `life_years`."""
    assets, works = assets_of(study), {row.id: row for row in study.projects}
    things = [
        (works if port == NO_PORT else assets)[asset]
        for port, asset in zip(plan["port"], plan["asset"], strict=True)
    ]
    bought = plan.assign(
        kind="investment",
        upkeep=plan["units"] * np.array([thing.upkeep for thing in things], dtype=float),
        life_years=np.array([thing.life_years for thing in things], dtype=float),
    )
    opened = openings(study, plan).assign(kind="opening", upkeep=0.0, life_years=np.nan)
    return pd.concat([bought, opened], ignore_index=True) if len(opened) else bought


def outlays(study: Study, plan: pd.DataFrame) -> pd.DataFrame:
    """A row for each stage, in the order of time. A study without stages has one, with the id "".

    `purchases` and `opening` are paid at its start. `upkeep` is that of all units owned by then, in each of its years.
    `weight` is its years, discounted to the start of the first stage, times the chance of reaching it.
    """
    tree, rows = StageTree.of(study), payments(study, plan)
    return pd.DataFrame(
        {
            "stage": list(tree.ids or [""]),
            "purchases": _by_stage(tree, rows, rows["cost"] * (rows["kind"] == "investment")),
            "opening": _by_stage(tree, rows, rows["cost"] * (rows["kind"] == "opening")),
            "upkeep": tree.owned(_by_stage(tree, rows, rows["upkeep"])),
            "weight": tree.weights,
        }
    )


def capital_charges(study: Study, rows: pd.DataFrame, rate: float | None, life: float | None) -> Floats:
    """By stage: a year's charge for those of some `payments` that it owns. `life` is for those that have none."""
    tree = StageTree.of(study)
    recovery = [recovery_factor(rate, life if np.isnan(own) else own) for own in rows["life_years"]]
    return tree.owned(_by_stage(tree, rows, rows["cost"] * np.array(recovery)))


def charges(study: Study, plan: pd.DataFrame) -> dict[str, float]:
    """What the objective counts for a plan, by kind. A kind that the study lacks is left out."""
    table, rows = outlays(study, plan), payments(study, plan)
    kinds = {
        kind: capital_charges(study, rows[rows["kind"] == kind], study.discount_rate, study.asset_life_years)
        for kind in ("investment", *["opening"] * any(port.opening_cost for port in study.ports))
    }
    if any(row.upkeep for rows in (study.equipment, study.storage, study.projects) for row in rows):
        kinds["upkeep"] = table["upkeep"].to_numpy()
    return {kind: float(table["weight"] @ yearly) for kind, yearly in kinds.items()}


def stage_table(study: Study, plan: pd.DataFrame, scenario_costs: pd.DataFrame) -> pd.DataFrame:
    tree, table = StageTree.of(study), outlays(study, plan)[: len(study.stages)]
    charge = capital_charges(study, payments(study, plan), study.discount_rate, study.asset_life_years)
    stages = {row.id: row for row in study.stages}
    operating = scenario_costs["probability"] * scenario_costs["total"]
    for place, name in enumerate(("first_year", "last_year", "budget"), 1):
        values = [getattr(stages[stage], name) for stage in table["stage"]]
        table.insert(place, name, np.array(values, dtype=float if name == "budget" else int))
    table.insert(6, "charge", charge[: len(study.stages)])
    table.insert(
        8, "operating", [float(operating[scenario_costs["stage"] == stage].sum()) for stage in table["stage"]]
    )
    if tree.branches:
        return table.assign(parent=[stages[stage].parent or "" for stage in tree.ids], chance=tree.chances)
    return table


def _numbers(tree: StageTree, rows: pd.DataFrame) -> list[int]:
    """Each row's stage."""
    return [tree.ids.index(stage) for stage in rows["stage"]] if tree.ids else [0] * len(rows)


def _by_stage(tree: StageTree, rows: pd.DataFrame, amounts: "pd.Series[float] | list[float]") -> Floats:
    stages = np.array(_numbers(tree, rows), dtype=int)
    return np.asarray(np.bincount(stages, np.array(amounts, dtype=float), len(tree)), dtype=float)
