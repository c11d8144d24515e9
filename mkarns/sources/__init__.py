"""From public files to a study of a real river. `river.py` has the steps, and docs/river.md explains them."""
