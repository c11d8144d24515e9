"""A result's utilisation, as people read it."""

import pandas as pd

from mkarns.network.gateways import AMPLE_TONS, every_site
from mkarns.network.study import Study


def without_unlimited(study: Study, table: pd.DataFrame) -> pd.DataFrame:
    """For people to read: a site with no limit, as at a gateway, has a blank for its capacity and its utilisation."""
    ample = {key for key, site in every_site(study).items() if site.capacity >= AMPLE_TONS}
    is_ample = pd.Series(
        [key in ample for key in zip(table["port"], table["asset"], strict=True)], table.index, bool
    )
    return table.assign(**{name: table[name].mask(is_ample) for name in ("capacity", "utilisation")})
