"""The barge rate, fitted to USDA's southbound spot rates."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import nnls

from mkarns.files.importers.dates import parse_dates
from mkarns.gazetteer.places import Points, stored
from mkarns.gazetteer.waterways import waterways
from mkarns.sources.barges import Barges
from mkarns.sources.folder import RATE_COLUMNS
from mkarns.sources.tables import Table

# The longitude and latitude of the middle of each of USDA's stretches, by its first word. They are model-estimated.
_STRETCHES = {
    "birds": (-89.35, 37.05),
    "cape": (-90.17, 38.08),
    "chicago": (-87.80, 41.80),
    "chillicothe": (-89.25, 41.30),
    "desoto": (-91.05, 33.80),
    "dubuque": (-91.15, 43.05),
    "friars": (-90.58, 34.45),
    "hardin": (-90.57, 39.83),
    "heloise": (-89.62, 36.12),
    "keithsburg": (-90.57, 41.52),
    "kingston": (-89.66, 40.60),
    "la": (-92.30, 44.50),
    "letsworth": (-90.92, 32.32),
    "linda": (-89.25, 36.60),
    "lockport": (-88.06, 41.63),
    "louisville": (-85.74, 38.27),
    "madison": (-84.87, 38.90),
    "memphis": (-90.08, 35.12),
    "meyer": (-91.35, 40.60),
    "owensboro": (-87.11, 37.78),
    "paducah": (-88.13, 37.70),
    "richardson": (-89.90, 35.70),
    "seneca": (-88.28, 41.39),
    "tiptonville": (-89.51, 36.37),
    "winfield": (-91.23, 39.60),
    "yellowbend": (-91.20, 33.55),
}
# The quotes are for the Mississippi. The Tennessee-Tombigbee is shorter, and only its locks keep the Ohio's barges off
# it. So a lock counts as this many miles to find the routes, and as at least so many in the fit.
_LOCK_MILES, _LEAST_LOCK_MILES = 30, 12
_FEWEST_STRETCHES, _FEWEST_WEEKS = 10, 20


class Rate(NamedTuple):
    """In a year's dollars: a ton's fixed part, its rate a mile and its charge at each lock; and how well they fit."""

    year: int
    per_ton: float
    per_mile: float
    per_lock: float
    stretches: int
    error: float  # the root mean square, in dollars a ton


def read_quotes(table: Table) -> pd.DataFrame:
    """The year, month, stretch and price of each week's quote."""
    when, where, price = RATE_COLUMNS
    rows = pd.concat(table.chunks(RATE_COLUMNS)).dropna(subset=[when, where])
    dates = parse_dates(table.name, "DATE", dict(zip(rows.index, rows[when], strict=True)))
    quotes = pd.DataFrame(
        {
            "year": [dates[row].year for row in rows.index],
            "month": [dates[row].month for row in rows.index],
            "stretch": [re.split(r"\W", str(name).strip().casefold())[0] for name in rows[where]],
            "price": pd.to_numeric(rows[price], errors="coerce"),
        }
    )
    return quotes[quotes["stretch"].isin(_STRETCHES) & (quotes["price"] > 0)]


def barge_rate(quotes: Sequence[pd.DataFrame], locks: Points, year: int) -> Rate:
    """That of the nearest year: fitted to the workbook if there is one, or else bundled."""
    rates = {row[0]: Rate(*row) for row in stored("traffic")["rates"]}
    rates |= {rate.year: rate for table in quotes for rate in fit_rates(table, locks)}
    return rates[min(rates, key=lambda known: abs(known - year))]


def fit_rates(quotes: pd.DataFrame, locks: Points) -> list[Rate]:
    """For each year: the stretches' mean rates to New Orleans against their miles and locks, by least squares."""
    quoted = quotes.groupby(["year", "stretch"])["price"]
    nodes = waterways().nearest(np.array(list(_STRETCHES.values())))[0]
    miles, passed = Barges(locks, _LOCK_MILES).to_the_sea(nodes)
    terms = pd.DataFrame(
        {"ton": 1, "mile": miles + _LEAST_LOCK_MILES * passed, "lock": passed}, list(_STRETCHES)
    )
    rates = []
    for year, means in quoted.mean()[quoted.count() >= _FEWEST_WEEKS].groupby("year"):
        if len(means) >= _FEWEST_STRETCHES:
            (per_ton, per_mile, per_lock), miss = nnls(
                terms.loc[means.index.get_level_values(1)].to_numpy(), means
            )
            per_lock += _LEAST_LOCK_MILES * per_mile
            fitted = round(float(per_ton), 2), round(float(per_mile), 5), round(float(per_lock), 2)
            rates.append(Rate(int(str(year)), *fitted, len(means), round(miss / len(means) ** 0.5, 2)))
    return rates
