"""The parts that the Benders loop can take, one to a file."""
