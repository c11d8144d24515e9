"""An appraisal in plain words and short tables, for the terminal and the page."""

import pandas as pd

from mkarns.network.labels import county_labels, labels, percentage
from mkarns.network.stages import StageTree
from mkarns.report import words
from mkarns.report.facts import cost_name, stage_names
from mkarns.results.appraisal import Appraisal
from mkarns.results.cash_flow import mode_kinds, other_kinds
from mkarns.results.caveats import dollars, years

GAINS = (
    "A shipment's saving counts at its origin, and that of pooled freight in the county that receives it. "
    "Where routes or shortages cost the same, other splits are as good."
)
RECEIVERS = (
    "These are the same savings at the other end. The model does not say how sender and receiver share them."
)
_MOST_GAINS, _MOST_LOSSES = 8, 3


def kind_labels(found: Appraisal) -> dict[str, str]:
    """By the keys of `Appraisal.savings`."""
    study, others = found.result.study, [*other_kinds(found.result.study), *found.result._charge_labels]
    names = labels(mode.id for mode in study.modes)
    modes = {kind: f"{names[mode]} transport" for mode, kind in mode_kinds(study).items()}
    return modes | {kind: cost_name(study, kind) for kind in others}


def gain_labels(found: Appraisal, by: str) -> dict[str, str]:
    study, table = found.result.study, getattr(found, f"gains_by_{by}")
    names = labels(row.id for row in study.commodities) if by == "commodity" else county_labels(study)
    return dict(zip(table[by], table["name"], strict=True)) | names


def horizon(found: Appraisal) -> str:
    span = found.cash_flow["year"]
    return words.years(span.min(), span.max()) if found.result.study.stages else years(found.horizon_years)


def verdict(found: Appraisal) -> str:
    if found.result.plan.empty:
        return "The plan buys nothing, so it neither costs nor saves anything."
    value, ratio = found.net_present_value, found.benefit_cost_ratio
    pays = "pays" if value >= 0.5 else "does not pay" if value <= -0.5 else "breaks even"
    pays += ", but only with the assumed shortage penalty" * (
        found.net_present_value_without_penalty < 0 <= value
    )
    doubt = "In a model that fits the river poorly, the" if found.result._verdict.fit == "poor" else "The"
    ratios = "" if ratio is None else f", and its benefit-cost ratio is {ratio:,.2f}"
    return (
        f"{doubt} plan {pays}. At {found.discount_rate * 100:g}% a year over {horizon(found)}, "
        f"its expected net present value is {words.money(value)}{ratios}."
    )


def account(found: Appraisal) -> pd.DataFrame:
    """Rows that sum to the last one, the net present value. Savings of nothing are left out."""
    names, charges = kind_labels(found), found.result.charges.groupby("label")["cost"].sum()
    income = set(charges.index[charges < 0])
    rows = [
        (f"{names[kind]}, {(('added', 'saved'), ('lost', 'gained'))[kind in income][saved > 0]}", saved)
        for kind, saved in found.savings.items()
        if abs(saved) >= 0.5
    ]
    rows += [("Upkeep", -found.upkeep), ("Capital", -found.capital), ("Residual value", found.residual)]
    rows += [("Net present value", found.net_present_value)]
    return pd.DataFrame([(name, dollars(amount)) for name, amount in rows], columns=["item", "present_value"])


def ratios(found: Appraisal) -> str:
    if found.benefit_cost_ratio is None:
        return "A plan that costs nothing has no benefit-cost ratio."
    return (
        f"The benefit-cost ratio, (savings - upkeep + residual) / capital, is {found.benefit_cost_ratio:,.2f}. "
        f"It is {found.benefit_cost_ratio_without_residual:,.2f} without the residual, "
        f"and {found.benefit_cost_ratio_without_penalty:,.2f} without the shortage penalty."
    )


def payback(found: Appraisal) -> str:
    if not found.capital:
        return ""
    word = "in" if found.result.study.stages else "in year"
    discounted, plain = (
        "does not come within the horizon" if year is None else f"comes {word} {year}"
        for year in (found.discounted_payback_year, found.undiscounted_payback_year)
    )
    return (
        f"{'On the expected cash flow, discounted' if found.result._branches else 'Discounted'} payback, "
        f"after which savings stay ahead of all that was paid, {discounted}. "
        f"Undiscounted, it {plain}."
    )


def chance(share: float) -> str:
    """A small chance never reads as none, nor a large one as certain."""
    return "under 1%" if 0 < share < 0.01 else "over 99%" if 0.99 < share < 1 - 1e-9 else f"{share:.0%}"


def shortfall(found: Appraisal) -> str:
    return (
        f"The chance that a year saves less than its capital charge and upkeep is {chance(found.shortfall_chance)}, "
        "by the study's scenarios."
    )


def stages(found: Appraisal) -> pd.DataFrame:
    """Empty without stages."""
    names = stage_names(found.result.study)
    rows = [
        (
            names[row["stage"]],
            words.money(row["saving"]),
            words.money(row["charge"]),
            chance(row["chance"]),
        )
        for row in (found.shortfall_by_stage.to_dict("records") if names else [])
    ]
    return pd.DataFrame(rows, columns=["stage", "saving_a_year", "charge_and_upkeep", "chance_short"])


def path_labels(found: Appraisal) -> dict[str, str]:
    """By each path's last stage. The first stage is on every path, and goes unsaid."""
    tree = StageTree.of(found.result.study)
    names = list(labels(tree.ids).values())
    return {
        tree.ids[leaf]: ", then ".join(names[stage] for stage in tree.path_to(leaf)[1:])
        for leaf in tree.leaves
    }


def spread(found: Appraisal) -> str:
    """How the paths differ. Empty unless the stages branch."""
    if not found.result._branches:
        return ""
    values = found.paths["net_present_value"]
    losing = found.paths["chance"][values <= -0.5].sum()
    loses = f"The chance of a path that loses money is {chance(losing)}" if losing else "No path loses money"
    return (
        f"The figures above are the mean over the paths. On a single path, the net present value runs from "
        f"{words.money(values.min())} to {words.money(values.max())}. {loses}."
    )


def paths(found: Appraisal) -> pd.DataFrame:
    """Present values. Empty unless the stages branch."""
    if not found.result._branches:
        return pd.DataFrame()
    names, table = path_labels(found), found.paths
    amounts = ["savings", *["upkeep"] * bool(found.upkeep), "capital", "residual", "net_present_value"]
    return pd.DataFrame(
        {"path": names[row["last_stage"]], "chance": percentage(row["chance"])}
        | {name: words.money(row[name]) for name in amounts}
        | {"ratio": "none" if pd.isna(ratio := row["benefit_cost_ratio"]) else f"{ratio:,.2f}"}
        for row in table.to_dict("records")
    )


def effects(found: Appraisal) -> str:
    """Trucks and CO2."""
    trips, miles = found.estimated_truck_trips_removed_per_year, found.estimated_truck_miles_removed_per_year
    tonnes, trucks = found.co2_tonnes_avoided_per_year, ""
    if trips is not None and miles is not None:
        trucks = (
            f"In an average year, truck trips {_moves(trips, 'fall', 'rise', 'do not change', 'an estimated ')}, "
            f"and truck-miles {_moves(miles, 'fall', 'rise', 'do not change', 'an estimated ')}. "
        )
    if tonnes is None:
        return f"{trucks}The change in CO2 is unknown, since a mode in use has no figure for it."
    return f"{trucks}Yearly CO2 {_moves(tonnes, 'falls', 'rises', 'does not change', unit=' tonnes')}."


def gains(found: Appraisal, by: str) -> pd.DataFrame:
    """The largest gains and losses, and then the rest together."""
    table: pd.DataFrame = getattr(found, f"gains_by_{by}")
    table = largest(table.assign(name=table[by].map(gain_labels(found, by)))[["name", "savings", "shortage"]])
    table.columns = pd.Index([by, "present_value_saved", "of_which_penalty"])
    return table if abs(found.savings["shortage"]) >= 0.5 else table.drop(columns="of_which_penalty")


def receivers(found: Appraisal) -> pd.DataFrame:
    """The same savings at the other end of the shipments. It has no rows if there are none."""
    if not found.result.study.shipments or found.result._shifts is None:
        return pd.DataFrame()
    table = found.gains_by_end.sort_values("received", ascending=False, kind="stable")
    return largest(table[["name", "received"]]).set_axis(["receiving_county", "present_value_saved"], axis=1)


def largest(table: pd.DataFrame) -> pd.DataFrame:
    """From names and dollars, in falling order of the first, to text."""
    saved = table.iloc[:, 1]
    table = table[saved.abs() >= 0.5]
    shown = [*saved.index[saved >= 0.5][:_MOST_GAINS], *saved.index[saved <= -0.5][-_MOST_LOSSES:]]
    rest = table.drop(index=shown)
    rows = list((table.loc[shown] if len(rest) > 1 else table).itertuples(index=False, name=None))
    rows += [(f"{len(rest):,} others", *rest.iloc[:, 1:].sum())] * (len(rest) > 1)
    return pd.DataFrame(
        [(name, *map(words.money, dollars)) for name, *dollars in rows], columns=table.columns
    )


def _moves(removed: float, down: str, up: str, level: str, guess: str = "", unit: str = "") -> str:
    if abs(removed) < 0.05:
        return level
    return f"{down if removed > 0 else up} by {guess}{abs(removed):,.{int(abs(removed) < 10)}f}{unit}"
