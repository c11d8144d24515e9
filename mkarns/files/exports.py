"""Exports for other tools: GeoJSON for a GIS, and MPS for any solver."""

from __future__ import annotations

import json
import operator
import tempfile
from collections import Counter
from collections.abc import Iterator
from functools import reduce
from pathlib import Path
from typing import Any

import pandas as pd

from mkarns.disk import AnyPath, require_own, temporary_files
from mkarns.disk.folders import write_marked
from mkarns.errors import InputError
from mkarns.model.custom import require_numbers
from mkarns.model.first_stage.purchases import Constraints
from mkarns.model.flows import Operations
from mkarns.model.formulation import Formulation
from mkarns.model.linear import Compiled
from mkarns.network.stages import StageTree
from mkarns.network.study import Study, StudyOrGraph, as_study, fields_of
from mkarns.results.result import Result
from mkarns.results.spending import expected
from mkarns.solvers.backend.highs import load, require
from mkarns.solvers.backend.machine import require_memory

_GEOJSON_MARK = b'"generator": "mkarns"'
MPS_MARK = b"* Written by mkarns"
_COMMENT_WIDTH = 77


def export_geojson(source: Study | Result, path: AnyPath) -> Path:
    """Write the places as points and the links as lines.

    A study gives every link. A result gives each port's purchases, and the links in use with their expected tons.
    """
    if not isinstance(source, Study | Result):
        raise InputError(f"expected a Study or a Result, not {source!r}")
    return write_marked(path, geojson_bytes(source), _GEOJSON_MARK)


def geojson_bytes(source: Study | Result) -> bytes:
    study = source if isinstance(source, Study) else source.study
    features, positions = [], {}
    for kind, places in (("county", study.counties), ("port", study.ports), ("lock", study.locks)):
        for place in places:
            properties = {"kind": kind} | fields_of(place)
            position = positions[place.id] = [properties.pop("longitude"), properties.pop("latitude")]
            if kind == "port" and isinstance(source, Result):
                properties |= _purchases(source, place.id)
            if kind != "county" and isinstance(source, Result) and study.projects:
                own = {row.project for row in study.effects if row.target == place.id}
                properties["projects"] = sorted(own.intersection(source.projects["project"]))
            features.append(_feature("Point", None if None in position else position, properties))
    links: list[Any]
    if isinstance(source, Study):
        links = [
            {
                "origin": origin,
                "destination": to,
                "mode": mode,
                "miles": link["miles"],
                "cost_per_ton": link["cost_per_ton"],
            }
            for origin, to, mode, link in study.graph().edges(keys=True, data=True)
        ]
    else:
        links = list(source.link_tons.to_dict("records"))
    features += [
        _feature(
            "LineString",
            [positions[link["origin"]], positions[link["destination"]]],
            dict(link, kind="link"),
        )
        for link in links
        if link["origin"] != link["destination"]
    ]
    return json.dumps(
        {"type": "FeatureCollection", "generator": "mkarns", "features": features}, default=sorted
    ).encode()


def _purchases(result: Result, port: str) -> dict[str, Any]:
    bought, opened = (table[table["port"] == port] for table in (result.plan, result.openings))

    def units(rows: pd.DataFrame) -> dict[Any, int]:
        return {asset: int(count) for asset, count in rows.groupby("asset")["units"].sum().items()}

    paid = float(sum(expected(result.study, rows).sum() for rows in (bought, opened)))
    found = {"investment": paid, "units": units(bought)}
    if (
        tree := StageTree.of(result.study)
    ).branches:  # no path buys them all, so these are the most that any does
        paths = (
            bought[bought["stage"].isin([tree.ids[at] for at in tree.path_to(leaf)])] for leaf in tree.leaves
        )
        found["units"] = dict(reduce(operator.or_, (Counter(units(rows)) for rows in paths)))
    if result.study.stages:
        found["units_by_stage"] = {stage: units(rows) for stage, rows in bought.groupby("stage", sort=False)}
    return found


def _feature(shape: str, coordinates: Any, properties: dict[str, Any]) -> dict[str, Any]:
    geometry = None if coordinates is None else {"type": shape, "coordinates": coordinates}
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def export_mps(
    study: StudyOrGraph,
    path: AnyPath,
    *,
    constraints: Constraints | None = None,
    operations: Operations | None = None,
) -> Path:
    """Write the extensive form, with its objective in dollars. A comment at the top names each `buy_N` column."""
    study = as_study(study)
    require_own(Path(path), MPS_MARK)
    formulation = Formulation.compile(study.graph(), constraints, operations)
    require_numbers(formulation.first.custom)
    require_memory(formulation.flow_count, bytes_per_flow=800)
    compiled = Compiled(formulation.extensive_form())
    highs, columns = load(compiled.program), compiled.columns(formulation.first.variable)
    names = [f"x_{column}" for column in range(highs.getNumCol())]
    legend = [f"{MPS_MARK.decode()}\n"]
    for number, (column, site) in enumerate(zip(columns, formulation.first.sites, strict=False)):
        names[column] = f"buy_{number}"
        legend += mps_comment(f"buy_{number} is {json.dumps(site)}")
    model = highs.getLp()
    model.col_names_, model.model_name_ = names, "mkarns"
    require(highs.passModel(model), "the model")
    with temporary_files(), tempfile.TemporaryDirectory() as folder:
        highs.writeModel(str(written := Path(folder) / "model.mps"))
        content = written.read_bytes()
        if b"ENDATA" not in content[-20:]:  # HiGHS does not tell of a full disk
            raise OSError("it was cut short; the disk may be full")
    return write_marked(path, "".join(legend).encode() + content, MPS_MARK)


def mps_comment(text: str) -> Iterator[str]:
    """A reader takes the end of an overlong line for data. So a long comment goes on in lines that start `*+`."""
    for start in range(0, len(text), _COMMENT_WIDTH):
        yield f"*{'+' if start else ' '}{text[start : start + _COMMENT_WIDTH]}\n"
