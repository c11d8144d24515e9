"""What the engine and the masters share: HiGHS, numba, deadlines, and the size of the machine."""
