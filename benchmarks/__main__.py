"""Run the benchmarks, one process at a time, and print their tables. Runs that are on record are skipped."""

import argparse
import itertools
import json
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import mkarns as mk
from benchmarks.additions import ADDITIONS
from benchmarks.tables import BENDERS, print_tables

SECTIONS = (
    "start port questions what-ifs dask peers yardstick shipments cases stages limits terms additions rivers"
)
SECTIONS += " parts growth scale sizes against"
GRACE_SECONDS = 30
_STAGED_RIVERS = {
    "Illinois": "Illinois River",
    "Ohio": "Ohio River",
    "Upper Mississippi": "Mississippi River, Minneapolis",
}
Job = tuple[str, dict[str, Any]]


def solve(study: Any, gap: float, **more: Any) -> dict[str, Any]:
    return {"job": "solve", "study": study, "gap": gap, **more}


def jobs(options: argparse.Namespace) -> Iterator[Job]:
    """Each job's name, which starts with its section, and its arguments."""
    yield "start", {"job": "first_start"}
    yield "port", {"job": "port"}
    yield from question_jobs(options.cases, options.results)
    for workers in (2, 0):
        yield f"dask/{workers}", solve("arkansas", 1e-4, dask_workers=workers)
    for case in ("harvest", "small"):
        yield f"peers/{case}/auto", solve(f"tests/cases/{case}", 1e-4)
        for name in ("literal-highs", "mpi-sppy", "scip-benders"):
            arguments = {"study": f"tests/cases/{case}", "name": name, "cap": options.peer_cap}
            yield f"peers/{case}/{name}", {"job": "peer", **arguments}
    yield "yardstick", {"job": "yardstick"}
    for count in (200, 2_000, 20_000):
        yield f"shipments/{count:,}", {"job": "shipments", "count": count, "gap": 1e-3, "time_limit": 600}
    for folder in sorted(Path(options.cases or "tests/cases").glob("*/")):
        if folder.name.startswith("cap"):
            yield f"cases/{folder.name}, guided", {"job": "race", "study": str(folder), "ours": "guided"}
        if folder.is_dir() and folder.name not in ("arkansas", "seasonal", "near-ties"):
            yield f"cases/{folder.name}", {"job": "race", "study": str(folder)}
    for name, stage_budget in (("$6M in all", None), ("$2M in each stage", 2e6)):
        yield f"stages/{name}", {"job": "stages", "stage_budget": stage_budget, "gap": 1e-3}
    for cap in (600_000, 400_000):
        yield f"limits/{cap}", solve("arkansas", 1e-4, co2_cap=cap)
    for terms in ("subsidy", "share"):
        yield f"terms/arkansas, {terms}", solve("arkansas", 1e-3, terms=terms)
    for recourse in ("fast", "plain"):
        yield f"terms/small, {recourse}", solve("tests/cases/small", 1e-4, recourse=recourse)
    for addition in ADDITIONS:
        yield f"additions/{addition}", solve("arkansas", 1e-3, addition=addition)
    if options.public:
        yield from river_jobs(options.public, options.results)
    for study, gap in (("harvest", 1e-4), ("limits", 1e-4), ("small", 1e-3)):
        for strategy in BENDERS:
            arguments = solve(f"tests/cases/{study}", gap, strategy=strategy, time_limit=30)
            yield f"parts/{study}, {100 * gap:g}%/{strategy}", arguments
    for scenarios in (10, 30, 100):
        yield f"growth/15-45-5-6-{scenarios}", solve([15, 45, 5, 6, scenarios], 1e-3)
    for ports, counties in ((30, 75), (60, 150), (90, 225)):
        yield f"growth/{ports}-{counties}-3-3-4", solve([ports, counties, 3, 3, 4], 1e-3)
    for count in (30, 100, 300):
        yield f"scale/{count} stages", {"job": "chain", "count": count}
    for count in (500, 2_000):
        yield f"scale/{count:,} limits", {"job": "many_limits", "count": count}
    if options.against:
        yield from jobs_against(options)
    for strategy in ("auto", "extensive", "benders", "benders-ki", "benders-ki-po"):
        for number, size in mk.PAPER_SIZES.items():
            yield f"sizes/{strategy}/{number}", solve(size, 1e-2, strategy=strategy, time_limit=options.cap)


def question_jobs(cases: str | None, results: Path) -> Iterator[Job]:
    """What planners ask of a study of the paper's full size."""
    base, yearly = str(results / "arkansas"), {"budget": None, "discount_rate": 0.07, "asset_life_years": 25}
    yield "questions/arkansas, 0.01%", solve("arkansas", 1e-4, keep=base)
    yield "questions/arkansas, 0.1%", solve("arkansas", 1e-3)
    if cases:
        yield "questions/seasonal, 0.1%", solve(f"{cases}/seasonal", 1e-3)
    yield "questions/no budget, 0.01%", solve("arkansas", 1e-4, changes=yearly)
    budgets = {"budgets": [2e6, 4e6, 6e6, 8e6, 10e6], "keep": str(results / "sweep")}
    yield "questions/sweep, 0.01%", {"job": "sweep", "study": "arkansas", "gap": 1e-4, **budgets}
    yield "questions/value, 0.01%", {"job": "value", "study": "arkansas", "gap": 1e-4}
    yield "questions/several states, 0.1%", solve([60, 300, 11, 12, 10], 1e-3)
    what_ifs: dict[str, dict[str, Any]] = {
        "a new port": {"new_port": True},
        "barge rate +10%": {"changes": {"barge.cost_per_ton_mile": "x1.1"}},
        "truck rate +10%": {"changes": {"truck.cost_per_ton_mile": "x1.1"}},
    }
    for (name, change), gap in itertools.product(what_ifs.items(), (1e-3, 1e-4)):
        for how, start in (("cold", None), ("started", base)):
            yield f"what-ifs/{name}, {100 * gap:g}%/{how}", solve("arkansas", gap, start=start, **change)


def river_jobs(public: str, results: Path) -> Iterator[Job]:
    """Real rivers: each built from the public files, and solved."""
    five = ["Mississippi River", "Illinois River", "Ohio River", "Tennessee River", "MKARNS"]
    terms: dict[str, dict[str, Any]] = {
        "Tennessee in stages": {"changes": {"budget": 30e6}},
        "Five rivers in stages": {"changes": {"budget": 50e6}, "time_limit": 250},
    }
    builds: dict[str, dict[str, Any]] = {
        "Illinois": {"waterways": "Illinois River"},
        "Ohio": {"waterways": "Ohio River"},
        "McClellan-Kerr": {"waterways": "MKARNS"},
        "Illinois in stages": {"waterways": "Illinois River", "stages": True},
        "Tennessee in stages": {"waterways": "Tennessee River", "stages": True},
        "Illinois, 3M rows": {"waterways": "Illinois River", "rows": 3_000_000},
        "Five rivers in stages": {"waterways": five, "stages": True, "most_ports": 150},
    }
    for number, (name, arguments) in enumerate(builds.items()):
        out = str(results / f"river-{number}")
        yield f"rivers/{name}, build", {"job": "river", "data": public, "out": out, **arguments}
        yield f"rivers/{name}, no gap given", {"job": "solve", "study": out, **terms.get(name, {})}
        if name == "Tennessee in stages":
            in_highs = {"sparse_master": True, "time_limit": 100, **terms[name]}
            yield f"rivers/{name}, with the master in HiGHS", {"job": "solve", "study": out, **in_highs}


def jobs_against(options: argparse.Namespace) -> Iterator[Job]:
    """The same jobs with an earlier commit's package, and then with this one. That commit makes the rivers' studies."""
    folder = options.results / options.against
    if not folder.exists():
        archive = subprocess.run(
            ["git", "archive", options.against, "mkarns"], capture_output=True, check=True
        )
        folder.mkdir()
        subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
    then, illinois = {"package": str(folder)}, str(folder / "illinois")
    yield "against/compiling", solve("tests/cases/small", 1e-2) | then
    yield "against/copying", {"job": "copy", "study": "illinois", "out": illinois} | then
    both = {
        "arkansas, 0.01%": solve("arkansas", 1e-4),
        "sensitivity": {"job": "sensitivity", "study": illinois},
    }
    if options.cases:
        both["seasonal, 0.1%"] = solve(f"{options.cases}/seasonal", 1e-3)
        both["near-ties"] = {"job": "solve", "study": f"{options.cases}/near-ties"}
    for name, waterway in _STAGED_RIVERS.items() if options.public else ():
        build = {"waterways": waterway, "stages": True, "data": options.public, "out": str(folder / name)}
        yield f"against/building the {name}", {"job": "river", **build} | then
        both[f"{name} in stages"] = {
            "job": "solve",
            "study": build["out"],
            "changes": {"budget": 30e6},
            "time_limit": 300,
        }
    for name, job in both.items():
        yield f"against/{name}/then", job | then
        yield f"against/{name}/now", job


def run(job: dict[str, Any]) -> dict[str, Any]:
    """A job's findings, with its whole process's seconds and peak memory.

    A job that is far past its cap is killed. Any other kill is taken to be the system's, for want of memory.
    """
    start, began = time.perf_counter(), time.time()
    arguments = {name: value for name, value in job.items() if name != "package"}
    command = [sys.executable, "-P", "-m", "benchmarks.jobs", json.dumps(arguments)]
    env = os.environ | {"PYTHONPATH": os.pathsep.join([job.get("package", "."), "."])}
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=env) as process:
        cap = job.get("cap") or (job.get("time_limit") if job["job"] == "solve" else None)
        watchdog = threading.Timer(1.5 * (cap or 0) + GRACE_SECONDS, os.kill, (process.pid, signal.SIGKILL))
        watchdog.daemon = True
        if cap:
            watchdog.start()
        output = process.stdout.read() if process.stdout else ""
        watchdog.cancel()
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
    seconds = time.perf_counter() - start
    if process.returncode not in (0, -signal.SIGKILL):
        raise SystemExit(f"this job failed with exit code {process.returncode}: {job}")
    last = output.strip().rpartition("\n")[2]
    overdue = bool(cap and seconds > cap)
    killed = {"status": "time_limit" if overdue else "memory", "capped": overdue, "gap": None}
    found: dict[str, Any] = json.loads(last) if last.startswith("{") else killed
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    if "good_plan_at" in found:
        found["good_plan_seconds"] = found.pop("good_plan_at") - began
    if "solved_at" in found:  # saving a result for a later job is no part of this one
        seconds = found.pop("solved_at") - began
    return found | {"job": job, "process_seconds": seconds, "peak_gb": peak / 1e9}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("only", nargs="*", help=f"run only jobs whose names start so; sections: {SECTIONS}")
    parser.add_argument("--cap", type=float, default=60, help="seconds for each 1%% run of the 15 sizes")
    parser.add_argument("--peer-cap", type=float, default=60, help="seconds for each peer")
    parser.add_argument("--cases", help="a folder of further studies, with seasonal, which is not bundled")
    parser.add_argument("--against", metavar="COMMIT", help="for the section against, such as a release's")
    parser.add_argument("--public", help="the folder of the public files, for the section rivers")
    parser.add_argument(
        "--results", type=Path, default=Path("benchmarks/results"), help="delete it to start afresh"
    )
    options = parser.parse_args()
    options.results.mkdir(parents=True, exist_ok=True)
    record = options.results / "runs.json"
    done = json.loads(record.read_text()) if record.exists() else {}
    for name, job in jobs(options):
        if name.startswith(tuple(options.only) or "") and done.get(name, {}).get("job") != json.loads(
            json.dumps(job)
        ):
            done[name] = run(job)
            record.with_suffix(".tmp").write_text(json.dumps(done, indent=1))
            record.with_suffix(".tmp").replace(record)
            outcome = {
                key: done[name].get(key)
                for key in ("status", "gap", "iterations", "process_seconds", "peak_gb")
            }
            print(name, outcome, file=sys.stderr, flush=True)
    print_tables(done)


if __name__ == "__main__":
    main()
