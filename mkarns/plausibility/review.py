"""Every plausibility check, in one pass. Each check gives at most one message."""

from mkarns.network.study import Study, require_study
from mkarns.network.tonnage import expected_tons
from mkarns.plausibility import freight, limits, places, warn_implausible


def check_plausibility(study: Study) -> None:
    """Give an `InputWarning` for each check that fails. It builds neither the graph nor the model."""
    require_study(study)
    positions, tons = places.Positions.of(study), expected_tons(study)
    for message in (
        places.lost_minus(study, positions),
        places.far_from_the_rest(study, positions),
        freight.no_freight(tons),
        freight.unhandled(study, tons),
        freight.scarce_supply(study, tons),
        freight.low_penalty(study, tons),
        freight.no_capacity(study),
        limits.idle_limits(study, tons),
        limits.idle_disruptions(study),
        limits.idle_projects(study),
        limits.lone_rivals(study),
        limits.idle_lives(study),
    ):
        if message:
            warn_implausible(message)
