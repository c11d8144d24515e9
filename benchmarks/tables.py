"""The recorded runs as Markdown tables."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

Run = Mapping[str, Any]
BENDERS = ("benders", "benders-ki", "benders-ki-po", "benders-mdc", "benders-lb")
_STRATEGIES = ("extensive", "benders", "benders-ki", "benders-ki-po", "auto")


def print_tables(runs: Mapping[str, Run]) -> None:
    def section(name: str) -> dict[str, Run]:
        return {key.removeprefix(f"{name}/"): run for key, run in runs.items() if key.startswith(f"{name}/")}

    alone = {"yardstick": "One literal scenario in HiGHS", "start": "Compiling", "port": "One port's case"}
    for key, name in alone.items():
        if key in runs:
            print(f"{name} = {runs[key]['solve_seconds']:.0f} s")
    plain = runs.get("questions/arkansas, 0.01%")
    if plain:
        print(f"A plan with 90% of the saving: {plain['good_plan_seconds']:.1f} s")
        print(f"Saving the result: {plain['save_seconds']:.1f} s")
    columns = ("run", "seconds", "GB", "iterations", "master seconds", "lower bound", "upper bound")
    for name in ("questions", "what-ifs", "stages", "terms", "growth", "shipments"):
        _table(columns, (_solve_row(key, run) for key, run in section(name).items()))
    _table(
        ("run", "seconds", "GB"),
        (
            (key, f"{run.get('solve_seconds', run['process_seconds']):.1f}", f"{run['peak_gb']:.2f}")
            for key, run in section("scale").items()
        ),
    )
    against = section("against")
    names = [key.removesuffix("/now") for key in against if key.endswith("/now")]
    _table(
        ("job", "then", "now", "ratio"),
        (_against_row(name, against[f"{name}/then"], against[f"{name}/now"]) for name in names),
    )
    added = section("additions")
    _table(
        ("addition", "seconds", "plain solves", "GB", "iterations"),
        (_addition_row(key, run, added.get("plain", run)) for key, run in added.items()),
    )
    columns = ("cap", "binds in", "seconds", "plain solves", "iterations", "GB", "lower bound", "upper bound")
    _table(columns, (_cap_row(run, plain or run) for run in section("limits").values()))
    _table(
        ("case", "auto", "best", "its seconds", "ratio"),
        (_race_row(*item) for item in section("cases").items()),
    )
    parts = section("parts")
    studies = dict.fromkeys(key.split("/")[0] for key in parts)
    _table(
        ("study", *BENDERS),
        ((key, *(_part_cell(parts.get(f"{key}/{s}")) for s in BENDERS)) for key in studies),
    )
    clusters = {
        "in-process" if count == "0" else f"Dask, {count}": run for count, run in section("dask").items()
    }
    times = ("seconds", "master_seconds", "subproblem_seconds")
    _table(("run", *times), ((key, *(f"{run[t]:.1f}" for t in times)) for key, run in clusters.items()))
    _table(
        ("run", "seconds", "lower bound", "upper bound"),
        (_peer_row(*item) for item in section("peers").items()),
    )
    rivers = section("rivers")
    _table(("run", "seconds", "GB", "status", "saving"), (_river_row(*item) for item in rivers.items()))
    sizes = section("sizes")
    cases = sorted({int(key.split("/")[1]) for key in sizes})
    _table(
        ("case", *_STRATEGIES),
        ((case, *(_cell(sizes.get(f"{s}/{case}")) for s in _STRATEGIES)) for case in cases),
    )


def _solve_row(name: str, run: Run) -> tuple[Any, ...]:
    seconds = run["process_seconds"]
    figures = name, f"{seconds:.1f}", f"{run['peak_gb']:.2f}"
    if "iterations" not in run:  # an analysis has several solves
        return *figures, "", "", "", ""
    return *figures, run["iterations"], f"{run['master_seconds']:.1f}", *_bounds(run)


def _against_row(name: str, then: Run, now: Run) -> tuple[Any, ...]:
    cells = [
        f"{run['process_seconds']:.1f}{', not proven' * (run.get('status', 'optimal') != 'optimal')}"
        for run in (then, now)
    ]
    return name, *cells, f"{now['process_seconds'] / then['process_seconds']:.2f}"


def _addition_row(name: str, run: Run, plain: Run) -> tuple[Any, ...]:
    seconds = run["process_seconds"]
    return (
        name,
        f"{seconds:.1f}",
        f"{seconds / plain['process_seconds']:.2f}",
        f"{run['peak_gb']:.1f}",
        run["iterations"],
    )


def _race_row(name: str, run: Run) -> tuple[Any, ...]:
    times = {strategy: seconds for strategy, seconds in run["strategies"].items() if seconds}
    auto = times.pop(run["job"].get("ours", "auto"), float("inf"))
    best = min(times, key=times.__getitem__, default="auto")
    return name, f"{auto:.2f}", best, f"{times.get(best, auto):.2f}", f"{auto / times.get(best, auto):.2f}"


def _cap_row(run: Run, plain: Run) -> tuple[Any, ...]:
    seconds, cap = run["process_seconds"], run["job"]["co2_cap"]
    times = f"{seconds:.0f}", f"{seconds / plain['process_seconds']:.2f}"
    return (
        f"{cap:,}" if cap else "none",
        run["binding"],
        *times,
        run["iterations"],
        f"{run['peak_gb']:.1f}",
        *_bounds(run),
    )


def _part_cell(run: Run | None) -> str:
    return f"{_cell(run)} ({run['iterations']})" if run and "iterations" in run else _cell(run)


def _river_row(name: str, run: Run) -> tuple[Any, ...]:
    seconds, saving = run.get("solve_seconds", run["process_seconds"]), run.get("savings")
    figures = f"{seconds:.1f}", f"{run['peak_gb']:.2f}", run.get("status", "")
    return name, *figures, "" if saving is None else f"{saving:,.0f}"


def _peer_row(name: str, run: Run) -> tuple[Any, ...]:
    seconds = run.get("solve_seconds", run["process_seconds"])
    return name, f"cap, {run['job']['cap']:.0f}" if run.get("capped") else f"{seconds:.1f}", *_bounds(run)


def _bounds(run: Run) -> list[str]:
    return [f"{run[bound]:,.0f}" if run.get(bound) else "none" for bound in ("lower_bound", "objective")]


def _cell(run: Run | None) -> str:
    """Seconds if the gap was met, or else the gap at the cap."""
    if run is None or run["status"] == "memory":
        return "mem" if run else ""
    if run["status"] == "optimal":
        return f"{run['process_seconds']:.0f}"
    return "cap" if not run.get("lower_bound") else f"cap, {100 * run['gap']:.2g}%"


def _table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    if body := list(rows):
        print()
        for row in (header, ["---"] * len(header), *body):
            print(f"| {' | '.join(map(str, row))} |")
