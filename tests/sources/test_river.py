"""Building a study of a river."""

from collections import Counter

import pytest

import mkarns as mk
from mkarns.network.gateways import gateways
from mkarns.sources.faf import COMMODITIES
from mkarns.sources.groups import DEFAULT_GROUPS, read_groups
from mkarns.sources.rows import EQUIPMENT
from tests.public import FLOW_HEADER, OWN_ZONES, flow_rows, write_csv, write_history

pytestmark = pytest.mark.filterwarnings("ignore::mkarns.InputWarning")


def own_ports(study):
    return [port for port in study.ports if port.id not in gateways(study)]


def source(study, part):
    return next((row.standing, row.source) for row in study.assumptions if row.part == part)


def test_ports_are_open_cargo_docks_named_for_their_towns(built):
    assert [port.name for port in own_ports(built)] == [
        "Beardstown, IL",
        "Havana, IL",
        "Peoria, IL",
        "Ottawa, IL",
    ]
    assert {"new_orleans_la", "st_louis_mo"} <= gateways(built)
    assert not any("WA" in port.name or "ID" in port.name for port in built.ports)


def test_barges_follow_the_river_and_pass_the_locks_in_service(built):
    graph = built.graph()
    assert [lock.id for lock in built.locks] == ["lock_downstream", "lock_near_peoria"]
    assert graph.edges["ottawa_il", "havana_il", "barge"]["miles"] == pytest.approx(240 - 120, abs=2)
    assert graph.edges["ottawa_il", "havana_il", "barge"]["locks"] == ("lock_near_peoria",)
    # 120 miles to the Illinois's mouth, 218 on to Cairo, and 954 from there to the sea, less the last 100.
    assert graph.edges["havana_il", "new_orleans_la", "barge"]["miles"] == pytest.approx(1192, rel=0.02)


def test_each_zone_pairs_tons_are_conserved(built):
    zones, split, given, afloat = (
        {row.id: int(row.zone) for row in built.counties},
        Counter(),
        Counter(),
        Counter(),
    )
    for row in built.shipments:
        split[zones[row.origin], zones[row.destination], row.commodity] += row.tons * built.periods
    for _, origin, destination, mode, sctg, _, tons, _ in flow_rows():
        if mode != 4 and {origin, destination} & OWN_ZONES:
            commodity = "food" if sctg == 5 else "grain_feed" if mode == 3 else "grain_feed_by_land"
            given[origin, destination, commodity] += tons * 1000
            afloat[origin, destination] += tons * 1000 * (mode == 3)
    assert split == pytest.approx(given, rel=1e-7)
    observed = {(int(row.origin_zone), int(row.destination_zone)): row.water_tons for row in built.observed}
    assert observed == pytest.approx(+afloat, rel=1e-7)


def test_grain_comes_from_farm_counties_and_far_zones_are_one_place(built):
    sent = Counter()
    for row in built.shipments:
        sent[row.origin] += row.tons * row.commodity.startswith("grain_feed")
    assert sent["17099"] > 10 * sent["17043"]  # LaSalle has the crops, and DuPage has the people
    places = {county.id: county for county in built.counties}
    port = next(port for port in built.ports if port.id == "new_orleans_la")
    assert places["zone_223"].longitude == pytest.approx(port.longitude, abs=0.001)
    assert [county.id for county in built.counties if county.zone == "190"] == ["zone_190"]


def test_the_barge_rate_is_usdas_and_the_handling_charge_says_that_it_is_assumed(built):
    barge = built.modes[-1]
    assert (barge.cost_per_ton, barge.cost_per_ton_mile, built.locks[0].cost_per_ton) == (15.45, 0.0102, 0.22)
    assert [source(built, part)[0] for part in ("Barge rates", "Handling charge")] == ["fitted", "assumed"]
    # Two locks of the study lie on the way from Ottawa to Dubuque's gateway, which is just below one that is not.
    edge = built.graph().edges["ottawa_il", "dubuque_ia", "barge"]
    assert edge["cost_per_ton"] == pytest.approx(15.45 + 0.0102 * edge["miles"] + 2 * 0.22)


def test_capacity_is_the_base_years_water_tons_with_headroom(data):
    """With no other port upstream of St. Louis, all of Chicago's grain loads on the Illinois."""
    rows = [row for row in flow_rows() if row[3] != 3] + [["", 171, 223, 3, 2, 1, 500, 600]]
    write_csv(data / "three.csv", FLOW_HEADER, rows)
    study = mk.build_river("Illinois River", data, headroom=0.25)
    own = {row.port: row.capacity for row in study.capacities if row.port not in gateways(study)}
    assert sum(own.values()) == pytest.approx(2 * 500_000 * 1.25, abs=4)
    assert own["ottawa_il"] == pytest.approx(1_250_000, abs=1)


@pytest.mark.slow
def test_growth_comes_from_forecast_columns_or_from_the_ratios_of_zone_totals(data, built):
    def growth():
        study = mk.build_river("Illinois River", data)
        assert sum(row.probability for row in study.scenarios) == pytest.approx(1)
        return {row.scenario: row.demand for row in study.factors if row.commodity == "food"}

    assert [row.id for row in built.scenarios] == ["2017"]
    for year, tons in ((2030, 50), (2050, 50 * 1.01**20)):
        write_csv(
            data / f"{year}.csv",
            ["dms_orig", "SCTG_Code", f"tons_{year}"],
            [[zone, 5, tons] for zone in range(600)],
        )
    assert growth() == pytest.approx({"2017": 1, "2030": 1.01**13, "2050": 1.01**33}, abs=1e-4)
    later = [[*row, row[6] * 1.1, row[6] * 1.2, row[6] * 1.3, row[6] * 1.5] for row in flow_rows()]
    write_csv(data / "three.csv", [*FLOW_HEADER, "tons_2018", "tons_2030", "tons_2035", "tons_2040"], later)
    assert growth() == pytest.approx({"2017": 1, "2030": 1.2, "2040": 1.5})


@pytest.mark.slow
def test_lock_traffic_gives_months_only_if_it_is_this_rivers_or_is_borrowed(data, built):
    history = write_history(data / "traffic.csv", "Ark Lock 1")
    with pytest.warns(mk.InputWarning, match="Ark Lock 1, not on this river"):
        assert mk.build_river("Illinois River", data) == built
    borrowed = mk.build_river("Illinois River", data, history=history)
    write_history(history, "Near Peoria")
    study = mk.build_river("Illinois River", data)
    assert study == borrowed
    assert study.probabilities == pytest.approx(
        {"2017_lean": 0.25, "2017_usual": 0.5 - 1 / 22, "2017_busy": 0.25, "2017_low_water": 1 / 22}
    )
    factors = {(row.scenario, row.commodity, row.period): row.demand for row in study.factors}
    # The lean, usual and busy years have 3, 5 and 6 parts, and so the mean year 4.75.
    assert factors["2017_busy", "grain_feed", None] == pytest.approx(6 / 4.75, abs=1e-3)
    assert factors["2017_busy", "grain_feed", 10] == pytest.approx(30 / (140 / 12), abs=1e-3)
    assert factors["2017_lean", "food", None] == pytest.approx(3 / 4.75, abs=1e-3)
    assert ("2017_lean", "food", 10) not in factors
    assert sum(row.tons for row in study.shipments) * 12 == pytest.approx(
        sum(row.tons for row in built.shipments)
    )


@pytest.mark.slow
def test_a_range_of_miles_and_joined_waterways(data):
    upper = mk.build_river("Illinois River", data, miles=(150, 300))
    assert [port.id for port in own_ports(upper)] == ["peoria_il", "ottawa_il"]
    assert [lock.id for lock in upper.locks] == ["lock_near_peoria"]
    assert "havana_il" in gateways(upper)
    joined = mk.build_river(["Illinois River", "Mississippi River, Upper"], data, most_ports=6)
    assert len(own_ports(joined)) <= 6
    assert "saint_paul_mn" in {port.id for port in own_ports(joined)}
    assert "lock_elsewhere" in {lock.id for lock in joined.locks}


def test_the_usual_groups_cover_all_42_commodities_and_can_be_replaced(data, tmp_path):
    assert list(read_groups(DEFAULT_GROUPS, EQUIPMENT).index) == list(COMMODITIES)
    header = ["sctg", "group", "equipment"]
    mine = write_csv(
        tmp_path / "mine.csv", header, [["02", "corn", "bulk_line"], [5, "meat", "crane_forklift"]]
    )
    study = mk.build_river("Illinois River", data, groups=mine)
    assert {(row.commodity, row.asset) for row in study.compatibility} == {
        ("corn", "bulk_line"),
        ("meat", "crane_forklift"),
    }
    for rows, cause in (
        ([[2, "corn", "bulk_line"]], "no row for SCTG 5"),
        ([[2, "corn", "bulk_lin"]], "did you mean 'bulk_line'"),
        ([[2, "corn", "bulk_line"], [5, "corn", ""]], "a group has one kind"),
        ([[2, "corn", ""], [2, "meat", ""]], "row 3, column sctg: 2 is in two rows"),
    ):
        with pytest.raises(mk.InputError, match=cause):
            mk.build_river("Illinois River", data, groups=write_csv(mine, header, rows))


@pytest.mark.parametrize(
    ("rivers", "options", "cause"),
    [
        ("Ilinois Rivr", {}, "did you mean 'Illinois River, IL'"),
        ("Lake Far Out", {}, "no way to the network"),
        ("Snake River", {}, "no way to the network"),
        (["Snake River", "Ohio River"], {}, "no inland waterway joins these"),
        (
            "Illinois River",
            {"miles": (0, 50)},
            "no open cargo docks on Illinois River, IL within these miles",
        ),
        ("Illinois River", {"reach": -1}, "reach"),
        ([], {}, "at least one"),
    ],
)
def test_a_river_that_cannot_be_built_is_refused(data, rivers, options, cause):
    with pytest.raises(mk.InputError, match=cause):
        mk.build_river(rivers, data, **options)


def test_a_river_with_no_freight_is_refused(data):
    write_csv(data / "three.csv", FLOW_HEADER, [row for row in flow_rows() if not {*row[1:3]} & OWN_ZONES])
    with pytest.raises(mk.InputError, match=r"no freight .* Rest of IL \(179\)"):
        mk.build_river("Illinois River", data)
