"""What a plan buys and builds, on a map."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from mkarns.network.descriptions import additions
from mkarns.network.labels import counted, port_labels, project_labels, stage_starts
from mkarns.network.objects import NO_PORT
from mkarns.network.stages import StageTree, in_time_order
from mkarns.report import facts, projects
from mkarns.report.maps.labels import Label
from mkarns.report.maps.marks import Point, markers
from mkarns.report.style import ACCENT, INK
from mkarns.report.words import money
from mkarns.results.result import Result
from mkarns.results.spending import payments

_DIAMOND = 13  # pixels


def port_marks(result: Result, where: Mapping[str, Point]) -> tuple[list[Any], dict[str, Label]]:
    """A dot and a label for each port that buys anything, the largest first. Opening costs count."""
    if (result.plan["port"] == NO_PORT).all():
        return [], {}
    study, by_path = result.study, _paid_by_path(result)
    invested = by_path.max(axis=1).sort_values(ascending=False)
    sizes = np.maximum(34 * np.sqrt(invested / (invested.max() or 1)), 8).tolist()
    names, tips, labels = port_labels(study), {}, {}
    starts, years = stage_starts(study), {row.id: row.first_year for row in in_time_order(study)}
    bought = [(row, stage) for stage in starts or [""] for row in facts.purchases(result, stage or None)]
    for port, dollars, size in zip(invested.index, invested, sizes, strict=True):
        own = [(row, stage) for row, stage in bought if row.port == names[port] and not row.is_project]
        items = (
            (row.what if row.units is None else f"{row.units} \u00d7 {row.what}")
            + (f" in {starts[stage]}" if stage else "")
            + f": {money(row.cost)}"
            for row, stage in own
        )
        paid = "up to " * bool(by_path.loc[port].min() < dollars) + money(dollars)
        tips[port] = "\n".join([f"{names[port]}: {paid} paid in all", *items])
        times = sorted({years[stage] for _, stage in own if stage})
        since = f" {'in' if len(times) == 1 else 'from'} {times[0]}" if times else ""
        labels[port] = Label(where[port], [names[port], paid + since], "major", size / 2)
    marker = {"size": sizes, "color": ACCENT, "opacity": 0.85, "line": {"color": "white", "width": 1.5}}
    return [
        markers(where, tips, "Investment (by area)", **marker).update(customdata=invested.tolist())
    ], labels


def project_marks(result: Result, where: Mapping[str, Point]) -> tuple[list[Any], list[Label]]:
    """A diamond and a label at each place where a project is built. That of a link is at its middle."""
    study, built = result.study, projects.when_built(result)
    names, costs = project_labels(study), {row.id: row.cost for row in study.projects}
    at = defaultdict[tuple[str, ...], list[str]](list)
    for project in built:
        for ends in projects.places(study, project):
            if set(ends) <= where.keys():
                at[ends].append(project)
    points, tips, labels = {}, {}, []
    for ends, own in at.items():
        place = projects.place_name(study, ends)
        x, y = np.mean([where[end] for end in ends], axis=0).tolist()
        items = (f"{names[id]}: {money(costs[id])} {built[id]}\nAdds {additions(study, id)}" for id in own)
        points[place], tips[place] = (x, y), "\n".join([place, *items])
        named = [names[id] for id in own] if len(own) <= 2 else [counted(len(own), "project")]
        labels.append(Label((x, y), [f"{place}:", *named], "major", _DIAMOND / 2))
    marker = {"size": _DIAMOND, "symbol": "diamond", "color": INK, "line": {"color": "white", "width": 1.5}}
    return [markers(points, tips, "Projects", **marker)] * bool(at), labels


def _paid_by_path(result: Result) -> pd.DataFrame:
    """By port and path through the stages."""
    tree, rows = StageTree.of(result.study), payments(result.study, result.plan)
    rows = rows[rows["port"] != NO_PORT]
    on_paths = (
        rows["stage"].isin([tree.ids[stage] for stage in tree.path_to(leaf)]) if tree.ids else 1.0
        for leaf in tree.leaves
    )
    return pd.concat([(rows["cost"] * counts).groupby(rows["port"]).sum() for counts in on_paths], axis=1)
