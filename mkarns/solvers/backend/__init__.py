"""What the engine and the masters share: HiGHS, deadlines, and the size of the machine."""
