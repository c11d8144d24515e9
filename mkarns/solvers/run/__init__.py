"""The public `Run`, through which a strategy steers a search."""
