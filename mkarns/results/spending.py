"""What a plan pays, and when."""

import numpy as np
import pandas as pd

from mkarns.network.graph import capital_charge
from mkarns.network.stages import StageTree
from mkarns.network.study import Study


def openings(study: Study, plan: pd.DataFrame) -> pd.DataFrame:
    """The ports whose opening cost a plan pays: `port`, with stages the `stage`, and `cost`."""
    costs = {port.id: port.opening_cost for port in study.ports}
    first = plan[plan["units"] > 0].drop_duplicates("port")  # a plan's rows are in the order of time
    table = first[["port", *(["stage"] if study.stages else [])]]
    table = table.assign(cost=table["port"].map(costs).astype(float))
    return table[table["cost"] > 0].reset_index(drop=True)


def outlays(study: Study, plan: pd.DataFrame) -> pd.DataFrame:
    """A row for each stage, in the order of time. A study without stages has one, with the id "".

    `purchases` and `opening` are paid at its start. `upkeep` is that of all units owned by then, in each of its years.
    `weight` is its years, discounted to the start of the first stage.
    """
    tree = StageTree.of(study)
    weights = dict(zip(tree.ids or [""], tree.weights, strict=True))
    upkeep = {row.id: row.upkeep for row in study.equipment} | {row.id: row.upkeep for row in study.storage}

    def by_stage(rows: pd.DataFrame) -> list[float]:
        stages = rows["stage"] if study.stages else pd.Series("", rows.index)
        return [float(rows["cost"][stages == stage].sum()) for stage in weights]

    return pd.DataFrame(
        {
            "stage": list(weights),
            "purchases": by_stage(plan),
            "opening": by_stage(openings(study, plan)),
            "upkeep": tree.owned(
                by_stage(plan.assign(cost=plan["units"] * plan["asset"].map(upkeep).astype(float)))
            ),
            "weight": list(weights.values()),
        }
    )


def charges(study: Study, plan: pd.DataFrame) -> dict[str, float]:
    """What the objective counts for a plan, by kind. A kind that the study lacks is left out."""
    table, recovery, tree = outlays(study, plan), capital_charge(study), StageTree.of(study)
    kinds = {"investment": tree.owned(table["purchases"]) * recovery}
    if any(port.opening_cost for port in study.ports):
        kinds["opening"] = tree.owned(table["opening"]) * recovery
    if any(row.upkeep for row in study.equipment) or any(row.upkeep for row in study.storage):
        kinds["upkeep"] = table["upkeep"].to_numpy()
    return {kind: float(table["weight"] @ yearly) for kind, yearly in kinds.items()}


def stage_table(study: Study, plan: pd.DataFrame, scenario_costs: pd.DataFrame) -> pd.DataFrame:
    table = outlays(study, plan)
    capital = StageTree.of(study).owned(table["purchases"] + table["opening"])[: len(study.stages)]
    table = table[: len(study.stages)]
    stages, expected = (
        {row.id: row for row in study.stages},
        scenario_costs["probability"] * scenario_costs["total"],
    )
    for place, name in enumerate(("first_year", "last_year", "budget"), 1):
        values = [getattr(stages[stage], name) for stage in table["stage"]]
        table.insert(place, name, np.array(values, dtype=float if name == "budget" else int))
    table.insert(6, "charge", capital * capital_charge(study))
    table.insert(
        8, "operating", [float(expected[scenario_costs["stage"] == stage].sum()) for stage in table["stage"]]
    )
    return table
