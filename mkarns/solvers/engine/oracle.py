"""The engine as the strategies see it: a plan in, costs and cuts out."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np

from mkarns.model.arrays import Floats
from mkarns.model.cuts import Cuts
from mkarns.model.operations import Operations
from mkarns.solvers.backend.stopping import Deadline, SolverFailure
from mkarns.solvers.engine.scenario import Answer, Flows, Request, T, Task
from mkarns.solvers.engine.sensitivity import Sensitivity, sensitivity
from mkarns.solvers.engine.workers import Threads, Workers


class Oracle:
    """Solves scenarios, and keeps every cost and cut. They hold for any budget, constraints or probabilities."""

    def __init__(self, operations: Operations, workers: int | None = None, scheduler: Any = None) -> None:
        self.operations, self.threads, self.closed = operations, workers, False
        self._scenarios = len(operations.usual_cost)
        self.cuts = Cuts.none(self._scenarios, len(operations.unit_capacity))
        self.best_plan: Floats | None = None  # the workers keep its flows
        self._costs: dict[bytes, dict[int, float]] = {}
        self._cut_numbers: dict[bytes, dict[int, int]] = {}
        self._workers: Workers
        if scheduler is None:
            self._workers = Threads(operations, workers)
        else:
            from mkarns.solvers.engine.cluster import Cluster

            self._workers = Cluster(operations, scheduler)

    def knows(self, plan: Floats, scenarios: Sequence[int]) -> bool:
        return self._costs.get(_key(plan), {}).keys() >= set(scenarios)

    def costs(
        self, plan: Floats, scenarios: Sequence[int], deadline: Deadline, warm_start: str = ""
    ) -> Floats:
        """Each scenario's operating cost. New cuts join `cuts`."""
        known = self._costs.get(_key(plan), {})
        if unsolved := [scenario for scenario in scenarios if scenario not in known]:
            per_unit = self.operations.unit_capacity
            costs, constants, slopes = zip(
                *self.solve(plan * per_unit, unsolved, deadline, warm_start), strict=True
            )
            numbers = {scenario: number for number, scenario in enumerate(unsolved, len(self.cuts))}
            self.cuts += Cuts.of(
                self._scenarios, np.array(unsolved), np.array(constants), np.array(slopes) * per_unit
            )
            self._cut_numbers.setdefault(_key(plan), {}).update(numbers)
            known = self._costs[_key(plan)] = known | dict(zip(unsolved, costs, strict=True))
        return np.array([known[scenario] for scenario in scenarios])

    def cuts_at(self, plan: Floats, scenarios: Sequence[int]) -> list[int]:
        """Where each scenario's cut at a solved plan is in `cuts`. For a recalled plan, it is the highest one there."""
        numbers = self._cut_numbers.setdefault(_key(plan), {})
        if recalled := set(scenarios) - numbers.keys():
            heights = self.cuts.heights(plan)
            for scenario in recalled:
                numbers[scenario] = int(np.where(self.cuts.scenario == scenario, heights, -np.inf).argmax())
        return [numbers[scenario] for scenario in scenarios]

    def solve(
        self, added: Floats, scenarios: Sequence[int], deadline: Deadline, warm_start: str = ""
    ) -> list[Answer]:
        """Solve with `added` tons of capacity at each site."""
        with self._request(added, deadline, warm_start) as request:
            return self._workers.map(request.answer, scenarios, request.deadline)

    def flows(self, plan: Floats, scenarios: Sequence[int]) -> list[Flows]:
        return self._without_fail(plan, scenarios, lambda request: request.flows)

    def sensitivity(self, plan: Floats, scenarios: Sequence[int], *, priced: bool) -> list[Sensitivity]:
        return self._without_fail(
            plan, scenarios, lambda request: partial(sensitivity, request, priced=priced)
        )

    def _without_fail(
        self, plan: Floats, scenarios: Sequence[int], task: Callable[[Request], Task[T]]
    ) -> list[T]:
        """Work that a result needs. It has no time limit, and the plan must not go down with a cluster."""
        with self._request(plan * self.operations.unit_capacity, Deadline(), "") as request:
            try:
                return self._workers.map(task(request), scenarios, request.deadline)
            except SolverFailure:
                self._workers.close()
                self._workers = Threads(self.operations, None)
                return self._workers.map(task(request), scenarios, request.deadline)

    def known_costs(self) -> list[tuple[Floats, dict[int, float]]]:
        """Every point that was solved, with its cost in each scenario that was."""
        return [(np.frombuffer(key), costs) for key, costs in self._costs.items()]

    def recall(self, cuts: Cuts, known: Iterable[tuple[Floats, dict[int, float]]]) -> None:
        """Take up the work of an earlier run."""
        self.cuts += cuts
        self._costs |= {_key(plan): costs for plan, costs in known}

    def close(self) -> None:
        self.closed = True
        self._workers.close()

    @contextmanager
    def _request(self, added: Floats, deadline: Deadline, warm_start: str) -> Iterator[Request]:
        keep = None if self.best_plan is None else self.best_plan * self.operations.unit_capacity + 0.0
        request = Request(added + 0.0, Deadline(deadline.left()), warm_start, keep)
        try:
            yield request
        finally:
            request.deadline.cancel()  # after Ctrl-C or a failure, this stops the solves that still run


def _key(plan: Floats) -> bytes:
    return (plan + 0.0).tobytes()  # adding 0.0 turns -0.0 into 0.0
