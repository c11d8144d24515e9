"""What one benchmark process does. It takes its job as JSON, and prints its findings as JSON."""

import json
import os
import random
import shutil
import subprocess
import sys
import tempfile
import time
import warnings
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import mkarns as mk
from benchmarks.additions import ADDITIONS, in_three_stages, with_limits, year_by_year
from benchmarks.freight import write_freight
from benchmarks.tables import BENDERS


def study_of(source: str | list[int]) -> "mk.Study":
    return mk.load(source) if isinstance(source, str) else mk.generate(*source)


def findings(result: "mk.Result") -> dict[str, Any]:
    figures = {name: value for name, value in result.summary().items() if not isinstance(value, list)}
    figures["binding"] = int((result.limit_use["value"] > 0).sum())
    return figures | {
        name: float(result.history[name].sum()) for name in ("master_seconds", "subproblem_seconds")
    }


def yardstick() -> dict[str, Any]:
    """HiGHS, with default options, on one scenario of arkansas written literally, with nothing bought."""
    from tests.literal import Literal

    highs = Literal(mk.load("arkansas"), {}, {"2013": 1}).highs()
    start = time.perf_counter()
    highs.run()
    return {"solve_seconds": time.perf_counter() - start, "objective": highs.getObjectiveValue()}


def subsidy(flows: "mk.Flows") -> None:
    flows.charge(-2 * flows.tons(mode="barge"), "subsidy")


def share(flows: "mk.Flows") -> None:
    import cvxpy as cp

    flows.charge(5 * cp.pos(0.1 * flows.tons(mode="truck") - flows.tons(mode="barge")), "missed target")


def solve(
    study: str | list[int],
    dask_workers: int = 0,
    co2_cap: float = 0,
    changes: dict[str, Any] | None = None,
    new_port: bool = False,
    start: str | None = None,
    keep: str | None = None,
    terms: str | None = None,
    addition: str = "plain",
    sparse_master: bool = False,
    **options: Any,
) -> dict[str, Any]:
    """`start` and `keep` are folders of results. `good_plan_at` is when a plan first had 90% of the saving."""
    additions: list[Any] = [mk.Limit("emissions", "co2_tonnes", co2_cap)] if co2_cap else []
    additions += [mk.Port("P31", 35.48, -93.82, river_mile=255)] if new_port else []
    plans: list[tuple[float, float | None]] = []
    if sparse_master:
        from mkarns.solvers.master import growing

        growing._WIDEST_DENSE = 0
    with ExitStack() as stack:
        if dask_workers:
            from distributed import LocalCluster

            cluster = LocalCluster(n_workers=dask_workers, threads_per_worker=1, dashboard_address=None)
            options["scheduler"] = stack.enter_context(cluster).scheduler_address
        loaded = ADDITIONS[addition](study_of(study))
        loaded = loaded.add(*additions) if additions else loaded
        loaded = loaded.set(changes) if changes else loaded
        options |= {"operations": {"subsidy": subsidy, "share": share}[terms]} if terms else {}
        options["start"] = None if start is None else mk.load_result(start)
        try:
            result = mk.solve(
                loaded, progress=lambda at: plans.append((time.time(), at.upper_bound)), **options
            )
        except mk.SolveError as error:
            return {"status": "memory" if "memory" in str(error) else "no_plan", "gap": None}
    solved_at, good = time.time(), result.objective + 0.1 * (result.savings or 0)
    good_plan_at = min((when for when, cost in plans if cost and cost <= good), default=solved_at)
    times = {"good_plan_at": good_plan_at, "solved_at": solved_at}
    if keep:
        mk.save_result(result, keep)
        times["save_seconds"] = time.time() - solved_at
    return findings(result) | times


def race(study: str, ours: str = "auto") -> dict[str, Any]:
    """Each strategy's seconds to 0.01%, or None if it takes longer than `ours` does, and a second more."""
    loaded, seconds = study_of(study), dict[str, float | None]()
    mk.solve(loaded, "guided", max_iterations=3)  # so that no strategy pays for the imports
    for name in dict.fromkeys((ours, "extensive", "guided", *BENDERS)):
        limit, start = (seconds.get(ours) or 600) + 1, time.perf_counter()
        try:
            proven = mk.solve(loaded, name, gap=1e-4, time_limit=limit).status == "optimal"
        except mk.SolveError:
            proven = False
        seconds[name] = time.perf_counter() - start if proven else None
    return {"strategies": seconds}


def first_start() -> dict[str, Any]:
    """The seconds that the first solve after an install spends on compiling. It leaves the usual cache filled."""
    command = [sys.executable, "-m", "mkarns", "solve", "tests/cases/small", "--max-iterations", "4"]
    subprocess.run(command, capture_output=True, check=True)
    with tempfile.TemporaryDirectory() as folder:
        times = [time.perf_counter()]
        for _ in range(2):
            subprocess.run(
                command, env=os.environ | {"NUMBA_CACHE_DIR": folder}, capture_output=True, check=True
            )
            times.append(time.perf_counter())
    return {"solve_seconds": (times[1] - times[0]) - (times[2] - times[1])}


def stages(stage_budget: float | None, **options: Any) -> dict[str, Any]:
    return findings(mk.solve(in_three_stages(mk.load("arkansas"), stage_budget), **options))


def chain(count: int) -> dict[str, Any]:
    return findings(mk.solve(year_by_year(mk.load("tests/cases/tiny"), count)))


def many_limits(count: int) -> dict[str, Any]:
    """Making the study is not timed. Pricing the limits is."""
    study, start = with_limits(mk.load("tests/cases/small"), count), time.perf_counter()
    return findings(mk.solve(study, gap=1e-3)) | {"solve_seconds": time.perf_counter() - start}


def sensitivity(study: str) -> dict[str, Any]:
    return {"cases": len(mk.sensitivity(study_of(study)).cases)}


def copy(study: str, out: str) -> dict[str, Any]:
    """So that both sides of a comparison get the study as one of them bundles it."""
    mk.save(study_of(study), out)
    return {}


def sweep(study: str, budgets: list[float], gap: float, keep: str) -> dict[str, Any]:
    swept = mk.sweep(study_of(study), budgets, gap=gap)
    solved_at = time.time()
    mk.save_result(swept, Path(keep))
    return {"solved_at": solved_at, "solves": [findings(result) for result in swept.results]}


def value(study: str, **options: Any) -> dict[str, Any]:
    found = mk.value_of_uncertainty(study_of(study), **options)
    return found.summary() | {"mean_plan": found.mean_result.summary()["plan"]}


def peer(study: str, name: str, cap: float) -> dict[str, Any]:
    from benchmarks.peers import PEERS

    return PEERS[name](study_of(study), cap)


def river(data: str, rows: int = 0, **options: Any) -> dict[str, Any]:
    """With `rows`, an invented freight file takes the place of the real ones. Writing it is not timed."""
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        if rows:
            write_freight(Path(folder, "freight.csv"), rows)
            for path in Path(data).glob("usace_*"):
                shutil.copy(path, folder)
        start = time.perf_counter()
        study = mk.build_river(data=folder if rows else data, overwrite=True, **options)
        return {"solve_seconds": time.perf_counter() - start, "shipments": len(study.shipments)}


def port() -> dict[str, Any]:
    """From the filled workbook of docs/port.md to its page and appraisal, with the five what-ifs, by the command."""
    from tests.proposal.books import fill, typed_in

    with tempfile.TemporaryDirectory() as folder:
        book = mk.propose("mcclellan-kerr", "Little Rock", Path(folder, "port.xlsx"))
        fill(book, **typed_in(Path("docs/port.md")))
        start = time.perf_counter()
        subprocess.run([sys.executable, "-m", "mkarns", "weigh", book], capture_output=True, check=True)
        return {"solve_seconds": time.perf_counter() - start}


def shipments(count: int, **options: Any) -> dict[str, Any]:
    """The hard kind: with no gateways and no handling charge, most lanes compete for the ports."""
    study, draw = mk.load("arkansas"), random.Random(0)
    tables: list[Any] = [study.counties, study.counties, study.commodities]
    lanes = ([draw.choice(table).id for table in tables] for _ in range(count))
    study = study.add(*(mk.Shipment(one, other, good, draw.uniform(0, 1000)) for one, other, good in lanes))
    return findings(mk.solve(study.replace(supply=[], demand=[]), **options))


if __name__ == "__main__":
    job = json.loads(sys.argv[1])
    kinds: list[Any] = [
        yardstick,
        solve,
        race,
        first_start,
        stages,
        chain,
        many_limits,
        sensitivity,
        copy,
        sweep,
        value,
        peer,
        river,
        port,
        shipments,
    ]
    run = {kind.__name__: kind for kind in kinds}[job.pop("job")]
    print("\n" + json.dumps(run(**job)), flush=True)
