"""From a formulation to a result. docs/architecture.md gives the order in which these rooms import."""
