"""Would a new port at Ozark pay?

Run: python scenarios/new_port.py [STUDY]
"""

import sys

import mkarns as mk

study = mk.load(sys.argv[1] if len(sys.argv) > 1 else "arkansas")

ozark = mk.Port("P31", latitude=35.48, longitude=-93.82, river_mile=255, modes={"truck", "barge", "rail"})
donated_line = mk.Capacity("P31", "bulk_line", capacity=30_000)

print(mk.solve(study.add(ozark, donated_line)).versus(mk.solve(study)))
