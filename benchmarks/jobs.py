"""What one benchmark process does. It takes its job as JSON, and prints its findings as JSON."""

import json
import sys
import time
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import mkarns as mk


def study_of(source: str | list[int]) -> "mk.Study":
    return mk.load(source) if isinstance(source, str) else mk.generate(*source)


def findings(result: "mk.Result") -> dict[str, Any]:
    figures = {name: value for name, value in result.summary().items() if not isinstance(value, list)}
    return figures | {
        name: float(result.history[name].sum()) for name in ("master_seconds", "subproblem_seconds")
    }


def yardstick() -> dict[str, Any]:
    """Y: HiGHS, with default options, on one scenario of arkansas written literally, with nothing bought."""
    from tests.literal import Literal

    highs = Literal(mk.load("arkansas"), {}, {"2013": 1}).highs()
    start = time.perf_counter()
    highs.run()
    return {"solve_seconds": time.perf_counter() - start, "objective": highs.getObjectiveValue()}


def solve(study: str | list[int], dask_workers: int = 0, **options: Any) -> dict[str, Any]:
    with ExitStack() as stack:
        if dask_workers:
            from distributed import LocalCluster

            cluster = LocalCluster(n_workers=dask_workers, threads_per_worker=1, dashboard_address=None)
            options["scheduler"] = stack.enter_context(cluster).scheduler_address
        try:
            return findings(mk.solve(study_of(study), **options))
        except mk.SolveError as error:
            return {"status": "memory" if "memory" in str(error) else "no_plan", "gap": None}


def sweep(study: str, budgets: list[float], gap: float, keep: str) -> dict[str, Any]:
    start = time.perf_counter()
    swept = mk.sweep(study_of(study), budgets, gap=gap)
    seconds = time.perf_counter() - start
    mk.save_result(swept, Path(keep))
    return {"seconds": seconds, "solves": [findings(result) for result in swept.results]}


def value(study: str, **options: Any) -> dict[str, Any]:
    found = mk.value_of_uncertainty(study_of(study), **options)
    return found.summary() | {"mean_plan": found.mean_result.summary()["plan"]}


def peer(study: str, name: str, cap: float) -> dict[str, Any]:
    from benchmarks.peers import PEERS

    return PEERS[name](study_of(study), cap)


if __name__ == "__main__":
    job = json.loads(sys.argv[1])
    run: Any = {"yardstick": yardstick, "solve": solve, "sweep": sweep, "value": value, "peer": peer}[
        job.pop("job")
    ]
    print("\n" + json.dumps(run(**job)), flush=True)
