"""The fast recourse solver: column generation, with shortest paths as its pricing problem."""
