"""The engine as the strategies see it: a plan in, costs and cuts out."""

import copy
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np

from mkarns.model.arrays import Floats
from mkarns.model.cuts import Cuts
from mkarns.model.operations import Operations
from mkarns.solvers.backend.stopping import Deadline, SolverFailure, Stopped
from mkarns.solvers.parallel.workers import Threads, Workers
from mkarns.solvers.recourse.paths.saved_basis import Imprints
from mkarns.solvers.recourse.scenario import Answer, Flows, Request, Subproblem, T, Task, in_its_stage
from mkarns.solvers.recourse.sensitivity import Sensitivity, capacity_price, sensitivity

_Key = tuple[int, bytes]  # a scenario, and the units that are owned in its stage


class Oracle:
    """Solves scenarios, and keeps every cost and cut. They hold for any budget, constraints or probabilities.

    A scenario sees only the units that are owned in its stage. So plans that agree on those share its solve.
    """

    def __init__(self, operations: Operations, workers: int | None = None, scheduler: Any = None) -> None:
        self.operations, self.threads, self.closed = operations, workers, False
        self._scenarios = len(operations.usual_cost)
        self.cuts = Cuts.none(self._scenarios, operations.stages * len(operations.unit_capacity))
        self.best_plan: Floats | None = None  # the workers keep its flows
        # The flows with nothing bought are kept here, since a scenario may change workers.
        self._baseline: dict[int, Flows] = {}
        self._plans: dict[bytes, None] = {}
        self._costs: dict[_Key, float] = {}
        self._cut_numbers: dict[_Key, int] = {}
        self.workers: Workers
        if scheduler is None:
            self.workers = Threads(operations, workers)
        else:
            from mkarns.solvers.parallel.cluster import Cluster

            self.workers = Cluster(operations, scheduler)

    def knows(self, plan: Floats, scenarios: Sequence[int]) -> bool:
        return all(key in self._costs for key in self._keys(plan, scenarios))

    def costs(
        self, plan: Floats, scenarios: Sequence[int], deadline: Deadline, warm_start: str = ""
    ) -> Floats:
        """Each scenario's operating cost. New cuts join `cuts`."""
        keys = self._keys(plan, scenarios)
        if new := [key for key in keys if key not in self._costs]:
            unsolved, operations = [scenario for scenario, _ in new], self.operations
            answers = self.solve(self.added(plan), unsolved, deadline, warm_start)
            costs, constants, slopes = zip(*answers, strict=True)
            # A unit serves in the stage that buys it, and in each later one.
            serves = np.arange(operations.stages) <= operations.stage[unsolved, None]
            by_site = serves[:, :, None] * (np.array(slopes) * operations.unit_capacity)[:, None]
            self._cut_numbers |= {key: number for number, key in enumerate(new, len(self.cuts))}
            self.cuts += Cuts.of(
                self._scenarios, np.array(unsolved), np.array(constants), by_site.reshape(len(new), len(plan))
            )
            self._costs |= dict(zip(new, costs, strict=True))
        self._plans[(plan + 0.0).tobytes()] = None
        return np.array([self._costs[key] for key in keys])

    def cuts_at(self, plan: Floats, scenarios: Sequence[int]) -> list[int]:
        """Where each scenario's cut at a solved plan is in `cuts`. For a recalled plan, it is the highest one there."""
        keys = self._keys(plan, scenarios)
        if recalled := set(keys) - self._cut_numbers.keys():
            heights = self.cuts.heights(plan)
            for key in recalled:
                self._cut_numbers[key] = int(
                    np.where(self.cuts.scenario == key[0], heights, -np.inf).argmax()
                )
        return [self._cut_numbers[key] for key in keys]

    def added(self, plan: Floats) -> Floats:
        """By stage and site: the tons of capacity that a plan has added by then."""
        return np.asarray(self.operations.owned(plan) * self.operations.unit_capacity + 0.0)

    def solve(
        self, added: Floats, scenarios: Sequence[int], deadline: Deadline, warm_start: str = ""
    ) -> list[Answer]:
        """Solve with `added` tons of capacity, by stage and site."""
        with self._tasks(added, deadline, warm_start, lambda request: request.answer) as (task, until):
            solved = self.workers.map(task, scenarios, until)
        self._baseline |= {at: flows for at, (_, flows) in zip(scenarios, solved, strict=True) if flows}
        return [answer for answer, _ in solved]

    def flows(self, plan: Floats, scenarios: Sequence[int]) -> list[Flows]:
        buys = np.count_nonzero(self.added(plan), axis=1)[self.operations.stage]
        known = {scenario: flows for scenario, flows in self._baseline.items() if not buys[scenario]}
        if rest := [scenario for scenario in scenarios if scenario not in known]:
            known |= zip(rest, self._without_fail(plan, rest, lambda request: request.flows), strict=True)
        return [known[scenario] for scenario in scenarios]

    def sensitivity(self, plan: Floats, scenarios: Sequence[int], *, priced: bool) -> list[Sensitivity]:
        return self._without_fail(
            plan, scenarios, lambda request: partial(sensitivity, request, priced=priced)
        )

    def capacity_price(self, plan: Floats, scenario: int, row: int, working: Floats) -> float:
        """The dollars that a scenario saves with a ton more in one row, of which `working` works in each period."""
        (price,) = self._without_fail(
            plan, [scenario], lambda request: partial(capacity_price, request, row=row, working=working)
        )
        return price * self.operations.rate_unit

    def _without_fail(
        self, plan: Floats, scenarios: Sequence[int], work: Callable[[Request], Task[T]]
    ) -> list[T]:
        """Work that a result needs. It has no time limit, and the plan must not go down with a cluster."""
        with self._tasks(self.added(plan), Deadline(), "", work) as (task, until):
            try:
                return self.workers.map(task, scenarios, until)
            except SolverFailure:
                self.workers.close()
                self.workers = Threads(self.operations, None)
                return self.workers.map(task, scenarios, until)

    def _known_costs(self) -> list[tuple[Floats, dict[int, float]]]:
        """Every point that was solved, with its cost in each scenario that was."""
        every = range(self._scenarios)
        return [
            (plan, {key[0]: self._costs[key] for key in self._keys(plan, every) if key in self._costs})
            for plan in map(np.frombuffer, self._plans)
        ]

    def arrays(self) -> dict[str, Any]:
        """The cuts and the known costs, as files hold them. A cost that is not known is NaN."""
        cuts, known = self.cuts, self._known_costs()
        costs = [[costs.get(scenario, np.nan) for scenario in range(self._scenarios)] for _, costs in known]
        return {
            "cut_scenario": cuts.scenario,
            "cut_constant": cuts.constant,
            "cut_slopes": cuts.slopes,
            "points": np.reshape([point for point, _ in known], (len(known), cuts.slopes.shape[1])),
            "costs": np.array(costs),
        }

    def imprints(self) -> dict[int, Imprints]:
        """The bases, by scenario. There are none if the cluster has been lost."""
        try:
            return dict(enumerate(self.workers.map(Subproblem.imprints, range(self._scenarios), Deadline())))
        except Stopped:
            return {}

    def adopt(self, imprints: Mapping[int, Imprints], deadline: Deadline) -> None:
        """Each scenario's next solves start from these bases."""
        for scenario, own in imprints.items():
            self.workers.map(partial(Subproblem.adopt, imprints=own), [scenario], deadline)

    def recall(self, cuts: Cuts, known: Iterable[tuple[Floats, dict[int, float]]]) -> None:
        """Take up the work of an earlier run."""
        self.cuts += cuts
        for plan, costs in known:
            self._plans[(plan + 0.0).tobytes()] = None
            self._costs |= dict(zip(self._keys(plan, list(costs)), costs.values(), strict=True))

    def fork(self, scenarios: Sequence[int], workers: Workers) -> "Oracle":
        """An oracle that knows what this one does of some scenarios, and from now on keeps its own cuts and costs."""
        fork = copy.copy(self)
        fork.workers, fork.cuts = workers, self.cuts[np.flatnonzero(np.isin(self.cuts.scenario, scenarios))]
        fork._costs = {key: cost for key, cost in self._costs.items() if key[0] in scenarios}
        fork._plans, fork._cut_numbers, fork._baseline = dict(self._plans), {}, dict(self._baseline)
        return fork

    def close(self) -> None:
        self.closed = True
        self.workers.close()

    def _keys(self, plan: Floats, scenarios: Sequence[int]) -> list[_Key]:
        owned = [(units + 0.0).tobytes() for units in self.operations.owned(plan)]  # -0.0 + 0.0 is 0.0
        return [(scenario, owned[self.operations.stage[scenario]]) for scenario in scenarios]

    @contextmanager
    def _tasks(
        self, added: Floats, deadline: Deadline, warm_start: str, work: Callable[[Request], Task[T]]
    ) -> Iterator[tuple[Task[T], Deadline]]:
        keep = 0 * added if self.best_plan is None else self.added(self.best_plan)
        until = Deadline(deadline.left())
        requests = (
            Request(tons + 0.0, until, warm_start, kept) for tons, kept in zip(added, keep, strict=True)
        )
        try:
            yield partial(in_its_stage, list(map(work, requests))), until
        finally:
            until.cancel()  # after Ctrl-C or a failure, this stops the solves that still run
