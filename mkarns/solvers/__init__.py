"""The strategies, the Benders loop and its parts, the scenario engine, and the result."""
