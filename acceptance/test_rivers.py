import json
import re
import shlex
import subprocess
import sys
from collections import Counter
from functools import cache

import pandas as pd
import pytest

import mkarns as mk
from benchmarks.freight import write_freight
from mkarns.analysis.inputs import inputs_of
from mkarns.files.spreadsheets.workbooks import read_workbook
from mkarns.gazetteer.places import stored
from mkarns.network.gateways import gateways
from tests.public import write_csv
from tests.studies import ROOT
from tools.build_traffic import derived

pytestmark = pytest.mark.filterwarnings("ignore::mkarns.InputWarning")

READ = """
import json, pathlib, re, sys
from mkarns.sources.faf import read_flows
from mkarns.sources.tables import glance
flows = read_flows(glance(pathlib.Path(sys.argv[1]), ["dms_orig"]), 2017)
# getrusage would give the peak of the process that started this one, if that is higher.
peak = 1024 * int(re.search("VmHWM:(.*)kB", pathlib.Path("/proc/self/status").read_text())[1])
print(json.dumps([flows["tons"].sum(), flows["sctg"].nunique(), peak]))
"""


@cache
def illinois_flows(shared):
    files = (shared / "public" / "freight").glob("processed_sctg_*.xlsx")
    rows = pd.concat(pd.read_excel(file, engine="calamine") for file in files)
    own = [171, 172, 179, 181, 292, 299]
    return rows[
        rows["dms_mode"].isin([1, 2, 3, 5]) & (rows["dms_orig"].isin(own) | rows["dms_dest"].isin(own))
    ]


def assert_moves_the_forecasts_tons(study, shared):
    rows, freight = illinois_flows(shared), shared / "public" / "freight"
    growth = {}
    for year in (2030, 2040, 2050):  # the geometric mean of the zone totals at a flow's two ends
        ends = [
            pd.read_csv(freight / f"total_commodity_{side}_{year}.csv")
            .set_index([end, "SCTG_Code"])[f"tons_{year}"]
            .reindex(pd.MultiIndex.from_frame(rows[[end, "sctg2"]]))
            .to_numpy()
            for side, end in (("production", "dms_orig"), ("attraction", "dms_dest"))
        ]
        growth[year] = pd.Series(ends[0] * ends[1]) ** 0.5
    until_2030 = (growth[2050] / growth[2030]) ** (13 / 20)
    # FAF's own tons, by the group's growth since 2017. Calibrated freight grows from a later year.
    shipped = Counter()
    for row in study.shipments:
        group = "grain_feed_by_land" if row.commodity == "grain_feed" else row.commodity
        shipped[group] += 12 * (row.uncalibrated_tons or row.tons)
    tons, stages = Counter(), {row.id: row.stage for row in study.scenarios if row.shift}
    grows = {"2026-2035": 0.5, "2036-2045": 1, "2046-2055": 1}
    for row in study.factors:
        if row.scenario in stages and row.period is None:
            chance = study.probabilities[row.scenario] / grows[stages[row.scenario]]
            tons[stages[row.scenario]] += chance * row.demand * shipped[row.commodity]
    for year in growth:
        ratios = (until_2030 * growth[year] / growth[2030]).fillna(1).to_numpy()
        assert tons[f"{year - 4}-{year + 5}"] == pytest.approx(1000 * rows["tons_2017"] @ ratios, rel=2e-4)


def test_the_planners_walk_through_says_what_it_finds(shared, cli, tmp_path):
    """Up to its last figure. The tests run the whole page, on a small river."""
    (tmp_path / "public").symlink_to(shared / "public")
    page = (ROOT / "docs" / "planner.md").read_text(encoding="utf-8")
    cli(*shlex.split(re.search(r"^mkarns (river .*)", page, re.M)[1]))
    assert_moves_the_forecasts_tons(study := mk.load("my-river"), shared)
    key, value = re.search(r"^mkarns solve my-river --set (\S+)=(\S+) --out run$", page, re.M).groups()
    appraisal = mk.appraise(result := mk.solve(study.set({key: value})))
    assert result.verdict.startswith("Fair fit.")
    assert appraisal.net_present_value == pytest.approx(5.6e6, rel=0.02)
    # Their gains are so close that either may come first, among plans and flows that are as good.
    assert set(appraisal.gains_by_county["name"][:2]) == {"Bureau, IL", "Stark, IL"}
    assert "$5.6M" in page and "Bureau and Stark" in page


@pytest.mark.parametrize(
    ("name", "river", "most"),
    [
        ("Illinois", "Illinois River", 0.20),
        ("Ohio", "Ohio River", 0.15),
        ("Upper Mississippi", "Mississippi River, Minneapolis", 0.20),
        ("McClellan-Kerr", "MKARNS", None),
    ],
)
def test_the_published_backcasts_are_as_they_come_out(shared, name, river, most):
    # Another test builds the Illinois, and finds the bundled one.
    study = mk.load("illinois") if name == "Illinois" else mk.build_river(river, shared / "public")
    found = mk.backcast(study)
    errors = [found.lock_error, found.neighbour_error, found.calibrated_error]
    cells = [name, f"{found.locks['observed_tons'].count()} of {len(study.locks)}"]
    cells += [*("None" if error is None else f"{error:.2f}" for error in errors), found.fit.title()]
    assert f"| {' | '.join(cells)} |" in (ROOT / "docs" / "calibration.md").read_text(encoding="utf-8")
    assert found.fit == "untested" if most is None else found.lock_error <= most
    assert study.periods == 12
    assert (bool(study.rates), study.congestion) == (river != "MKARNS", ())
    assert bool(study.disruptions) == (name in ("Illinois", "Upper Mississippi"))
    own = {port.id for port in study.ports} - gateways(study)
    if name == "Ohio":
        edges = study.graph().edges
        assert all(
            "lock_olmsted" in edges[port, "new_orleans_la", "barge"]["locks"] for port in own - {"cairo_il"}
        )
    assert ("catoosa_ok" in own) == (river == "MKARNS")
    if river == "MKARNS":
        bundled = mk.load("mcclellan-kerr")
        assert (study, study.assumptions) == (bundled, bundled.assumptions)


def test_the_bundled_traffic_is_what_the_public_files_give(shared):
    assert derived(shared / "public") == stored("traffic")


def test_the_bundled_illinois_needs_no_traffic_files_and_keeps_each_zone_pairs_tons(shared, tmp_path):
    for path in (*(shared / "public").glob("usace_*"), *(shared / "public" / "freight").glob("*[0-9].*")):
        (tmp_path / path.name).symlink_to(path)
    study, built = mk.load("illinois"), mk.build_river("Illinois River", tmp_path)
    assert (study, study.assumptions) == (built, built.assumptions)
    given = illinois_flows(shared).groupby(["dms_orig", "dms_dest"])["tons_2017"].sum() * 1000
    zones = {county.id: int(county.zone) for county in study.counties}
    split = pd.DataFrame(
        [
            (zones[row.origin], zones[row.destination], 12 * (row.uncalibrated_tons or row.tons))
            for row in study.shipments
        ]
    )
    assert split.groupby([0, 1])[2].sum().to_dict() == pytest.approx(given[given > 0].to_dict(), rel=1e-7)


def test_the_what_ifs_on_the_illinois_page_are_as_they_come_out():
    study, page = mk.load("illinois"), (ROOT / "docs" / "illinois.md").read_text(encoding="utf-8")
    cases = {
        "Existing capacity is 20% smaller": inputs_of(study)["existing_capacity"].move(0.8),
        "Grain by barge is 25% more": study.set({"grain_feed.demand": "x1.25"}),
        "20% of the land freight may shift, not 5%": study.set({"scenarios.shift": "x4"}),
        "The handling charge is $5 lower": study.set({"barge.cost_per_ton": 10.45}),
    }
    miles, in_the_stretch = {port.id: port.river_mile for port in study.ports}, []
    for words, changed in cases.items():
        result = mk.solve(changed)
        lines, saving, most = page.split(f"| {words} |")[1].split("|")[:3]
        assert int(lines) == result.plan["units"].sum()
        # The default gap leaves 1% of the saving open.
        assert float(saving.strip(" $").replace(",", "")) == pytest.approx(result.savings, rel=0.01, abs=1)
        names = {port.id: port.name for port in study.ports}
        assert most.strip() == "".join(result.plan.nlargest(1, "units")["port"].map(names))
        within = result.plan["port"].map(miles).between(miles["peoria_il"], miles["hennepin_il"])
        in_the_stretch.append(result.plan["units"][within].sum())
    assert "that stretch gets ten of the lines in the first two cases" in " ".join(page.split())
    assert in_the_stretch[:2] == [10, 10]


@pytest.mark.parametrize("strategy", ["extensive", "benders-ki-po"])
def test_the_strategies_agree_on_a_busier_illinois(strategy):
    study = mk.reduce_scenarios(mk.load("illinois").set({"grain_feed.demand": "x1.5"}), 2)
    best, other = mk.solve(study), mk.solve(study, strategy, gap=1e-5)
    assert (best.status, other.status) == ("optimal", "optimal")
    assert max(best.lower_bound, other.lower_bound) <= min(best.objective, other.objective) * (1 + 1e-9)
    assert other.savings > 0


def test_a_planners_count_at_guntersville_is_met(shared, tmp_path):
    write_csv(tmp_path / "counts.csv", ["place", "year", "tons"], [["guntersville_al", 2025, 900_000]])
    study = mk.build_river("Tennessee River", shared / "public", own=tmp_path)
    found = mk.backcast(study)
    assert (found.fit, found.counts["modelled_tons"][0]) == ("untested", pytest.approx(900_000, rel=0.01))
    assert {port.id: port.river_mile for port in study.ports}["guntersville_al"] == 358


def test_todays_downloads_build_a_coal_study_of_the_ohio(shared, tmp_path):
    for path in (*(shared / "layouts").iterdir(), shared / "public" / "usace_locks.geojson"):
        (tmp_path / path.name).symlink_to(path)
    docks = pd.read_excel(shared / "public" / "usace_navigation_units.xlsx", engine="calamine")
    docks = docks.rename(columns={"FACILITY_TYPE": "FAC_TYPE"}).drop(columns="SERVICE_TERMINATION_DATE")
    docks.to_csv(tmp_path / "docks.csv", index=False)
    with pytest.warns(mk.InputWarning, match="finds land cheaper in the model"):
        study = mk.build_river("Ohio River", tmp_path)
    result = mk.solve(study)
    assert (result.status, result.verdict.split()[0]) == ("optimal", "Untested.")
    assert result.locks["tons"].max() > 1e6


def test_a_freight_file_of_three_million_rows_is_read_as_a_stream(tmp_path):
    file = tmp_path / "freight.csv"
    written = write_freight(file, 3_000_000)
    try:
        output = subprocess.run([sys.executable, "-c", READ, file], check=True, capture_output=True).stdout
    finally:
        file.unlink()
    tons, commodities, peak = json.loads(output)
    assert (tons, commodities) == (pytest.approx(written), 42)
    assert peak < 2e9


def test_the_workbook_that_openpyxl_refuses_opens(shared):
    (sheet,) = read_workbook(shared / "public" / "freight" / "plc_county_yields_py_2022.xlsx").values()
    assert len(sheet.rows) > 17_916
