"""Writing a port's workbook, and reading it back with its faults."""

import shutil

import openpyxl
import pytest
from pytest import approx

import mkarns as mk
from mkarns.proposal.form import SHEETS
from tests.proposal.books import CRANE, SPOUT, STEEL, WITH_CRANE, contents, fill, proposed, river, weighed
from tests.studies import NASTY, ROOT


def faults(folder, study=None, **sheets):
    with pytest.raises(mk.InputError) as caught:
        weighed(folder, study, **sheets)
    return [str(problem).partition(", sheet ")[2] for problem in caught.value.problems]


def test_it_comes_filled_with_what_the_study_believes(tmp_path):
    path = mk.propose(river(), "upton", tmp_path / "port.xlsx")
    assert openpyxl.load_workbook(path).sheetnames == list(SHEETS)
    assert contents(path, "today") == [{"cargo": "Grain", "tons": 400}]
    assert contents(path, "equipment") == [{"equipment": "Spout", "capacity": 400, "handles": "Grain"}]
    assert (contents(path, "port")["port"], contents(path, "port")["land_modes"]) == ("Upton", "rail; truck")
    assert not any("dollars" in row for row in contents(path, "public"))
    with pytest.raises(mk.InputError, match="sheet project: has no rows; add the project"):
        mk.weigh(path, river())
    with pytest.raises(mk.InputError, match="already exists"):
        mk.propose(river(), "Upton", path)


def test_it_finds_its_study_from_anywhere_and_after_both_have_moved(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    mk.save(river(), "work/studies/river")
    fill(mk.propose("work/studies/river", "Upton", "work/ports/upton.xlsx"), project=[SPOUT])
    shutil.move("work", "elsewhere")
    assert mk.weigh("elsewhere/ports/upton.xlsx", what_ifs=False).study == river()
    shutil.rmtree("elsewhere/studies")
    with pytest.raises(
        mk.InputError, match=r"sheet port, cell B7 \(study\): ../studies/river: does not exist"
    ):
        mk.weigh("elsewhere/ports/upton.xlsx")
    with pytest.raises(mk.InputError, match=r"cell B7 \(study\): is blank"):
        mk.weigh(proposed(tmp_path))


def test_a_stored_workbook_still_opens():
    case = mk.weigh(ROOT / "tests" / "stored" / "port-1" / "upton.xlsx", river(), what_ifs=False)
    assert list(case.alternatives["project"]) == ["Spout", "Crane"]
    assert list(case.alternatives["net_present_value"]) == approx([23_000, 12_000])


def test_a_later_format_asks_for_an_upgrade(tmp_path):
    with pytest.raises(mk.InputError, match="has format 2, and this mkarns reads up to 1"):
        weighed(tmp_path, port={"format": 2, "tariff": "a new kind of value"})


@pytest.mark.parametrize(
    ("sheets", "fault"),
    [
        (
            {"today": [{"cargo": "Grain", "tons": 401}]},
            "today, cell B7 (tons): 401 tons of Grain is above today's capacity for it, 400",
        ),
        (
            {"today": [{"cargo": "Coal", "tons": 5}]},
            "today, cell B7 (tons): 5 tons of Coal is above today's capacity, since no",
        ),
        ({"today": [{"cargo": "Grain", "tons": "lots"}]}, "today, cell B7 (tons): 'lots' is not a number"),
        (
            {"today": [{"cargo": "Grain", "tons": 1}, {"cargo": "grain", "tons": 2}]},
            "today, cell A8 (cargo): repeats cell A7",
        ),
        (
            {"money": {"grant_share": 0.8}},
            "money, cell B13 (grant_share): grant_share 80%, cash_share 100% and loan_share 0% sum to 180%",
        ),
        (
            {"money": {"discount_rate": 7}},
            "money, cell B9 (discount_rate): 7.0 is above the limit of 1; a percentage needs its % sign",
        ),
        ({"money": {"dollar_year": None}}, "money, cell B7 (dollar_year): is missing"),
        (
            {"money": {"cash_share": 0, "loan_share": 1, "loan_years": 11}},
            "money, cell B17 (loan_years): the loan would outlast",
        ),
        (
            {"port": {"port": "Uptown"}},
            "port, cell B8 (port): 'Uptown' is not a port of the study; did you mean 'Upton'?",
        ),
        ({"port": {"tariff": "3%"}}, "port, cell B13 (tariff): is a percentage"),
        ({"port": {"land_modes": "truck; ship"}}, "port, cell B12 (land_modes): 'ship' is not a land mode"),
        (
            {"project": [SPOUT | {"equipment": "Spouts"}]},
            "project, cell F7 (equipment): 'Spouts' has no row on the sheet equipment",
        ),
        ({"project": [SPOUT | {"adds": None}]}, "project, cell G7 (adds): is missing"),
        ({"project": [SPOUT | {"year": 1}]}, "project, cell C7 (year): 1 is below 1900"),
        (
            {"project": [SPOUT, SPOUT | {"project": "spout"}]},
            "project, cell A8 (project): 'spout' is nearly 'Spout'",
        ),
        (
            {"cargo": [STEEL]},
            "cargo, cell A7 (cargo): the project cannot handle 'Steel': no equipment has it under handles",
        ),
        (
            {"cargo": [STEEL], "equipment": WITH_CRANE},
            "cargo, cell A7 (cargo): the project cannot handle 'Steel': it takes Crane",
        ),
        (
            {"public": [{"mode": "rail", "effect": "Noise", "dollars": 4}]},
            "public, cell C7 (quantity): is missing",
        ),
        ({"public": [{"mode": "air", "effect": "Noise"}]}, "public, cell A7 (mode): 'air' is not a mode"),
    ],
)
def test_a_fault_names_its_cell(tmp_path, sheets, fault):
    (found,) = faults(tmp_path, **sheets)
    assert found.startswith(fault)


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"origin": "Nowhere at all"}, "cell B7 (origin): 'Nowhere at all' is not a known place"),
        (
            {"destination": "Conway"},
            "cell C7 (destination): 'Conway' is ambiguous: it fits 'Conway, AR', 'Conway, SC'",
        ),
        ({"destination": "Farm"}, "cell C7 (destination): Farm is where this cargo starts"),
        (
            {"destination": "Gary, IN"},
            "cell C7 (destination): Steel from Farm to Gary, IN has no water route through Upton",
        ),
        ({"today_by": "barge"}, "cell E7 (today_by): 'barge' is not a land mode"),
    ],
)
def test_so_does_one_in_the_cargo(tmp_path, change, fault):
    (found,) = faults(tmp_path, equipment=WITH_CRANE, project=[CRANE], cargo=[STEEL | change])
    assert found.startswith(f"cargo, {fault}")


def test_cargo_that_a_barge_takes_no_nearer_or_that_no_other_port_can_land_has_no_water_route(tmp_path):
    sheets = {"equipment": WITH_CRANE, "project": [CRANE]}
    far = STEEL | {"origin": "Denver, CO", "destination": "Phoenix, AZ"}
    assert (
        "it would still go"
        in faults(tmp_path, river().change("truck", links="all"), cargo=[far], **sheets)[0]
    )
    closed = river().change("sea", gateway=False).add(mk.Capacity("sea", "spout", 900))
    assert "no other port of the study has equipment" in faults(tmp_path, closed, cargo=[STEEL], **sheets)[0]


def test_cargo_that_shares_equipment_must_fit_together(tmp_path):
    equipment = [
        {"equipment": "Spout", "capacity": 400, "handles": "Grain; Sand"},
        {"equipment": "Belt", "capacity": 100, "handles": "Sand"},
        {"equipment": "Hose", "capacity": 900, "handles": "Oil"},
    ]
    tons = [{"cargo": name, "tons": tons} for name, tons in (("Oil", 5), ("Sand", 150), ("Grain", 351))]
    (found,) = faults(tmp_path, equipment=equipment, today=tons)
    assert found.startswith(
        "today, cell B9 (tons): 501 tons of Sand and Grain is above today's capacity for it, 500"
    )


def test_all_faults_come_at_once(tmp_path):
    assert (
        len(
            faults(
                tmp_path,
                today=[{"cargo": "Grain", "tons": -1}],
                project=[SPOUT | {"cost": "?"}],
                port={"tariff": -1},
            )
        )
        == 3
    )


def test_a_file_of_another_kind_is_refused(tmp_path):
    mk.save(river(), tmp_path / "study.xlsx")
    with pytest.raises(mk.InputError, match="has no sheet port, today, project and money"):
        mk.weigh(tmp_path / "study.xlsx")
    with pytest.raises(mk.InputError, match="does not exist"):
        mk.weigh(tmp_path / "none.xlsx")
    with pytest.raises(mk.InputError, match=r"ends in \.xlsx"):
        mk.propose(river(), "Upton", tmp_path / "port.csv")


@pytest.mark.parametrize("name", NASTY)
def test_a_users_text_stays_text(tmp_path, name):
    study = river().change("up", name=name)
    equipment = [WITH_CRANE[0], {"equipment": f"{name}1", "capacity": 0, "handles": "=1+1"}]
    project = CRANE | {"project": name, "item": name, "equipment": f"{name}1"}
    case = weighed(
        tmp_path, study, "up", equipment=equipment, project=[project], cargo=[STEEL | {"cargo": "=1+1"}]
    )
    assert case.net_present_value == approx(12_000)
    cells = [
        cell
        for path in (tmp_path / "port-0.xlsx", mk.save_appraisal(case, tmp_path))
        for sheet in openpyxl.load_workbook(path)
        for row in sheet
        for cell in row
    ]
    assert not [cell for cell in cells if cell.data_type == "f" and cell.value in (name, f"{name}1", "=1+1")]
    assert {name, "=1+1"} <= {cell.value for cell in cells if cell.data_type == "s"}
