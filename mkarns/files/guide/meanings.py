"""What each table, column and setting means, in a planner's words."""

from typing import NamedTuple


class Meaning(NamedTuple):
    """`blank` is what an empty cell stands for, where the field's default does not say."""

    text: str
    blank: str = ""


PURPOSES = {
    "study": "The settings: periods, shortage penalty, budget and discounting.",
    "counties": "The places that send and take freight.",
    "ports": "The docks that move freight between land and water.",
    "modes": "The ways to move freight, such as truck, rail and barge, and their rates.",
    "commodities": "The kinds of freight.",
    "equipment": "The handling lines that a port may buy, such as cranes and conveyors.",
    "compatibility": "Which equipment and storage can take which commodity.",
    "scenarios": "The years that may come, and the chance of each.",
    "supply": "The tons that each county can send. Any supply may meet any demand.",
    "demand": "The tons that each county needs.",
    "links": "Known miles or rates between two places, in place of the computed ones.",
    "storage": "The stores that a port may buy, such as yards, elevators and tanks.",
    "capacities": "What each port has today, its own prices, and the most or least that it buys.",
    "stages": "Runs of years, to decide what to buy now and what later. "
    "They need discount_rate, asset_life_years, and a stage for each scenario.",
    "factors": "Multipliers on supply and demand, for seasons, growth and scenarios. Rows that overlap multiply.",
    "ratios": "Storage that must be bought along with equipment.",
    "locks": "The locks on the river, and the tons that they can pass.",
    "waterways": "The stretches of a river with branches. With no rows there is one river.",
    "disruptions": "Ports and locks that are closed or slowed. Rows that overlap multiply.",
    "shipments": "Freight with a fixed origin and destination. Rows that overlap add up.",
    "limits": "Caps on tons, ton-miles or CO2, such as a full rail line or low water.",
    "observed": "The tons that really went by water, to test the model against.",
    "counts": "The tons that really passed a lock or a port in a year. A river's build is calibrated to them.",
    "assumptions": "Where the study's numbers come from. The report lists them.",
}

SERVES = Meaning("Whether this mode serves the place. A mode with no column serves every place.", "no")
REMARKS = (
    "This column tells mkarns that the sheet may have no rows. Its cells are not read, so use it for remarks."
)

_NAME = Meaning("The name that reports show.", "the id")
_LATITUDE = Meaning("Its latitude, such as 34.75.", "not known")
_LONGITUDE = Meaning("Its longitude. West is negative, such as -92.27.", "not known")
_RIVER_MILE = Meaning("Its distance along the river.")
_COMMODITY = Meaning("The kind of freight.", "every commodity")
_PERIOD = Meaning("The period that the row is for, counted from 1.", "every period")
_SCENARIO = Meaning("The scenario that the row is for.", "every scenario")
_ASSET = Meaning("A kind of equipment or storage.")
_PRICE = Meaning("The price of one new unit.")
_UPKEEP = Meaning("What each new unit costs to keep, every year. It is an amount, not a share of the price.")
_WHEN = {"period": _PERIOD, "scenario": _SCENARIO}
_POSITION = {"latitude": _LATITUDE, "longitude": _LONGITUDE}

MEANINGS = {
    "study": {
        "format": Meaning("The version of this layout. Leave it as it is."),
        "name": Meaning("The study's title in reports.", "no title"),
        "periods": Meaning("How many periods a scenario's year has: 12 for months, 4 for quarters."),
        "shortage_penalty": Meaning(
            "The cost of demand that is not met. Set it above the cost of a haul, or freight is left undelivered."
        ),
        "budget": Meaning("The most that may be paid for new units and opening costs, in all.", "no limit"),
        "discount_rate": Meaning(
            "The yearly rate, such as 0.07 or 7%. It needs asset_life_years too.",
            "purchases count in full against one year",
        ),
        "asset_life_years": Meaning(
            "How long a new unit lasts. It needs discount_rate too.",
            "purchases count in full against one year",
        ),
        "carbon_price": Meaning("The price of CO2. Every mode then needs its co2_grams_per_ton_mile."),
        "risk_weight": Meaning(
            "The weight on the cost of the worst scenarios (CVaR). 0 plans for the average."
        ),
        "risk_level": Meaning("Which scenarios count as the worst: 0.9 takes the dearest tenth."),
    },
    "counties": {
        "county": Meaning("Its id, such as the FIPS code 05007. No port or lock may have the same."),
        **_POSITION,
        "name": _NAME,
        "local_miles": Meaning("The length of a haul within the county."),
        "zone": Meaning("The larger area that holds it, as the sheet observed names it.", "no zone"),
    },
    "ports": {
        "port": Meaning("Its id. No county or lock may have the same."),
        **_POSITION,
        "river_mile": _RIVER_MILE,
        "name": _NAME,
        "opening_cost": Meaning("Paid once, when the port first buys anything."),
    },
    "modes": {
        "mode": Meaning(
            "Its id, such as truck. To say where it runs, give it a column in counties and ports."
        ),
        "kind": Meaning("A land mode joins a county to a county or a port. A water mode joins two ports."),
        "cost_per_ton_mile": Meaning("The rate for the distance."),
        "cost_per_ton": Meaning("A charge on each leg, whatever its length."),
        "circuity": Meaning("Miles run for each straight mile on land, or each river mile on water."),
        "links": Meaning("Where it runs: between all places that it serves, or only as listed in links."),
        "co2_grams_per_ton_mile": Meaning("The CO2 that it emits.", "not known"),
    },
    "links": {
        "origin": Meaning("The county or port at one end."),
        "destination": Meaning("The county or port at the other end."),
        "mode": Meaning("The mode that runs on the link."),
        "miles": Meaning("Its real length. No circuity is added."),
        "cost_per_ton": Meaning("The whole cost of the link.", "the mode's rates"),
        "one_way": Meaning("Whether the row says nothing of the way back."),
        "co2_grams_per_ton": Meaning("The CO2 emitted over the whole link.", "the mode's rate"),
        "locks": Meaning(
            "The locks that a water link passes, with ; between them, or the word none.",
            "those on the cheapest way",
        ),
    },
    "commodities": {
        "commodity": Meaning("Its id, such as grain."),
        "holding_cost": Meaning("The cost of keeping it in storage."),
        "shortage_penalty": Meaning(
            "The cost of its demand that is not met.", "the study's shortage_penalty"
        ),
        "shifts_to": Meaning(
            "The commodity that a scenario's shift of its shipments travels as, such as one that ports handle.",
            "none of it shifts",
        ),
    },
    "equipment": {
        "equipment": Meaning("Its id, such as crane. No storage may have the same."),
        "cost": _PRICE,
        "capacity": Meaning("What one unit can load and unload."),
        "upkeep": _UPKEEP,
    },
    "storage": {
        "storage": Meaning("Its id, such as elevator. No equipment may have the same."),
        "cost": _PRICE,
        "capacity": Meaning("What one unit holds."),
        "upkeep": _UPKEEP,
    },
    "compatibility": {
        "asset": _ASSET,
        "commodity": Meaning("A commodity that it can take. It takes only those listed here."),
        "factor": Meaning("The tons of capacity that one ton of this commodity uses."),
    },
    "capacities": {
        "port": Meaning("The port."),
        "asset": _ASSET,
        "capacity": Meaning(
            "What the port has today, or 0: tons per period of equipment, or tons of storage."
        ),
        "max_new": Meaning("The most new units that the port may buy.", "no limit"),
        "cost": Meaning("The price of one new unit at this port.", "the asset's own price"),
        "min_new": Meaning("The fewest new units that the port must buy."),
    },
    "scenarios": {
        "scenario": Meaning("The id of one possible year, such as drought."),
        "probability": Meaning("Its chance, such as 0.25 or 25%. They sum to 1, within each stage if any."),
        "stage": Meaning(
            "The stage that it is a year of. Needed once stages has rows.", "there are no stages"
        ),
        "shift": Meaning("The share of a commodity's shipments that travels as its shifts_to."),
    },
    "stages": {
        "stage": Meaning("Its id, such as now. Units are bought at its start, and kept."),
        "first_year": Meaning("Its first year, such as 2027: the year after the stage before it ends."),
        "last_year": Meaning("Its last year, which belongs to it."),
        "budget": Meaning("The most that may be paid in this stage.", "only the study's budget"),
    },
    "supply": {
        "county": Meaning("The county that sends."),
        "commodity": _COMMODITY,
        "tons": Meaning("The most that it can send."),
        **_WHEN,
    },
    "demand": {
        "county": Meaning("The county that receives."),
        "commodity": _COMMODITY,
        "tons": Meaning("What it needs."),
        **_WHEN,
    },
    "factors": {
        **_WHEN,
        "commodity": _COMMODITY,
        "supply": Meaning("Multiplies supply: 1.2 is a fifth more."),
        "demand": Meaning("Multiplies demand and shipments: 1.2 is a fifth more."),
        "county": Meaning("The county. A shipment counts at its destination.", "every county"),
    },
    "ratios": {
        "storage": Meaning("The storage that must be bought."),
        "equipment": Meaning("The equipment that calls for it."),
        "ratio": Meaning("The fewest new storage units for each new equipment unit, at each port."),
    },
    "locks": {
        "lock": Meaning("Its id. No county or port may have the same."),
        "river_mile": _RIVER_MILE,
        **_POSITION,
        "capacity": Meaning("What it can pass, both directions together.", "no limit"),
        "cost_per_ton": Meaning("The charge for passing it."),
    },
    "waterways": {
        "origin": Meaning("The port or lock at one end. Any other name is a junction."),
        "destination": Meaning("The port or lock at the other end. Any other name is a junction."),
        "miles": Meaning("The length of the stretch."),
        "cost_per_ton": Meaning("A charge on the stretch, such as that of locks which are not listed."),
    },
    "disruptions": {
        "place": Meaning("The port or lock."),
        "available": Meaning("The share of its capacity that works: 0 is closed, and 1 is as usual."),
        **_WHEN,
    },
    "shipments": {
        "origin": Meaning("The county that sends."),
        "destination": Meaning("The county that receives."),
        "commodity": _COMMODITY,
        "tons": Meaning("What must go."),
        "mode": Meaning(
            "The land mode of the direct haul. It may go by water all the same.", "any land mode"
        ),
        **_WHEN,
        "uncalibrated_tons": Meaning(
            "The estimate before a build scaled it to the counts. Only the backcast reads it.",
            "it was not scaled",
        ),
    },
    "limits": {
        "limit": Meaning("Its id, such as low_water."),
        "measure": Meaning("What is summed, over every leg that matches the row's filled cells."),
        "at_most": Meaning("The cap: short tons, short ton-miles, or metric tonnes of CO2."),
        "mode": Meaning("The mode of the legs.", "every mode"),
        "commodity": _COMMODITY,
        "origin": Meaning("The county or port where a leg starts.", "anywhere"),
        "destination": Meaning("The county or port where a leg ends.", "anywhere"),
        "period": _PERIOD._replace(blank="the sum over all periods"),
        "scenario": _SCENARIO._replace(blank="it holds in each scenario"),
    },
    "observed": {
        "origin_zone": Meaning("The zone that sent, as the sheet counties names it."),
        "destination_zone": Meaning("The zone that received, as the sheet counties names it."),
        "water_tons": Meaning("What went by water in the whole base year."),
    },
    "counts": {
        "place": Meaning("The lock, or the port."),
        "year": Meaning("The year that was counted. It must be a whole one."),
        "tons": Meaning("What passed the lock, or what the port loaded onto barges and landed from them."),
        "commodity": _COMMODITY,
        "first_year": Meaning(
            "If the tons are a yearly mean, the first of its years.", "one year was counted"
        ),
        "towards": Meaning(
            "At a lock: only barges that head for this port's side were counted.", "both ways"
        ),
        "share": Meaning("The part of that freight which the count takes in, if it leaves some kinds out."),
        "source": Meaning("Who counted.", "not stated"),
    },
    "assumptions": {
        "part": Meaning("The part of the study, such as Barge rates."),
        "standing": Meaning("How far it can be trusted."),
        "source": Meaning("Where it comes from, in a sentence or two."),
    },
}
