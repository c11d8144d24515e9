"""One run of a strategy: its bounds, cuts, masters and checkpoint, behind the public `Run`."""
