"""The recourse solvers as a search sees them: a plan in, costs and cuts out."""

import copy
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from mkarns.model.arrays import Floats, Mask
from mkarns.model.curves import Curve, Curves
from mkarns.model.cuts import Cuts
from mkarns.model.recourse import Recourse
from mkarns.model.second_stage.scenario import Primal
from mkarns.solvers.backend.stopping import Deadline, SolverFailure, Stopped
from mkarns.solvers.parallel.workers import Threads, Workers
from mkarns.solvers.recourse.interface import Request
from mkarns.solvers.recourse.subproblem import Answer, Subproblem, T, in_its_stage

_Work = Callable[[Subproblem, Request], T]
_Key = tuple[int, bytes]  # a scenario, and the units that are owned in its stage


class Oracle:
    """Solves scenarios, and keeps every cost and cut. They hold for any budget, constraints or probabilities.

    A scenario sees only the units that are owned in its stage. So plans that agree on those share its solve.
    """

    def __init__(
        self, recourse: Recourse, workers: int | None = None, scheduler: Any = None, method: str = "auto"
    ) -> None:
        self.recourse, self.threads, self.method, self.closed = recourse, workers, method, False
        self._scenarios, self._first_site = len(recourse.stage), recourse.stage * len(recourse.unit_capacity)
        self.cuts = Cuts.none(
            recourse.tree, self._scenarios, len(recourse.tree) * len(recourse.unit_capacity)
        )
        self.curves = Curves.of(self.cuts)
        self.best_plan: Floats | None = None  # the workers keep its flows
        self.unmet: dict[
            int, dict[str, None]
        ] = {}  # by scenario: the requirements behind its feasibility cuts
        # The flows with nothing bought are kept here, since a scenario may change workers.
        self._baseline: dict[int, Primal] = {}
        self._plans: dict[bytes, None] = {}
        self._costs: dict[_Key, float] = {}
        self._cut_numbers: dict[_Key, int] = {}
        self.workers: Workers
        if scheduler is None:
            self.workers = Threads(recourse, workers, method)
        else:
            from mkarns.solvers.parallel.cluster import Cluster

            self.workers = Cluster(recourse, scheduler, method)

    def knows(self, plan: Floats, scenarios: Sequence[int]) -> bool:
        return all(key in self._costs for key in self._keys(plan, scenarios))

    def costs(
        self,
        plan: Floats,
        scenarios: Sequence[int],
        deadline: Deadline,
        warm_start: str = "",
        buyable: Mask | None = None,
    ) -> Floats:
        """Each scenario's operating cost, which is infinite if it has no feasible flows. New cuts join `cuts`.

        With `buyable`, the scenarios that are solved also give `curves`, if they can.
        """
        keys = self._keys(plan, scenarios)
        if new := [key for key in keys if key not in self._costs]:
            unsolved = [scenario for scenario, _ in new]
            answers = self.solve(self.recourse.owned(plan), unsolved, deadline, warm_start, buyable)
            costs, _, _, unmet, curves = zip(*answers, strict=True)
            self._cut_numbers |= {key: number for number, key in enumerate(new, len(self.cuts))}
            self.cuts += self._as_cuts(dict(zip(unsolved, answers, strict=True)), np.isinf(costs))
            if curved := {scenario: own for scenario, own in zip(unsolved, curves, strict=True) if own}:
                self.curves += self._as_curves(curved)
            for scenario, names in zip(unsolved, unmet, strict=True):
                self.unmet[scenario] = self.unmet.get(scenario, {}) | dict.fromkeys(names)
            self._costs |= dict(zip(new, costs, strict=True))
        self._plans[(plan + 0.0).tobytes()] = None
        return np.array([self._costs[key] for key in keys])

    def _as_cuts(self, made: Mapping[int, Answer | Curve], feasibility: Mask | None = None) -> Cuts:
        scenarios, recourse = np.array(list(made)), self.recourse
        constants = np.array([own.constant for own in made.values()])
        slopes = np.array([own.slopes for own in made.values()])
        cut, site = np.nonzero(slopes)
        entries = slopes[cut, site], (cut, self._first_site[scenarios[cut]] + site)
        by_stage = sparse.csr_array(entries, (len(made), self.cuts.slopes.shape[1]))
        return Cuts.of(recourse.tree, self._scenarios, scenarios, constants, by_stage, feasibility)

    def _as_curves(self, made: Mapping[int, Curve]) -> Curves:
        bends = [own.bends._replace(site=own.bends.site + self._first_site[at]) for at, own in made.items()]
        return Curves.of(self._as_cuts(made), bends)

    def cuts_at(self, plan: Floats, scenarios: Sequence[int]) -> list[int]:
        """Where each scenario's cut at a solved plan is in `cuts`. For a recalled plan, it is the highest one there."""
        keys = self._keys(plan, scenarios)
        if recalled := set(keys) - self._cut_numbers.keys():
            heights = self.cuts.heights(plan)
            for key in recalled:
                own = (self.cuts.scenario == key[0]) & (self.cuts.feasibility == np.isinf(self._costs[key]))
                self._cut_numbers[key] = int(np.where(own, heights, -np.inf).argmax())
        return [self._cut_numbers[key] for key in keys]

    def solve(
        self,
        owned: Floats,
        scenarios: Sequence[int],
        deadline: Deadline,
        warm_start: str = "",
        buyable: Mask | None = None,
    ) -> list[Answer]:
        """Solve with the units that are `owned`, by stage and site."""
        solved = self._map(Subproblem.answer, owned, scenarios, deadline, warm_start, buyable)
        self._baseline |= {at: flows for at, (_, flows) in zip(scenarios, solved, strict=True) if flows}
        return [answer for answer, _ in solved]

    def flows(self, plan: Floats, scenarios: Sequence[int]) -> list[Primal]:
        buys = np.count_nonzero(self.recourse.owned(plan), axis=1)[self.recourse.stage]
        known = {scenario: flows for scenario, flows in self._baseline.items() if not buys[scenario]}
        if rest := [scenario for scenario in scenarios if scenario not in known]:
            known |= zip(rest, self.without_fail(Subproblem.flows, plan, rest), strict=True)
        return [known[scenario] for scenario in scenarios]

    def without_fail(self, work: _Work[T], plan: Floats, scenarios: Sequence[int]) -> list[T]:
        """Work that a result needs. It has no time limit, and the plan must not go down with a cluster."""
        try:
            return self._map(work, self.recourse.owned(plan), scenarios, Deadline())
        except SolverFailure:
            self.workers.close()
            self.workers = Threads(self.recourse, None, self.method)
            return self._map(work, self.recourse.owned(plan), scenarios, Deadline())

    def _known_costs(self) -> list[tuple[Floats, dict[int, float]]]:
        """Every point that was solved, with its cost in each scenario that was."""
        every = range(self._scenarios)
        return [
            (plan, {key[0]: self._costs[key] for key in self._keys(plan, every) if key in self._costs})
            for plan in map(np.frombuffer, self._plans)
        ]

    def arrays(self, most_slopes: float = np.inf) -> dict[str, Any]:
        """The cuts and the known costs, as files hold them, or none if they are too many. An unknown cost is NaN."""
        fits = np.prod(self.cuts.slopes.shape) <= most_slopes
        cuts, known = (self.cuts, self._known_costs()) if fits else (self.cuts[np.arange(0)], [])
        costs = [[costs.get(scenario, np.nan) for scenario in range(self._scenarios)] for _, costs in known]
        return {
            "cut_scenario": cuts.scenario,
            "cut_constant": cuts.constant,
            "cut_slopes": cuts.by_purchase(),
            "points": np.reshape([point for point, _ in known], (len(known), cuts.slopes.shape[1])),
            "costs": np.array(costs),
        } | ({"cut_feasibility": cuts.feasibility} if self.recourse.has_extras else {})

    def saved_bases(self) -> dict[int, Any]:
        """The bases, by scenario. There are none if the cluster has been lost."""
        try:
            return dict(
                enumerate(self.workers.map(Subproblem.saved_bases, range(self._scenarios), Deadline()))
            )
        except Stopped:
            return {}

    def adopt(self, bases: Mapping[int, Any], deadline: Deadline) -> None:
        """Each scenario's next solves start from these bases."""
        for scenario, own in bases.items():
            self.workers.map(partial(Subproblem.adopt, bases=own), [scenario], deadline)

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
        fork.curves = self.curves[np.flatnonzero(np.isin(self.curves.straight.scenario, scenarios))]
        fork._costs = {key: cost for key, cost in self._costs.items() if key[0] in scenarios}
        fork.unmet = dict(self.unmet)
        fork._plans, fork._cut_numbers, fork._baseline = dict(self._plans), {}, dict(self._baseline)
        return fork

    def close(self) -> None:
        self.closed = True
        self.workers.close()

    def _keys(self, plan: Floats, scenarios: Sequence[int]) -> list[_Key]:
        owned = [(units + 0.0).tobytes() for units in self.recourse.owned(plan)]  # -0.0 + 0.0 is 0.0
        return [(scenario, owned[self.recourse.stage[scenario]]) for scenario in scenarios]

    def _map(
        self,
        work: _Work[T],
        owned: Floats,
        scenarios: Sequence[int],
        deadline: Deadline,
        warm_start: str = "",
        buyable: Mask | None = None,
    ) -> list[T]:
        keep = 0 * owned if self.best_plan is None else self.recourse.owned(self.best_plan)
        until = Deadline(deadline.left())
        requests = [
            Request(units + 0.0, until, warm_start, kept + 0.0, buyable)
            for units, kept in zip(owned, keep, strict=True)
        ]
        try:
            return self.workers.map(partial(in_its_stage, work, requests), scenarios, until)
        finally:
            until.cancel()  # after Ctrl-C or a failure, this stops the solves that still run
