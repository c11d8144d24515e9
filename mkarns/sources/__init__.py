"""From public files to a study of a real river. `river.py` has the steps, which docs/estimates.md explains."""
