"""An invented freight file with the size and the columns of the publisher's whole FAF5 database."""

from pathlib import Path

import numpy as np

from mkarns.gazetteer.places import zone_names
from mkarns.sources.faf import COMMODITIES

YEARS = (*range(2017, 2025), *range(2030, 2051, 5))
_KEYS = "fr_orig,dms_orig,dms_dest,fr_dest,fr_inmode,dms_mode,fr_outmode,sctg2,trade_type,dist_band"
_AMOUNTS = 1000


def write_freight(path: Path, rows: int) -> float:
    """Gives the base year's short tons by truck, rail, water and mixed modes."""
    random = np.random.default_rng(0)
    growth, amounts = 1.01 ** (np.array(YEARS) - YEARS[0]), random.lognormal(0, 2, _AMOUNTS).round(6)
    measures = {"tons": 1, "value": 0.9, "current_value": 1.1, "tmiles": 0.4}
    header = [_KEYS, *(f"{measure}_{year}" for measure in measures for year in YEARS)]
    tails = [
        ",".join(f"{tons * by * more:.6f}" for by in measures.values() for more in growth) for tons in amounts
    ]
    origins, destinations = (random.choice(list(zone_names()), rows) for _ in range(2))
    modes = random.choice(range(1, 9), rows, p=[0.45, 0.15, 0.02, 0.1, 0.2, 0.03, 0.03, 0.02])
    columns = origins, destinations, modes, random.choice(COMMODITIES, rows), random.integers(1, 4, rows)
    chosen = random.integers(_AMOUNTS, size=rows)
    with path.open("w", encoding="ascii") as file:
        file.write(",".join(header) + "\n")
        for origin, destination, mode, sctg, trade, tail in zip(
            *(c.tolist() for c in (*columns, chosen)), strict=True
        ):
            file.write(f",{origin},{destination},,,{mode},,{sctg:02},{trade},3,{tails[tail]}\n")
    return 1000 * float(amounts[chosen[np.isin(modes, (1, 2, 3, 5))]].sum())
