"""What a user would pick instead. Each stops at a 0.01% gap, or at the cap."""

import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

import mkarns as mk
from tests.literal import Literal

MILLION = 1e6


def literal_highs(study: "mk.Study", cap: float) -> dict[str, Any]:
    highs = Literal(study).highs(mip_rel_gap=1e-4, time_limit=float(cap))
    highs.run()
    info, capped = highs.getInfo(), highs.getRunTime() >= cap
    objective = info.objective_function_value if info.primal_solution_status == 2 else None
    return {"capped": capped, "lower_bound": max(info.mip_dual_bound, 0), "objective": objective}


def scip_benders(study: "mk.Study", cap: float) -> dict[str, Any]:
    """SCIP decomposes our own SMPS files. Writing them is not timed."""
    import pyscipopt

    with tempfile.TemporaryDirectory() as folder:
        path, scip = mk.export_smps(study, Path(folder, "model.smps")), pyscipopt.Model()
        scip.hideOutput()
        scip.setParams({"reading/storeader/usebenders": True, "limits/gap": 1e-4, "limits/time": cap})
        start = time.perf_counter()
        scip.readProblem(str(path))
        scip.optimize()
        seconds = time.perf_counter() - start
    return {
        "capped": scip.getStatus() == "timelimit",
        "solve_seconds": seconds,
        "lower_bound": max(scip.getDualbound(), 0),
        "objective": scip.getPrimalbound() if scip.getNSols() else None,
    }


def mpi_sppy(study: "mk.Study", cap: float) -> dict[str, Any]:
    """Its L-shaped method keeps no upper bound, so it is stopped when its lower bound is within 0.01% of ours."""
    from mpisppy.opt.lshaped import LShapedMethod

    target = mk.solve(study).objective * (1 - 1e-4)
    start = time.perf_counter()

    class Stop:
        def __init__(self, method: Any, *_: Any) -> None:
            self.method = method

        def convergence_value(self) -> None:
            pass

        def is_converged(self) -> bool:
            return bool(self.method._LShaped_bound * MILLION >= target or time.perf_counter() - start > cap)

    options = {
        "root_solver": "highs",
        "sp_solver": "highs",
        "root_solver_options": {"mip_rel_gap": 2.5e-5},
        "sp_solver_options": {},
        "valid_eta_lb": dict.fromkeys(study.probabilities, 0),
        "max_iter": 100_000,
        "verbose": False,
    }
    method = LShapedMethod(
        options, list(study.probabilities), _scenario_model, scenario_creator_kwargs={"study": study}
    )
    method.lshaped_algorithm(converger=Stop)
    seconds = time.perf_counter() - start
    return {"capped": seconds > cap, "solve_seconds": seconds, "lower_bound": method._LShaped_bound * MILLION}


def _scenario_model(scenario: str, study: "mk.Study") -> Any:
    """One scenario of the literal model in Pyomo, with money in millions."""
    import pyomo.environ as pyomo
    from mpisppy.utils.sputils import attach_root_node

    literal = Literal(study, scenarios={scenario: 1})
    (matrix, lower, upper), bought, costs = literal.matrix(), literal.bought, np.array(literal.cost) / MILLION
    model = pyomo.ConcreteModel()
    model.buy = pyomo.Var(
        range(bought), domain=pyomo.NonNegativeIntegers, bounds=lambda _, j: literal.bounds[j]
    )
    model.flow = pyomo.Var(range(len(costs) - bought), domain=pyomo.NonNegativeReals)
    columns = [*model.buy.values(), *model.flow.values()]
    model.rows = pyomo.ConstraintList()
    for row, (start, end) in enumerate(zip(matrix.indptr, matrix.indptr[1:], strict=False)):
        entries = zip(matrix.data[start:end].tolist(), matrix.indices[start:end], strict=True)
        used = pyomo.quicksum(value * columns[column] for value, column in entries)
        model.rows.add(used == upper[row] if lower[row] == upper[row] else used <= upper[row])
    terms = [cost * column for cost, column in zip(costs.tolist(), columns, strict=True)]
    model.investment = pyomo.Expression(expr=pyomo.quicksum(terms[:bought]))
    model.cost = pyomo.Objective(expr=model.investment + pyomo.quicksum(terms[bought:]))
    attach_root_node(model, model.investment, [model.buy])
    model._mpisppy_probability = study.probabilities[scenario]
    return model


PEERS = {"literal-highs": literal_highs, "mpi-sppy": mpi_sppy, "scip-benders": scip_benders}
