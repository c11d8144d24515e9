"""How a stored result shows that it is as it was saved."""

import json
import math
from collections.abc import Mapping
from typing import Any

from mkarns.files.manifest import digest
from mkarns.network.contents import assets_of
from mkarns.network.gateways import every_site
from mkarns.network.objects import NO_PORT
from mkarns.results.result import Result

DIGEST_KEY = "sha256"
_ROUNDING = 1e-6


def with_digest(stored: Mapping[str, Any]) -> bytes:
    """JSON whose last key is the digest of the same JSON without it."""
    body = json.dumps(stored, allow_nan=False, default=sorted).encode()
    return body[:-1] + _ending(digest(body))


def require_digest(content: bytes, stored: Mapping[str, Any]) -> None:
    """`stored` is the `content`, parsed. A copy that was only indented is the same result."""
    ending = _ending(stored[DIGEST_KEY])
    if content.endswith(ending) and digest(content[: -len(ending)] + b"}") == stored[DIGEST_KEY]:
        return
    if not with_digest({key: stored[key] for key in stored if key != DIGEST_KEY}).endswith(ending):
        raise ValueError("it was changed after it was saved")


def require_sums(result: Result) -> None:
    """For a result that a release stored with no digest: the figures that it holds twice must agree."""
    study, plan = result.study, result.plan
    size = max(result.objective, result.empty_plan_cost or 0)

    def require(one: float, other: float, cause: str, size: float = size) -> None:
        if not abs(one - other) <= _ROUNDING * (size + 1):
            raise ValueError(cause)

    sites, assets, projects = (
        every_site(study),
        assets_of(study),
        {row.id: row.cost for row in study.projects},
    )
    for port, asset, units, cost in zip(
        plan["port"], plan["asset"], plan["units"], plan["cost"], strict=True
    ):
        own = projects[asset] if port == NO_PORT else sites[port, asset].cost
        require(
            units * (assets[asset].cost if own is None else own),
            cost,
            "its plan's units do not come to their cost",
            cost,
        )
    require(
        result.costs["cost"].sum(),
        result.objective,
        "its tables do not add up to its objective",
        result.objective,
    )
    require(
        max(result.lower_bound or 0, result.objective), result.objective, "its bound is above its objective"
    )
    if len(result.ledger):
        sums = result.saving_sources[["plan", "nothing"]].sum()
        cause = "its ledger does not add up to its costs"
        require(sums["plan"], result.objective, cause)
        require(
            sums["nothing"], math.nan if result.empty_plan_cost is None else result.empty_plan_cost, cause
        )


def _ending(sha256: str) -> bytes:
    return f', "{DIGEST_KEY}": "{sha256}"}}'.encode()
