"""What an answer rests on: the study's settings and inputs, and the model's own assumptions."""

from collections.abc import Iterator, Sequence

from mkarns.network.descriptions import descriptions, has_own_lives
from mkarns.network.gateways import AMPLE_TONS
from mkarns.network.graph import capital_charge, shortage_penalties
from mkarns.network.labels import labels
from mkarns.network.legacy import arkansas_assumptions, arkansas_caveat
from mkarns.network.objects import Assumption, Equipment, Mode, Storage
from mkarns.network.stages import StageTree, in_time_order
from mkarns.network.study import Study
from mkarns.report.facts import asset_names, stage_names
from mkarns.report.words import counted, listed, penalty_rate, price
from mkarns.results.caveats import years

_MOST_NAMED = 12


def recorded(study: Study) -> Sequence[Assumption]:
    """The study's table. A copy of the reconstruction that has lost it gets the bundled one."""
    return study.assumptions or (arkansas_assumptions() if arkansas_caveat(study) else ())


def settings(study: Study) -> list[tuple[str, str]]:
    """Each input's name, and its value in words."""
    assets, modes = asset_names(study), labels(mode.id for mode in study.modes)
    carbon = (
        f"{price(study.carbon_price)} a tonne of CO2." if study.carbon_price else "None: CO2 costs nothing."
    )
    rows = [
        ("Shortage penalty", _penalty(study)),
        ("Budget", _budget(study)),
        ("Discounting", _discounting(study)),
        ("Risk", _risk(study)),
        ("Carbon price", carbon),
        *_futures(study),
        *((modes[mode.id], _rates(mode)) for mode in study.modes),
        *((assets[row.id], _unit(row, "handles", " a period")) for row in study.equipment),
        *((assets[row.id], _unit(row, "holds", "")) for row in study.storage),
    ]
    if holding := [row.holding_cost for row in study.commodities if study.storage]:
        rows.append(("Holding cost", f"{penalty_rate(holding)} for each period in store."))
    if opening := [port.opening_cost for port in study.ports if port.opening_cost]:
        costs = " to ".join(map(price, sorted({min(opening), max(opening)})))
        rows.append(("Opening costs", f"{costs}, paid once, at {counted(len(opening), 'port')}."))
    rows += descriptions(study)
    if others := list(_others(study)):
        rows.append(("The study also has", f"{listed(others)}."))
    return rows


def model(study: Study) -> list[str]:
    """What the model takes for granted."""
    said = [
        _linearity(study),
        "Demand does not respond to price. A ton that is not delivered costs the shortage penalty.",
        "Purchases are whole units, chosen before the scenario is known. Freight then moves at the least total cost, "
        "as if one planner foresaw that whole year. Real shippers may choose otherwise.",
        "Savings go to whoever pays for the freight. They are not the ports' revenue.",
    ]
    if study.supply or study.demand:
        said.append(
            "Supply and demand are pooled: any county's supply of a commodity may meet any county's demand."
        )
    if study.shipments:
        said.append(
            "A shipment has fixed ends, and is never stored. The model chooses its route, and its land mode unless "
            "the study fixes that."
        )
    if study.projects:
        said.append(
            "A project is built whole or not at all, and only once. It works from the day it is paid for."
        )
    if study.stages:
        decided = (
            "Each stage's purchases are decided once it is reached, without knowing which stage will follow."
            if StageTree.of(study).branches
            else "The whole schedule is decided now."
        )
        steady = "prices" if any(row.scenario for row in study.rates) else "prices and rates"
        said.append(
            f"{decided} Units are bought at the start of a stage and kept, and {steady} are the same in every year."
        )
    return said


def _linearity(study: Study) -> str:
    same = "each ton on a route costs the same" + " but for the rates above" * bool(study.rates)
    if not study.congestion:
        return f"Costs are linear: {same}, with no congestion, travel time or discount for volume."
    return (
        f"Apart from congestion, {same}, with no travel time or discount for volume. Congestion arises only where "
        "the study gives it a cost, which is that of all freight together."
    )


def _budget(study: Study) -> str:
    if study.budget is None:
        return "No limit in all."
    return f"{price(study.budget)} {'on each path' if StageTree.of(study).branches else 'in all'}, not discounted."


def _penalty(study: Study) -> str:
    rates = shortage_penalties(study)
    names = labels(rates)
    own = [f"{names[name]} {price(rate)}" for name, rate in rates.items() if rate != study.shortage_penalty]
    but = f" These have their own: {listed(own)}." if own else ""
    return f"{price(study.shortage_penalty)} for each ton of demand that goes unmet.{but}"


def _discounting(study: Study) -> str:
    if study.discount_rate is None:
        return "None: the full price of the purchases is set against one year's operating cost."
    return (
        f"{100 * study.discount_rate:.6g}% a year, with an asset life of {study.asset_life_years:g} years. "
        f"So the yearly capital charge is {capital_charge(study):.2%} of what is paid"
        + (", except for what has a life of its own." if has_own_lives(study) else ".")
    )


def _risk(study: Study) -> str:
    if not study.risk_weight:
        return "Neutral: each scenario counts by its probability."
    return (
        f"{100 * study.risk_weight:.6g}% of the weight is on the mean cost of the worst "
        f"{100 * (1 - study.risk_level):.6g}% of years (CVaR), and the rest on the expected cost."
    )


def _futures(study: Study) -> Iterator[tuple[str, str]]:
    names = labels(row.id for row in study.scenarios)
    chances = study.probabilities
    stages = stage_names(study)

    def scenarios(stage: str | None) -> str:
        own = [row.id for row in study.scenarios if row.stage == stage]
        each = listed([f"{names[name]} ({100 * chances[name]:.3g}%)" for name in own])
        count = f"{counted(len(own), 'possible year')} of {counted(study.periods, 'period')}"
        return f"{count}: {each}." if len(own) <= _MOST_NAMED else f"{count}."

    if not study.stages:
        yield "Scenarios", scenarios(None)
    for stage in in_time_order(study):
        budget = "No stage budget" if stage.budget is None else f"A budget of {price(stage.budget)}"
        follows = f"It follows {labels(stages)[stage.parent]}. " if stage.parent else ""
        yield f"Stage: {stages[stage.id]}", f"{follows}{budget}. {scenarios(stage.id)}"


def _rates(mode: Mode) -> str:
    fixed = f", plus {price(mode.cost_per_ton)} a ton" if mode.cost_per_ton else ""
    circuity = f" Circuity {mode.circuity:g}." if mode.circuity != 1 else ""
    grams = mode.co2_grams_per_ton_mile
    emits = "Its CO2 is not given" if grams is None else f"{grams:,g} g of CO2 a ton-mile"
    return f"{price(mode.cost_per_ton_mile)} a ton-mile{fixed}. {emits}.{circuity}"


def _unit(asset: Equipment | Storage, verb: str, when: str) -> str:
    upkeep = f" Upkeep is {price(asset.upkeep)} a year." if asset.upkeep else ""
    tons = "unlimited" if asset.capacity >= AMPLE_TONS else f"{asset.capacity:,.10g}"
    life = f" Its life is {years(asset.life_years)}." if asset.life_years else ""
    return f"A unit costs {price(asset.cost)}, and {verb} {tons} tons{when}.{upkeep}{life}"


def _others(study: Study) -> Iterator[str]:
    """The rows that set aside a rate or price above, or narrow the choice."""
    sites = study.capacities
    counts = {
        ("price of a port's own", "prices of ports' own"): sum(row.cost is not None for row in sites),
        ("link with its own cost", "links with their own cost"): sum(
            row.cost_per_ton is not None for row in study.links
        ),
        ("forced purchase", ""): sum(row.min_new > 0 for row in sites),
        ("cap on new units", "caps on new units"): sum(row.max_new is not None for row in sites),
        ("rule on storage per unit of equipment", "rules on storage per unit of equipment"): len(
            study.ratios
        ),
        ("limit on flows", "limits on flows"): len(study.limits),
        ("lock with a capacity", "locks with a capacity"): sum(
            row.capacity is not None for row in study.locks
        ),
        ("disruption", ""): len(study.disruptions),
        ("factor on supply or demand", "factors on supply or demand"): len(study.factors),
    }
    return (counted(count, *names) for names, count in counts.items() if count)
