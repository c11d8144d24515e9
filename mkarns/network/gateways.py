"""Gateways: ports beyond a study's own river, with room for any freight and nothing to buy."""

from mkarns.network.contents import Contents

AMPLE_TONS = 1e12
GATEWAY_SUFFIX = " (gateway)"  # of the name


def gateways(study: Contents) -> set[str]:
    ample = [site.port for site in study.capacities if site.capacity >= AMPLE_TONS and site.max_new == 0]
    return {port for port in ample if ample.count(port) >= len(study.equipment)}
