"""What each scenario counts for in a result's figures."""

import numpy as np
import pandas as pd

from mkarns.model.risk import Risk
from mkarns.network.graph import scenario_terms
from mkarns.network.stages import year_shares
from mkarns.network.study import Study


def mean_weights(study: Study) -> "pd.Series[float]":
    """In an expected cost: its probability, and with stages, times its stage's discounted years."""
    terms = scenario_terms(study)
    return pd.Series(Risk.of(terms).mean_weights, list(terms["scenarios"]))


def objective_weights(study: Study, costs: "pd.Series[float]") -> "pd.Series[float]":
    """In the objective, when the scenarios have these operating costs. Risk weighs the dearest ones more."""
    terms = scenario_terms(study)
    names = list(terms["scenarios"])
    return pd.Series(Risk.of(terms).weights(np.array(costs.reindex(names, fill_value=0), dtype=float)), names)


def stage_shares(study: Study) -> "pd.Series[float]":
    """Each stage's share of an average year."""
    return pd.Series(year_shares(study)).groupby(scenario_stages(study)).sum()


def scenario_stages(study: Study) -> "pd.Series[str]":
    """Each scenario's stage. Without stages, its id is empty."""
    return pd.Series({row.id: row.stage or "" for row in study.scenarios})
