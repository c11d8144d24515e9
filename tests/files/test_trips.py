"""A study that went through pandas, R or Excel is the same study."""

import random
import shutil
import warnings
import zipfile

import attrs
import pandas as pd
import pytest

import mkarns as mk
from mkarns.fields.rules import Key, cells
from mkarns.files.guide.book import save_with_guide
from mkarns.network.tables import TABLES
from tests.files.test_loading import problems, replace
from tests.files.trips import TRIPS
from tests.studies import (
    CASES,
    ROOT,
    case,
    corridor,
    staged_corridor,
    staged_study,
    units,
)
from tests.tiers import seeds


def numbered(study, digits):
    """With numbers for ids, as real counties, years and locks have. Its figures get the 15 digits that Excel keeps."""
    names = {row.id: f"{5001 + n:0{digits}}" for n, row in enumerate(study.counties)}
    names |= {row.id: str(2012 + n) for n, row in enumerate(study.scenarios)}
    names |= {row.id: str(100_000 * n) for n, row in enumerate(study.locks, 1)}

    def new(value, rule):
        if isinstance(rule, Key):
            return names.get(value, value)
        return float(f"{value:.12g}") if isinstance(value, float) else value

    def changes(row):
        return {cell.name: new(getattr(row, cell.name), cell.rule) for cell in cells(type(row))}

    tables = {name: [attrs.evolve(row, **changes(row)) for row in getattr(study, name)] for name in TABLES}
    tables["counties"][0] = attrs.evolve(tables["counties"][0], name="Benton, AR", zone="50")
    tables["links"][1] = attrs.evolve(tables["links"][1], locks={"100000"})
    return study.replace(**changes(study), **tables)


def study_of(seed, digits=4):
    """Every table, and blanks in the optional columns of each kind."""
    study = staged_study(3 * seed + 1)
    limits = [
        mk.Limit("one", "tons", 1e5, origin="c1", scenario="s1"),
        mk.Limit("all", "ton_miles", 0, period=1),
    ]
    return numbered(study.add(limits).change("crane", upkeep=0).change("loader", upkeep=2000), digits)


@pytest.fixture(autouse=True)
def only_the_notes_of_a_trip():
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*(leading zeros|as the rows' numbers)", mk.InputWarning)
        yield


@pytest.mark.parametrize("trip", TRIPS)
@pytest.mark.parametrize("seed", seeds(6))
def test_its_files_come_back_the_same(seed, trip, tmp_path):
    """With odd seeds the counties have a leading zero, which is lost for good unless one table keeps it."""
    study, r = study_of(seed, 4 + seed % 2), random.Random(seed)
    mk.save(study, tmp_path)
    kept = r.choice(["counties", "shipments"]) if seed % 2 else None
    for path in sorted(tmp_path.glob("*.csv")):
        if path.stem != kept:
            TRIPS[trip](path, r)
    assert mk.load(tmp_path) == study


@pytest.mark.parametrize("seed", seeds(4))
def test_its_workbooks_come_back_the_same(seed, tmp_path):
    study = study_of(seed)
    with pd.ExcelWriter(
        written := tmp_path / "tables.xlsx", engine=("xlsxwriter", "openpyxl")[seed % 2]
    ) as book:
        for name, table in study.tables().items():
            table.to_excel(book, sheet_name=name, index=seed % 4 < 2)
    with warnings.catch_warnings(action="error"):
        assert mk.load(written) == study
    for path in (written, save_with_guide(study, tmp_path / "guide.xlsx")):
        assert mk.Study.from_tables(pd.read_excel(path, sheet_name=None, engine="calamine")) == study


@pytest.mark.parametrize("name", ["tiny", "shipments", "stages"])
@pytest.mark.parametrize("trip", TRIPS)
def test_a_case_comes_back_the_same(name, trip, tmp_path):
    folder = shutil.copytree(CASES / name, tmp_path / name)
    for path in sorted(set(folder.glob("*.csv")) - {folder / "counties.csv"}):
        TRIPS[trip](path, random.Random(path.name))
    assert mk.load(folder) == case(name)


def test_na_is_an_id_where_the_study_has_one(tmp_path):
    study = corridor().add(mk.Commodity("NA", 1), mk.Factor(commodity="NA", demand=2)).change("up", name="NA")
    assert mk.load(mk.save(study, tmp_path)) == study
    (tmp_path / "factors.csv").write_text('"commodity","demand"\n"NA",2\nNA,3\n')
    assert [row.commodity for row in mk.load(tmp_path).factors] == ["NA", None]


@pytest.mark.parametrize(
    ("cell", "cause"), [("NA", "is missing"), ("-", "'-' is not a number; write 0, or leave the cell blank")]
)
def test_what_may_mean_unknown_is_no_zero(tmp_path, cell, cause):
    replace(mk.save(corridor(), tmp_path) / "equipment.csv", "500", cell)
    assert problems(tmp_path) == [f"equipment.csv, row 2, column cost: {cause}"]


def test_an_id_in_another_case_is_read_if_just_one_fits(tmp_path):
    replace(mk.save(corridor(), tmp_path) / "supply.csv", "grain", "GRAIN")
    with pytest.warns(mk.InputWarning, match=r"supply\.csv: .*letter case.*GRAIN was read as grain"):
        assert mk.load(tmp_path) == corridor()
    replace(tmp_path / "commodities.csv", "grain,1", "grain,1\nGrain,2")
    assert "'GRAIN' is ambiguous: it may be 'Grain' or 'grain'" in problems(tmp_path)[0]


def test_a_junction_may_be_named_like_a_port(tmp_path):
    study = corridor(waterways=[mk.Reach("up", "Up", 60), mk.Reach("Up", "down", 40)])
    assert mk.load(mk.save(study, tmp_path)) == study


def test_a_first_column_with_no_header_is_an_index_only_if_it_looks_like_one(tmp_path):
    mk.save(corridor(), tmp_path)
    (tmp_path / "factors.csv").write_text(",demand\n2012,2\n2015,3\n")
    with pytest.warns(mk.InputWarning, match="passed over as the rows' numbers"):
        mk.load(tmp_path)
    (tmp_path / "factors.csv").write_text(",demand\nlean,2\n")
    assert "'lean' is under no header" in problems(tmp_path)[0]


def test_a_plan_may_have_come_through_a_script(tmp_path):
    study = mk.Study.from_tables(
        {
            name: table.replace({"now": "2030", "later": "2032"})
            for name, table in staged_corridor().tables().items()
        }
    )
    (file := tmp_path / "plan.csv").write_text(
        ",port,asset,units,stage\n0,UP,crane,1,2032.0\n1,down,crane,2,NA\n"
    )
    with pytest.warns(mk.InputWarning) as notes:
        result = mk.evaluate(study, mk.load_plan(file))
    assert units(result) == {("down", "crane", "2030"): 2, ("up", "crane", "2032"): 1}
    assert any("UP was read as up" in str(note.message) for note in notes)


def test_a_plan_with_only_a_header_gets_a_note(tmp_path):
    (file := tmp_path / "plan.csv").write_text("port,asset,units\n")
    with pytest.warns(mk.InputWarning, match="only a header, so the plan buys nothing"):
        assert mk.load_plan(file).empty


def test_the_prices_that_pandas_wrote_as_formulas_are_refused():
    found = problems(ROOT / "tests" / "faults" / "formulas.xlsx")
    assert found and all("column cost: holds a formula that was never calculated" in one for one in found)


@pytest.mark.parametrize("mode", ["auto", "manual"])
@pytest.mark.parametrize("result", [0, "", 500])
def test_a_formulas_result_is_a_scripts_word_until_a_spreadsheet_calculates(tmp_path, mode, result):
    with pd.ExcelWriter(path := tmp_path / "study.xlsx", engine="xlsxwriter") as book:
        for name, table in corridor().tables().items():
            table.to_excel(book, sheet_name=name, index=False)
        book.book.set_calc_mode(mode)
        book.sheets["equipment"].write_formula("D2", "=0*250", None, result)
    if result:
        with pytest.warns(mk.InputWarning, match="a script stored the results of the formulas in equipment"):
            assert mk.load(path).equipment[0].upkeep == 500
    else:
        assert "column upkeep: holds a formula that was never calculated" in problems(path)[0]


def saved_by(program, cell, folder):
    """The corridor as a program would save it, with this XML for the crane's upkeep."""
    source, path = mk.save(corridor().change("crane", upkeep=77), folder / "a.xlsx"), folder / "b.xlsx"
    with zipfile.ZipFile(source) as old, zipfile.ZipFile(path, "w") as new:
        for name in old.namelist():
            part = (
                old.read(name).decode().replace('fullCalcOnLoad="1"', "").replace("Microsoft Excel", program)
            )
            new.writestr(name, part.replace('<c r="D2"><v>77</v></c>', cell))
    return path


def test_a_zero_that_excel_calculated_is_read(tmp_path):
    assert mk.load(saved_by("Microsoft Excel", '<c r="D2"><f>0*250</f><v>0</v></c>', tmp_path)) == corridor()


def test_a_formula_that_r_wrote_is_not_taken_for_a_blank(tmp_path):
    path = saved_by("openxlsx", '<c r="D2" t="str"><f>2*3</f></c>', tmp_path)
    assert "never calculated" in problems(path)[0]


def test_zeros_that_libreoffice_may_have_kept_get_a_note(tmp_path):
    with pytest.warns(mk.InputWarning, match="every formula in equipment gives 0"):
        mk.load(saved_by("LibreOffice/7.4", '<c r="D2"><f>2*250</f><v>0</v></c>', tmp_path))
