"""A port up the White River, which joins the main stem near its mouth.

Run: python scenarios/tributary.py [STUDY]
"""

import sys
from itertools import pairwise

import mkarns as mk

study = mk.load(sys.argv[1] if len(sys.argv) > 1 else "arkansas")

stops = sorted(
    [("mouth", 0.0), *((place.id, place.river_mile) for place in (*study.locks, *study.ports))],
    key=lambda stop: stop[1],
)
main_stem = [mk.Reach(low, high, upper - lower) for (low, lower), (high, upper) in pairwise(stops)]
branched = study.add(
    *main_stem,
    mk.Reach("mouth", "des_arc", miles=143),
    mk.Port("des_arc", latitude=34.98, longitude=-91.49, river_mile=143, modes={"truck", "barge"}),
    mk.Capacity("des_arc", "bulk_line", capacity=30_000),
)

print(mk.solve(branched).versus(mk.solve(study)))
