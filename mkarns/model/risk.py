"""How the scenarios' costs become one figure: (1 - weight) x mean + weight x CVaR."""

import numpy as np
from attrs import frozen
from numpy.typing import NDArray


@frozen(eq=False)
class Risk:
    """CVaR at `level` is the mean cost of the worst 1 - `level` of the probability."""

    probabilities: NDArray[np.float64]
    weight: float
    level: float

    def weights(self, costs: NDArray[np.float64]) -> NDArray[np.float64]:
        """What each scenario counts for, when the costs are these."""
        worst_first = np.argsort(-costs, kind="stable")
        reached = np.minimum(np.cumsum(self.probabilities[worst_first]), 1 - self.level)
        tail = np.empty(len(costs))
        tail[worst_first] = np.diff(reached, prepend=0) / (1 - self.level)
        return (1 - self.weight) * self.probabilities + self.weight * tail

    def value(self, costs: NDArray[np.float64]) -> float:
        return float(self.weights(costs) @ costs)
