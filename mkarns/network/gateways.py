"""Gateways: ports beyond a study's own river, with room for any freight and nothing to buy."""

from itertools import product

from mkarns.network.objects import Capacity
from mkarns.network.tables import StudyFields

AMPLE_TONS = 1e12  # a capacity that stands for no limit
GATEWAY_SUFFIX = " (gateway)"  # ends the name of each gateway that a build makes


def spell_tons(tons: float) -> str:
    return "unlimited" if tons >= AMPLE_TONS else f"{tons:,.0f}"


def gateways(study: StudyFields) -> set[str]:
    return {port.id for port in study.ports if port.gateway}


def unlisted_site(port: str, asset: str, *, is_gateway: bool) -> Capacity:
    """What an asset at a port has when `capacities` has no row for it."""
    return Capacity(port, asset, AMPLE_TONS, max_new=0) if is_gateway else Capacity(port, asset, 0)


def every_site(study: StudyFields) -> dict[tuple[str, str], Capacity]:
    """Each asset at each port, the listed ones first. So a gateway also handles equipment that is added later."""
    sites, beyond = {(site.port, site.asset): site for site in study.capacities}, gateways(study)
    equipment = [row.id for row in study.equipment]
    assets = equipment + [row.id for row in study.storage]
    for port, asset in product([port.id for port in study.ports], assets):
        if (port, asset) not in sites:
            sites[port, asset] = unlisted_site(port, asset, is_gateway=port in beyond and asset in equipment)
    return sites
