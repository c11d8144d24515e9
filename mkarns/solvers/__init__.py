"""From a formulation to a result. Each room imports only from those before it: backend, engine, run, strategies."""
