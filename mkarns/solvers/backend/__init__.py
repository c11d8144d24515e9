"""What the recourse solvers and the masters share: HiGHS, numba, certificates, deadlines, and the machine's size."""
