"""A graph's settings, stages and scenarios: all that says what a dollar counts for."""

import math
from typing import Any

import networkx as nx

from mkarns.errors import InputError, Problem
from mkarns.fields.rules import LARGEST_NUMBER
from mkarns.network.contents import Contents, fields_of
from mkarns.network.from_graph.holders import reads_rate
from mkarns.network.from_graph.rows import rows_by_id
from mkarns.network.graph import recovery_factor
from mkarns.network.graph_columns import graph_cells
from mkarns.network.objects import Scenario, Stage

_GRAPH = "graph.graph"
_SUM_ERROR = 1e-7  # that of probabilities in single precision


def read_settings(graph: "nx.MultiDiGraph[str]", old: Contents) -> dict[str, Any]:
    """Another capital charge is that of the asset life which gives it: at the stages' rate, or else at no interest."""
    given = {
        cell.name: graph.graph[name] for name, cell in graph_cells(Contents).items() if name in graph.graph
    }
    settings = fields_of(old) | given
    charge, life = float(graph.graph["capital_charge"]), old.asset_life_years
    if reads_rate(graph.graph):
        rate = settings["discount_rate"] = graph.graph["discount_rate"]
        if life is None or charge != recovery_factor(rate, life):
            settings["asset_life_years"] = _life(rate, charge)
    elif charge != recovery_factor(old.discount_rate, life):
        terms = (None, None) if charge == 1 else (0, _life(0, charge))
        settings["discount_rate"], settings["asset_life_years"] = terms
    return settings


def _life(rate: float, charge: float) -> float:
    if not rate:
        return min(1 / charge if charge else math.inf, LARGEST_NUMBER)
    if charge <= rate:
        cause = (
            f"capital_charge: {charge:g} is not above the discount_rate, {rate:g}, so no asset life gives it"
        )
        raise InputError([Problem(cause, _GRAPH)])
    return -math.log1p(-rate / charge) / math.log1p(rate)


def timed_tables(graph: "nx.MultiDiGraph[str]", old: Contents) -> dict[str, list[Any]]:
    given = graph.graph.get("stages", {})
    stage_of = {scenario: name for name, stage in given.items() for scenario in stage["scenarios"]}
    return {
        "stages": rows_by_id(Stage, old.stages, given, f"{_GRAPH}, stages"),
        "scenarios": _scenarios(graph, old, stage_of),
    }


def _scenarios(graph: "nx.MultiDiGraph[str]", old: Contents, stage_of: dict[str, str]) -> list[Scenario]:
    shares = graph.graph["scenarios"]
    if shares == old.probabilities and all(row.stage == stage_of.get(row.id) for row in old.scenarios):
        return list(old.scenarios)
    totals = dict.fromkeys(map(stage_of.get, shares), 0.0)
    for name, share in shares.items():
        totals[stage_of.get(name)] += share
    for stage, total in totals.items():
        if abs(total - 1) > _SUM_ERROR:
            within = "" if stage is None else f" in the stage {stage!r}"
            cause = (
                f"scenarios: the probabilities{within} sum to {total:.9g}, not 1; divide each by their sum"
            )
            raise InputError([Problem(cause, _GRAPH)])
    return rows_by_id(
        Scenario,
        old.scenarios,
        {name: {} for name in shares},
        f"{_GRAPH}, scenarios",
        lambda name, _: {"probability": min(shares[name], 1), "stage": stage_of.get(name)},
    )
