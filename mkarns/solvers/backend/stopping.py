"""The ways in which a search ends early."""

import math

from attrs import define, field

from mkarns.solvers.backend.clock import CLOCK


class Stopped(Exception):
    """Ends a search, and keeps its best plan. `status` is the result's."""

    status = "stalled"


class OutOfTime(Stopped):
    status = "time_limit"


class OutOfIterations(Stopped):
    status = "iteration_limit"


class NoProgress(Stopped):
    """A strategy goes round in circles, and no limit would ever stop it."""


class SolverFailure(Stopped):
    status = "solver_error"


class TooFarApart(SolverFailure):
    """The study's numbers are beyond floating point. Whoever reports this names them."""


@define
class Deadline:
    """A time limit that can be called off early, and that travels to another machine as the time left."""

    seconds: float = math.inf
    _start: float = field(init=False, factory=CLOCK.now)

    def left(self) -> float:
        """The seconds left. Raises `OutOfTime` if there are none."""
        if (seconds := self._remaining()) <= 0:
            raise OutOfTime("the time limit was reached")
        return seconds

    def overdue(self, seconds: float) -> bool:
        return self._remaining() < -seconds

    def _remaining(self) -> float:
        return self.seconds - (CLOCK.now() - self._start)

    def cancel(self) -> None:
        self.seconds = 0

    def __reduce__(self) -> tuple[type, tuple[float]]:
        return Deadline, (self._remaining(),)
