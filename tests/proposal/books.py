"""A small river, and filling in a port's workbook as a planner would."""

import re

import openpyxl

import mkarns as mk
from mkarns.proposal.form import KEYED
from mkarns.sheets.sheets import bracketed
from mkarns.sheets.values import parse_amount

HEADER = 6


def fill(path, **sheets):
    """A sheet of keys takes a dict, and changes those keys. Any other takes its rows, each as a dict."""
    book = openpyxl.load_workbook(path)
    for name, given in sheets.items():
        sheet = book[name]
        if name in KEYED:
            rows = {key.value: value for key, value in sheet.iter_rows(HEADER + 1, max_col=2)}
            for key, value in given.items():
                rows[key].value = value
            continue
        columns = {bracketed(cell.value)[0]: cell.column for cell in sheet[HEADER]}
        assert all(row.keys() <= columns.keys() for row in given)
        for number in range(max(len(given), sheet.max_row - HEADER)):
            for title, column in columns.items():
                cell = sheet.cell(HEADER + 1 + number, column)
                cell.value = given[number].get(title) if number < len(given) else None
                if isinstance(cell.value, str):
                    cell.data_type = "s"
    book.save(path)
    return path


def contents(path, name):
    """A sheet as `fill` takes it."""
    titles, *rows = openpyxl.load_workbook(path)[name].iter_rows(HEADER, values_only=True)
    if name in KEYED:
        return {row[0]: row[1] for row in rows}
    filled = (
        {bracketed(title)[0]: cell for title, cell in zip(titles, row, strict=True) if cell is not None}
        for row in rows
    )
    return [row for row in filled if row]


def _as_typed(text):
    """A spreadsheet makes a number of what looks like one."""
    return parse_amount(text) if re.fullmatch(r"[\d,.]+%?", text) else text


def typed_in(page):
    """The tables of a docs page that follow a paragraph which starts with a sheet's name in bold."""
    sheets = {}
    for name, table in re.findall(
        r"(?m)^\*\*(\w+)\*\*(?:.+\n)+\n((?:\|.*\n)+)", page.read_text(encoding="utf-8")
    ):
        titles, _, *rows = (
            [cell.strip() for cell in line.strip("|").split("|")] for line in table.splitlines()
        )
        rows = [
            {title: _as_typed(cell) for title, cell in zip(titles, row, strict=True) if cell} for row in rows
        ]
        sheets[name] = {row["key"]: row["value"] for row in rows} if name in KEYED else rows
    return sheets


def river(**changes):
    """A study to work out on paper. 1,000 tons of grain go from a farm to a mill, in four even quarters.

    A ton costs $20 by truck and $15 by rail. Through Upton it costs 1 + 2 + 1 = $4, and through Midway, which has no
    equipment, 4 + 1 + 1 = $6. Upton can move 400 tons a year. Both send their barges through the lock to the gateway.
    """
    return mk.Study(
        name="The Little River",
        periods=4,
        shortage_penalty=100,
        counties=[mk.County("farm", 35, -94, "Farm"), mk.County("mill", 34, -91, "Mill")],
        ports=[
            mk.Port("up", 35, -93.9, 100, "Upton"),
            mk.Port("mid", 34.6, -92.6, 50, "Midway"),
            mk.Port("sea", 34, -91.1, 0, "Seaside", gateway=True),
        ],
        locks=[mk.Lock("narrows", 20)],
        modes=[
            mk.Mode("truck", "land", 0.2, links="listed", co2_grams_per_ton_mile=100),
            mk.Mode("rail", "land", 0.1, links="listed", co2_grams_per_ton_mile=20),
            mk.Mode("barge", "water", 0.02, co2_grams_per_ton_mile=10),
        ],
        links=[
            mk.Link("farm", "mill", "truck", 100),
            mk.Link("farm", "mill", "rail", 150),
            mk.Link("farm", "up", "truck", 5),
            mk.Link("farm", "mid", "truck", 20),
            mk.Link("sea", "mill", "truck", 5),
        ],
        commodities=[mk.Commodity("grain", 1)],
        equipment=[mk.Equipment("spout", 500, 200)],
        compatibility=[mk.Compatibility("spout", "grain")],
        capacities=[mk.Capacity("up", "spout", 200)],
        scenarios=[mk.Scenario("usual", 1)],
        shipments=[mk.Shipment("farm", "mill", "grain", 250)],
    ).replace(**changes)


def on_a_tree():
    """From 2036 there is an even chance that the grain falls to 400 tons, which Upton can move already."""
    stages = [
        mk.Stage("now", 2027, 2035),
        *(mk.Stage(id, 2036, 2038, None, "now", 0.5) for id in ("same", "less")),
    ]
    scenarios = [mk.Scenario(row.id, 1, row.id) for row in stages]
    study = river(stages=stages, scenarios=scenarios, discount_rate=0.07, asset_life_years=20)
    return study.add(mk.Factor("less", demand=0.4))


SPOUT = {"project": "Spout", "year": 2030, "cost": 10_000, "equipment": "Spout", "adds": 300}
CRANE = {"project": "Crane", "year": 2030, "cost": 10_000, "equipment": "Crane", "adds": 500}
STEEL = {"cargo": "Steel", "origin": "Farm", "destination": "Mill", "tons": 200}
WITH_CRANE = [
    {"equipment": "Spout", "capacity": 400, "handles": "Grain"},
    {"equipment": "Crane", "capacity": 0, "handles": "Steel"},
]


def proposed(folder, study=None, name="Upton", river_mile=None, **sheets):
    """A new workbook. Unless it is told otherwise, it has the `SPOUT`, for ten years with no discounting."""
    path = folder / f"port-{len(list(folder.glob('port-*.xlsx')))}.xlsx"
    mk.propose(study or river(), name, path, river_mile=river_mile)
    money = {"discount_rate": 0, "service_years": 10, "loan_years": 10} | sheets.pop("money", {})
    return fill(path, **{"project": [SPOUT]} | sheets, money=money)


def weighed(folder, study=None, name="Upton", river_mile=None, options=None, **sheets):
    path = proposed(folder, study, name, river_mile, **sheets)
    return mk.weigh(path, study or river(), **{"what_ifs": False} if options is None else options)


def best(case):
    return case.alternatives.iloc[0]
