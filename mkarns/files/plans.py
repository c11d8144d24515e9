"""A plan from a file."""

from pathlib import Path

import pandas as pd

from mkarns.disk import AnyPath, refuse
from mkarns.errors import note
from mkarns.fields.rules import Key, Number, Rule
from mkarns.fields.units import COUNT
from mkarns.files.results import load_result
from mkarns.files.spreadsheets.typed import read_typed
from mkarns.network.objects import NO_PORT
from mkarns.results.result import Result

_COLUMNS: dict[str, Rule] = {
    "port": Key(),
    "asset": Key(),
    "units": Number(high=1e9, whole=True),
    "stage": Key(),
}


def load_plan(path: AnyPath) -> pd.DataFrame:
    """The port, asset, units and any stage of a CSV file, a workbook or a saved result. Other columns are ignored.

    A project is an asset with a blank port.
    """
    path = Path(path)
    if path.is_dir() or path.suffix.lower() == ".json":
        if not isinstance(result := load_result(path), Result):
            raise refuse(path, "is a sweep, which has several plans; give one of them as a CSV file")
        return result.plan.drop(columns="cost")
    table = read_typed(path, _COLUMNS, ["port"], optional=["stage"], units={"units": COUNT}, title="plan")
    if table.empty:
        note(f"{path.name} has only a header, so the plan buys nothing")
    plan = (
        table.astype({"port": object})
        .fillna({"port": NO_PORT})
        .astype({"port": str, "asset": str, "units": int})
    )
    plan = plan if plan["stage"].notna().any() else plan.drop(columns="stage")
    plan.attrs["source"] = path.name  # with the index, this lets a later error name the file and the row
    return plan
