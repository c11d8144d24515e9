"""A study's totals, for its author to hold against what they meant."""

from collections.abc import Mapping, Sequence

from rich import box
from rich.console import Console
from rich.table import Column, Table
from rich.text import Text

from mkarns.cli.terminal import say
from mkarns.network.descriptions import descriptions, has_own_lives
from mkarns.network.gateways import AMPLE_TONS, gateways, spell_tons
from mkarns.network.graph import capital_charge, shortage_penalties
from mkarns.network.labels import counted, percentage, port_labels
from mkarns.network.objects import Equipment, Storage
from mkarns.network.stages import StageTree, in_time_order
from mkarns.network.study import Study
from mkarns.network.tonnage import expected_tons


def show_study(study: Study) -> None:
    _freight(study)
    _capacity(study)
    _openings(study)
    _money(study)
    _operations(study)
    _stages(study)
    _limits(study)
    say(
        "Units: short tons of 2,000 lb, miles and dollars. Supply, demand and shipments are given per period.\n"
    )


def _freight(study: Study) -> None:
    tons, penalties = expected_tons(study), shortage_penalties(study)
    holding = {row.id: row.holding_cost for row in study.commodities}
    sides = {"supply": tons.supply.sum(axis=0), "demand": tons.demand.sum(axis=0)}
    sides = {} if study.shipments and not (study.supply or study.demand) else sides
    sides |= {"shipments": tons.shipments} if study.shipments else {}
    mean = "in an average year of all the stages" if study.stages else "as a mean of the scenarios"
    _table(
        f"Freight, in tons over {counted(study.periods, 'period')}, after the factors, {mean}",
        {
            "commodity": [*tons.commodities, "all"],
            **{side: [f"{part:,.0f}" for part in (*parts, parts.sum())] for side, parts in sides.items()},
            "penalty a ton": [*(_dollars(penalties[name]) for name in tons.commodities), ""],
            "holding a ton": [*(_dollars(holding[name]) for name in tons.commodities), ""],
        },
    )


def _capacity(study: Study) -> None:
    beyond = gateways(study)
    own = [site for site in study.capacities if site.capacity and site.port not in beyond]
    kinds: dict[str, Sequence[Equipment | Storage]] = {"equipment": study.equipment, "storage": study.storage}
    apart = f", without the {counted(len(beyond), 'gateway')}" if beyond else ""
    titles = f"Equipment, in tons per period{apart}. A port handles each ton twice.", "Storage, in tons"
    for title, (kind, assets) in zip(titles, kinds.items(), strict=True):
        existing = [[site.capacity for site in own if site.asset == asset.id] for asset in assets]
        upkeep = {"upkeep\na year": [_dollars(asset.upkeep) for asset in assets]}
        lives = {"life,\nyears": [f"{asset.life_years:,g}" if asset.life_years else "" for asset in assets]}
        _table(
            title,
            {
                kind: [asset.id for asset in assets],
                "existing": list(map(_total, existing)),
                "at ports": [f"{len(tons):,}" for tons in existing],
                "a new unit": [spell_tons(asset.capacity) for asset in assets],
                "its price": [_dollars(asset.cost) for asset in assets],
                **(upkeep if any(asset.upkeep for asset in assets) else {}),
                **(lives if any(asset.life_years for asset in assets) else {}),
            },
        )


def _total(capacities: Sequence[float]) -> str:
    limited = [tons for tons in capacities if tons < AMPLE_TONS]
    ample = len(capacities) - len(limited)
    return f"{sum(limited):,.0f}" + f", and unlimited at {counted(ample, 'port')}" * bool(ample)


def _openings(study: Study) -> None:
    ports, names = [port for port in study.ports if port.opening_cost], port_labels(study)
    _table(
        "Opening costs, paid once when a port first buys anything",
        {
            "port": [names[port.id] for port in ports],
            "cost": [_dollars(port.opening_cost) for port in ports],
        },
    )


def _stages(study: Study) -> None:
    stages, tree = in_time_order(study), StageTree.of(study)
    if stages:
        scope = "on each path" if tree.branches else "in all stages"
        say(f"The budget limits all that is paid {scope}, undiscounted, with the opening costs.\n")
    branching = {
        "follows": [stage.parent or "" for stage in stages],
        "chance": [percentage(chance) for chance in tree.chances],
    }
    _table(
        "Stages. Units are bought at the start of one, and kept."
        + " A chance is that of reaching it from the first." * tree.branches,
        {
            "stage": [stage.id for stage in stages],
            **(branching if tree.branches else {}),
            "first year": [str(stage.first_year) for stage in stages],
            "last year": [str(stage.last_year) for stage in stages],
            "budget": ["no limit" if stage.budget is None else _dollars(stage.budget) for stage in stages],
            "scenarios": [f"{sum(row.stage == stage.id for row in study.scenarios):,}" for stage in stages],
            "years, discounted": [f"{weight:.2f}" for weight in tree.years[: len(stages)]],
        },
    )


def _money(study: Study) -> None:
    _table(
        "Freight rates",
        {
            "mode": [f"{mode.id} ({mode.kind})" for mode in study.modes],
            "a ton": [_dollars(mode.cost_per_ton) for mode in study.modes],
            "a ton-mile": [f"${mode.cost_per_ton_mile:,g}" for mode in study.modes],
        },
    )
    say(f"Budget: {'no limit' if study.budget is None else _dollars(study.budget)}.")
    if study.discount_rate is None:
        say(f"Purchases count in full against the operating cost of {counted(study.periods, 'period')}.")
    else:
        terms = f"{study.discount_rate * 100:g}% over {study.asset_life_years:g} years"
        own = " What has a life of its own is charged over that." * has_own_lives(study)
        say(f"Purchases count at {capital_charge(study):.2%} of their price a year: {terms}.{own}")
    if study.carbon_price:
        say(f"Carbon: {_dollars(study.carbon_price)} a metric tonne of CO2.")


def _operations(study: Study) -> None:
    if rows := descriptions(study):
        table = Table(
            Column(overflow="fold"), Column(overflow="fold"), box=box.SIMPLE_HEAD, show_header=False
        )
        for row in rows:
            table.add_row(*map(Text, row))
        say("\nRates, loads, congestion and projects", "bold")
        Console().print(table)


def _limits(study: Study) -> None:
    if study.limits:
        # It loads the solvers, which other studies' checks need not.
        from mkarns.report.limits import meanings

        say("\nLimits on flows. A ton counts on each leg that matches.", "bold")
        say("".join(f"  {name}: {meaning}\n" for name, meaning in meanings(study).items()))


def _dollars(amount: float) -> str:
    return f"${amount:,.0f}" if amount >= 1000 else f"${amount:.2f}"


def _table(title: str, columns: Mapping[str, Sequence[str]]) -> None:
    """The first column is text, and the others are figures, which are never cut short."""
    (label, names), *figures = columns.items()
    table = Table(
        Column(label, overflow="fold"),
        *(Column(name, justify="right", min_width=max(map(len, ["", *cells]))) for name, cells in figures),
        box=box.SIMPLE_HEAD,
    )
    for row in zip(*columns.values(), strict=True):
        table.add_row(*map(Text, row))
    if names:
        say(title, "bold")
        Console().print(table)
