"""The locks in plain words, for the report, the map and the terminal."""

from typing import Any

import pandas as pd

from mkarns.analysis.backcast import Backcast
from mkarns.network.labels import lock_labels, port_labels
from mkarns.network.study import Study
from mkarns.report.facts import amount
from mkarns.report.limits import worth
from mkarns.results.result import Result
from mkarns.results.spending import added_capacity

SLOPE = (
    "“Worth” is how far the cost would fall if the lock could pass one more ton in every period, with the plan as it "
    "is. It holds only for a small change."
)
UNLIMITED = "No lock has a capacity in this study, so none holds freight back unless it is closed."


def use_table(result: Result) -> pd.DataFrame:
    """A row of text for each lock. The columns on capacity are there only if some lock has one."""
    named, rows = lock_labels(result.study), result.locks.to_dict("records")
    table = pd.DataFrame(
        {"lock": named[row["lock"]], "mile": f"{row['river_mile']:,g}", "tons": _tons(row["tons"])}
        | _capacity(result, row)
        for row in rows
    )
    return table if has_capacity(result.study) else table[["lock", "mile", "tons"]]


def has_capacity(study: Study) -> bool:
    return any(lock.capacity is not None for lock in study.locks)


def tips(study: Study, result: Result | None, when: str) -> dict[str, str]:
    """What the map says of each lock."""
    named = lock_labels(study)
    said = {lock.id: f"{named[lock.id]}, mile {lock.river_mile:g}" for lock in study.locks}
    for row in result.locks.to_dict("records") if result else ():
        said[row["lock"]] += f"\n{_tons(row['tons'])} tons {when}"
        if result and not pd.isna(row["capacity"]):
            full = _capacity(result, row)
            said[row["lock"]] += (
                f"\nAt most {full['busiest_period']} full; more capacity is worth {full['worth']}"
            )
    return said


def backcast_table(found: Backcast) -> pd.DataFrame:
    """A row of text for each lock, and for each count at a port."""
    assert found.study is not None
    named, ports = lock_labels(found.study), port_labels(found.study)
    miles = {port.id: port.river_mile for port in found.study.ports}
    at_ports = found.counts[found.counts["place"].isin(ports)] if found.study.counts else pd.DataFrame()
    rows = [(named[row["lock"]], row["river_mile"], row) for row in found.locks.to_dict("records")]
    rows += [(ports[row["place"]], miles[row["place"]], row) for row in at_ports.to_dict("records")]
    columns = {"modelled": "modelled_tons"}
    if found.study.counts:
        columns |= {
            "counted": "observed_tons",
            "if_left_out": "predicted_tons",
            "neighbours": "neighbours_tons",
        }
    return pd.DataFrame(
        {"place": name, "mile": f"{mile:,g}"}
        | {title: _tons(row.get(column)) for title, column in columns.items()}
        for name, mile, row in rows
    )


def counted(found: Backcast) -> str:
    """What the counts take in, where that is not all the freight."""
    parts = set()
    for row in found.counts.to_dict("records") if found.study and found.study.counts else ():
        freight = row["commodity"].replace("_", " ") if isinstance(row["commodity"], str) else "all freight"
        parts.add("part of " * (row["share"] < 1) + freight + ", one way" * isinstance(row["towards"], str))
    if parts <= {"all freight"}:
        return "Tons are those of a year, both ways."
    kinds = "; or ".join(sorted(parts))
    return f"Tons are those of a year. Where there is a count, they are of what it takes in: {kinds}."


def pairs(found: Backcast) -> str:
    """The zone pairs are no part of the verdict."""
    if found.pair_error is None:
        return ""
    return (
        f"Between zones, the model sends {found.modelled_tons:,.0f} tons by water, and the study's observed table has "
        f"{found.observed_tons:,.0f} ({found.total_error:+.0%}). The error by zone pair is {found.pair_error:.2f}. "
        "In a built study that table is FAF's estimate, so the verdict does not rest on it."
    )


def _capacity(result: Result, row: dict[Any, Any]) -> dict[str, str]:
    if pd.isna(row["capacity"]):
        return {"capacity": "no limit", "busiest_period": "", "chance_full": "", "worth": ""}
    added = sorted(set(added_capacity(result.study, result.plan, row["lock"]).values()) - {0})
    raised = (
        f", raised to {'at most ' * (len(added) > 1)}{_tons(row['capacity'] + added[-1])}" if added else ""
    )
    return {
        "capacity": _tons(row["capacity"]) + raised,
        "busiest_period": "n/a" if pd.isna(row["utilisation"]) else f"{row['utilisation']:.1%}",
        "chance_full": f"{100 * row['binds']:.3g}%",
        "worth": worth(row["value"], "ton"),
    }


def _tons(tons: Any) -> str:
    return "" if pd.isna(tons) else amount(tons)
