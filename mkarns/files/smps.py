"""SMPS, the format that stochastic solvers share: a core, a time and a stoch file, and a list of the three.

Fields start in the columns of fixed MPS, so that a reader which guesses the dialect reads the same either way.
Numbers have all their digits. Users' ids appear only in comments.
"""

from __future__ import annotations

import io
import json
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from pathlib import Path

import numpy as np
from scipy import sparse

from mkarns.disk import AnyPath, refuse, require_own, require_writable
from mkarns.disk.folders import replace_files
from mkarns.files.exports import MPS_MARK, mps_comment
from mkarns.files.smps_core import Core, compile_core
from mkarns.model.custom import require_numbers
from mkarns.model.first_stage.purchases import Constraints
from mkarns.model.flows import Operations
from mkarns.model.formulation import Formulation
from mkarns.model.linear import Program
from mkarns.network.study import Study, StudyOrGraph, as_study

_RHS = "RHS1".ljust(8)  # some readers take a vector named RHS for the header of the section
_CHUNK = 50_000  # lines or columns that are Python objects at one time


def export_smps(
    study: StudyOrGraph,
    path: AnyPath,
    *,
    constraints: Constraints | None = None,
    operations: Operations | None = None,
) -> Path:
    """Write the two-stage problem, with its objective in dollars.

    `path` ends in .smps, and lists the .cor, .tim and .sto files that are written beside it. Comments at the top
    of the core name each `buy_N` column, and those of the stoch file each scenario.
    """
    study = as_study(study)
    path = Path(path)
    parts = _parts(path)
    graph = study.graph()
    formulation = Formulation.compile(graph, constraints, operations)
    require_numbers(formulation.first.custom)
    core = compile_core(formulation)
    names = _Names(core)
    texts = (
        chain(_legend(study, formulation, core), _core_file(core.program, names)),
        _time_file(core, names),
        _stoch_file(core, names, [formulation.scenarios[at] for at in formulation.likely]),
        (f"{part.name}\n" for part in parts),
    )
    replace_files({file: _marked(lines) for file, lines in zip((*parts, path), texts, strict=True)})
    return path


def _parts(path: Path) -> list[Path]:
    """The paths of the core, time and stoch files, if all four may be written."""
    if path.suffix.lower() != ".smps":
        raise refuse(path, "the name must end in .smps")
    if " " in path.name or path.name.startswith("*") or not path.name.isprintable():
        raise refuse(
            path, "solvers cannot read an SMPS name that has a space or starts with *; choose another"
        )
    parts = [path.with_suffix(suffix) for suffix in (".cor", ".tim", ".sto")]
    require_writable(path.parent)
    for file in (path, *parts):
        require_own(file, MPS_MARK)
    return parts


def _marked(lines: Iterable[str]) -> bytes:
    content, rest = io.BytesIO(), iter(lines)
    content.write(MPS_MARK + b"\n")
    while chunk := "".join(islice(rest, _CHUNK)):
        content.write(chunk.encode())
    return content.getvalue()


class _Names:
    """Of the core's columns and rows, padded to the width of a field."""

    def __init__(self, core: Core) -> None:
        self.columns = [
            f"{kind}{'' if kind == 'x' else '_'}{number}".ljust(8)
            for kind, count in core.columns.items()
            for number in range(count)
        ]
        self.rows = [f"r{number}".ljust(8) for number in range(sum(core.rows.values()))]


def _legend(study: Study, formulation: Formulation, core: Core) -> Iterator[str]:
    tons, money = formulation.recourse.ton_unit, formulation.money_unit()
    meanings = {
        "open": "open_N is 1 if a port with an opening cost opens in a stage; they run by stage, then by port",
        "own": "own_N are the variables of the custom constraints",
        "var": f"var_N is the value at risk in each stage, in units of {money!r} dollars",
        "x": f"xN are the flows, period by period, then any congested use, in units of {tons!r} tons",
        "y": "y_N are the variables of the added requirements and charges, each in a unit of its own",
        "usual": f"usual_0 is the cost of usual routes, any y_N and any dearer rates, in units of {money!r} dollars",
        "excess": "excess_0 is a scenario's cost above its var_N, in the same units",
    }
    lines = [f"The study is {json.dumps(study.name)}", "The objective is in dollars, and is minimised"]
    lines += [f"buy_{number} is {json.dumps(site)}" for number, site in enumerate(formulation.first.sites)]
    lines += [meaning for kind, meaning in meanings.items() if core.columns[kind]]
    for (name, count), end in zip(core.rows.items(), np.cumsum(list(core.rows.values())), strict=True):
        lines.append(f"r{end - count} to r{end - 1}: {name}")
    return chain.from_iterable(map(mps_comment, lines))


def _core_file(program: Program, names: _Names) -> Iterator[str]:
    yield "NAME          mkarns\nROWS\n N  OBJ\n"
    for name, equal in zip(names.rows, program.at_least == program.at_most, strict=True):
        yield f" {'E' if equal else 'L'}  {name.rstrip()}\n"
    yield "COLUMNS\n"
    yield from _entries(program, names)
    yield "RHS\n"
    for name, limit in zip(names.rows, program.at_most.tolist(), strict=True):
        if limit:
            yield f"    {_RHS}  {name}  {limit!r}\n"
    yield "BOUNDS\n"
    yield from _bounds(program, names)
    yield "ENDATA\n"


def _entries(program: Program, names: _Names) -> Iterator[str]:
    """Each run of integer columns stands between markers. The last column is never one."""
    matrix, integers, marked = sparse.csc_array(program.rows), set(program.integers.tolist()), False
    for start in range(0, len(program.cost), _CHUNK):
        chunk = matrix[:, start : start + _CHUNK]
        ends, rows, values = chunk.indptr.tolist(), chunk.indices.tolist(), chunk.data.tolist()
        for index, cost in enumerate(program.cost[start : start + _CHUNK].tolist()):
            if marked != (start + index in integers):
                marked = not marked
                yield f"    MARKER    'MARKER'                 '{'INTORG' if marked else 'INTEND'}'\n"
            name, entries = names.columns[start + index], range(ends[index], ends[index + 1])
            if cost or not entries:  # a column exists only if it has an entry
                yield f"    {name}  OBJ       {cost!r}\n"
            for entry in entries:
                yield f"    {name}  {names.rows[rows[entry]]}  {values[entry]!r}\n"


def _bounds(program: Program, names: _Names) -> Iterator[str]:
    """Readers disagree on an integer's default bounds, so it always has both."""
    bounded = np.flatnonzero((program.lower != 0) | np.isfinite(program.upper))
    for column in np.union1d(bounded, program.integers):
        name, low, high = names.columns[column], float(program.lower[column]), float(program.upper[column])
        if low == high:
            yield f" FX BND       {name}  {low!r}\n"
        elif (low, high) == (-np.inf, np.inf):
            yield f" FR BND       {name.rstrip()}\n"
        else:
            yield f" LO BND       {name}  {low!r}\n" if low > -np.inf else f" MI BND       {name.rstrip()}\n"
            yield f" UP BND       {name}  {high!r}\n" if high < np.inf else f" PL BND       {name.rstrip()}\n"


def _time_file(core: Core, names: _Names) -> Iterator[str]:
    yield "TIME          mkarns\nPERIODS       IMPLICIT\n"
    for stage, column, row in (("STAGE1", 0, 0), ("STAGE2", core.first_columns, core.first_rows)):
        yield f"    {names.columns[column]}  {names.rows[row]}                 {stage}\n"
    yield "ENDATA\n"


def _stoch_file(core: Core, names: _Names, likely: list[str]) -> Iterator[str]:
    """Every scenario gives every number that varies, so that none rests on what a reader takes from the core."""
    for number, name in enumerate(likely):
        yield from mps_comment(f"s{number} is {json.dumps(name)}")
    yield "STOCH         mkarns\nSCENARIOS     DISCRETE\n"
    places = [
        f"    {names.columns[column]}  {names.rows[row]}  "
        for column, row in zip(core.entry_columns, core.entries.rows, strict=True)
    ]
    places += [f"    {_RHS}  {names.rows[row]}  " for row in core.limits.rows]
    for number, chance in enumerate(core.chances.tolist()):
        yield f" SC s{number:<7}  ROOT      {chance!r:<13}  STAGE2\n"
        values = np.append(core.entries.values[number], core.limits.values[number]) + 0.0  # no -0.0
        yield from (f"{place}{value!r}\n" for place, value in zip(places, values.tolist(), strict=True))
    yield "ENDATA\n"
