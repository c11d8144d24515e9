"""A plan as a policy: what to buy now, and what to add in each future."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from mkarns.network.contents import assets_of
from mkarns.network.labels import counted, labels, listed, percentage, port_labels, project_labels
from mkarns.network.objects import NO_PORT
from mkarns.network.stages import StageTree, in_time_order
from mkarns.network.study import Study
from mkarns.results.spending import outlays

_MOST_NAMED = 4  # more purchases in a stage than this are counted


class Step(NamedTuple):
    """`depth` is the number of forks on the way to its stage."""

    depth: int
    sentence: str


def steps(study: Study, plan: pd.DataFrame) -> list[Step]:
    """Each branch is followed until it buys nothing more. A chance is seen from the start, and is never 0."""
    tree, prices = StageTree.of(study), _prices(study, plan)
    if not study.stages:
        return [Step(0, f"Buy {in_full(study, plan)}{prices[0]}." if len(plan) else "Buy nothing.")]
    stages, names = in_time_order(study), labels(tree.ids)
    bought = [plan[plan["stage"] == stage] for stage in tree.ids]
    to_come = tree.onward(np.multiply([len(rows) for rows in bought], tree.chances)) > 0

    def follow(stage: int, forks: list[str], is_fork: bool) -> Iterator[Step]:
        rows, year = bought[stage], stages[stage].first_year
        what, cost = (in_full(study, rows), prices[stage]) if len(rows) else ("nothing", "")
        if not stage:
            yield Step(
                0, f"Buy {what} now ({year}){cost}{'' if to_come[1:].any() else ', and nothing later'}."
            )
        elif len(rows) or is_fork:
            action = f"add {what} in {year}{cost}" if to_come[stage] else "buy nothing more"
            condition = f"If {', and then '.join(forks)} ({percentage(tree.chances[stage])} chance)"
            yield Step(len(forks), f"{condition if forks else 'In any case'}, {action}.")
        if any(to_come[child] for child in children(tree, stage)):
            likely = [child for child in children(tree, stage) if tree.chances[child]]
            for child in likely:
                yield from follow(
                    child, forks + [names[tree.ids[child]]] * (len(likely) > 1), len(likely) > 1
                )

    return list(follow(0, [], False))


def children(tree: StageTree, stage: int) -> list[int]:
    return [child for child, parent in enumerate(tree.parents) if parent == stage]


def paid_by_path(study: Study, plan: pd.DataFrame) -> list[float]:
    """All that is paid on each path that can happen, undiscounted."""
    tree = StageTree.of(study)
    so_far = tree.owned(_paid(study, plan))
    return [float(so_far[leaf]) for leaf in tree.leaves if tree.chances[leaf]]


def in_brief(study: Study, rows: pd.DataFrame) -> str:
    """Some rows of a plan, such as "1 project, and equipment and storage at 3 ports". One or two ports are named."""
    bought, stores = rows[rows["port"] != NO_PORT], {row.id for row in study.storage}
    kinds = sorted({"storage" if asset in stores else "equipment" for asset in bought["asset"]})
    ports = [port_labels(study)[port] for port in bought["port"].unique()]
    at_ports = f"{listed(kinds)} at {listed(ports) if len(ports) <= 2 else counted(len(ports), 'port')}"
    projects = len(rows) - len(bought)
    return ", and ".join([counted(projects, "project")] * bool(projects) + [at_ports] * bool(ports))


def in_full(study: Study, rows: pd.DataFrame) -> str:
    """Each by name, unless they are many."""
    if len(rows) > _MOST_NAMED:
        return in_brief(study, rows)
    ports, assets, projects = port_labels(study), labels(assets_of(study)), project_labels(study)
    return listed(
        [
            f"the project {projects[asset]}"
            if port == NO_PORT
            else f"{units:,} \u00d7 {assets[asset]} at {ports[port]}"
            for port, asset, units in zip(rows["port"], rows["asset"], rows["units"], strict=True)
        ]
    )


def _prices(study: Study, plan: pd.DataFrame) -> list[str]:
    """What each stage pays, as it ends a sentence."""
    opening = outlays(study, plan)["opening"]
    return [
        f", for ${paid:,.0f}" + " with the opening costs" * bool(part)
        for paid, part in zip(_paid(study, plan), opening, strict=True)
    ]


def _paid(study: Study, plan: pd.DataFrame) -> list[float]:
    table = outlays(study, plan)
    return (table["purchases"] + table["opening"]).tolist()
