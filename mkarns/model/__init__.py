"""From the graph to variables, costs, constraints and cvxpy problems: the formulation, written once."""
