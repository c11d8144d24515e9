"""The strategies, one to a file. They know only the public `Run`."""
