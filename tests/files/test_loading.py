import csv
import io
import re

import openpyxl
import pytest

import mkarns as mk
from mkarns.sheets.values import readings
from tests.studies import case, corridor, nasty_study, random_study


def rewrite(path, cell=str, header=str, delimiter=",", encoding="utf-8", before="", after=""):
    top, *rows = csv.reader(io.StringIO(path.read_text()))
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator=after + "\r\n").writerows(
        [map(header, top), *(map(cell, row) for row in rows)]
    )
    path.write_bytes((before + text.getvalue()).encode(encoding))


def replace(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new, 1))


def problems(path):
    with pytest.raises(mk.InputError) as error:
        mk.load(path)
    return [str(problem) for problem in error.value.problems]


def decimal_comma(cell):
    return cell.replace(".", ",") if re.fullmatch(r"-?\d+\.\d+", cell) else cell


def grouped(form):
    return lambda cell: form(int(cell)) if re.fullmatch(r"[1-9]\d{4,}", cell) else cell


STYLES = {
    "byte-order mark": {"encoding": "utf-8-sig"},
    "UTF-16 with tabs": {"encoding": "utf-16", "delimiter": "\t"},
    "UTF-16 with no mark": {"encoding": "utf-16-le"},
    "semicolons and decimal commas": {"delimiter": ";", "cell": decimal_comma},
    "quoted decimal commas": {"cell": decimal_comma},
    "dollars": {"cell": grouped("${:,}".format)},
    "spaces in numbers": {"cell": grouped(lambda number: f"{number:,}".replace(",", "\u00a0"))},
    "other headers": {"header": lambda name: f" {name.replace('_', ' ').title()} "},
    "a title": {"before": "sep=,\nRiver study, 2030 edition\n\n"},
    "blank rows and trailing separators": {"after": ",,\r\n,,,"},
    "other words for yes": {"cell": lambda cell: {"yes": "TRUE", "no": "0"}.get(cell, cell)},
    "percentages": {
        "cell": lambda cell: f"{float(cell) * 100:.6g}%" if re.fullmatch(r"0\.\d+", cell) else cell
    },
}


@pytest.mark.parametrize("style", STYLES)
def test_every_table_reads_the_same_however_it_was_saved(folder, style):
    for path in folder.glob("*.csv"):
        rewrite(path, **STYLES[style])
    assert mk.load(folder) == case("tiny")


def test_months_stand_for_periods(folder):
    rewrite(folder / "factors.csv", lambda cell: {"1": "Jan", "2": "february", "3": "MAR."}.get(cell, cell))
    assert mk.load(folder) == case("tiny")


def test_a_windows_code_page_is_read_and_named(folder):
    rewrite(
        folder / "ports.csv", lambda cell: cell.replace("Pendleton", "Péndleton\u2019s"), encoding="cp1252"
    )
    with pytest.warns(mk.InputWarning, match="cp1252"):
        assert mk.load(folder).ports[0].name == "Péndleton\u2019s 2"


@pytest.mark.parametrize("table", ["demand", "counties"])
def test_dropped_leading_zeros_are_matched_and_said(folder, table):
    rewrite(folder / f"{table}.csv", lambda cell: cell[1:] if cell.startswith("05") else cell)
    with pytest.warns(mk.InputWarning, match=f"{table}.csv.*leading zeros"):
        assert mk.load(folder) == case("tiny")


def test_dropped_zeros_that_fit_two_counties_are_refused(folder):
    replace(folder / "counties.csv", "05003,", "005003,Twin,33,-91,1,no\n05003,")
    replace(folder / "demand.csv", "05003,", "5003,")
    assert "demand.csv, row 2, column county: '5003' is ambiguous" in problems(folder)[0]


@pytest.mark.parametrize("text", ["1.200", "1,200"])
def test_a_number_with_two_readings_is_refused_unless_its_table_settles_it(folder, text):
    (folder / "supply.csv").write_text(rows := f"county;commodity;tons\n05003;manufacturing;{text}\n")
    assert f"supply.csv, row 2, column tons: '{text}' is ambiguous" in problems(folder)[0]
    (folder / "supply.csv").write_text(rows + "05007;manufacturing;2,5\n")
    assert mk.load(folder).supply[0].tons == (1200 if "." in text else 1.2)


@pytest.mark.parametrize(
    "text", ["1,2,3", "1.2.3", "12 34", "$", "1e", "--1", "5 tons", "€5", "$5%", "1,200.5.1"]
)
def test_garbage_is_no_number(text):
    assert not readings(text)


def test_every_problem_comes_at_once_with_its_place(folder):
    replace(folder / "study.toml", "budget", "budjet")
    replace(folder / "ports.csv", "33.98,-91.38", "133.98,inf")
    replace(folder / "equipment.csv", "capacity", "capacty")
    replace(folder / "scenarios.csv", ",0.", ",0.0")
    (folder / "link.csv").write_text("origin\n")
    (folder / "compatibility.csv").unlink()
    (folder / "supply.csv").write_text(
        "county,commodity,tons,period\n\n05003,coal,-1,4\n05003,manufacturing,NaN,\n05007,manufacturing,,1,9\n"
    )
    found = problems(folder)
    wanted = [
        "compatibility.csv: this table is missing",
        "equipment.csv, row 1, column capacty: unknown column; did you mean 'capacity'?",
        "equipment.csv, row 1, column capacity: this column is missing",
        "link.csv: unknown table; did you mean 'links.csv'?",
        "ports.csv, row 2, column latitude: 133.98 is above",
        "ports.csv, row 2, column longitude: inf is not a finite number",
        "scenarios.csv, column probability: the probabilities sum to",
        "study.toml, row 4: budjet: unknown key; did you mean 'budget'?",
        "supply.csv, row 3, column tons: -1 is negative",
        "supply.csv, row 3, column commodity: unknown id 'coal'",
        "supply.csv, row 3, column period: period 4 is out of range",
        "supply.csv, row 4, column tons: nan is not a finite number",
        "supply.csv, row 5, column 5: '9' is under no header",
        "supply.csv, row 5, column tons: is missing",
    ]
    assert [problem[: len(start)] for problem, start in zip(found, wanted, strict=True)] == wanted


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("study.toml", "format = 1", "format = 99", "upgrade mkarns"),
        ("study.toml", "periods = 3", "periods = 1_000_000_000", "above the limit of 10,000"),
        ("study.toml", "periods = 3", "periods =", "not valid TOML"),
        ("equipment.csv", "chemical_line,92424,7624\n", "chemical_line,1,1\nTotal,2,2\n", "row of totals"),
        ("counties.csv", ",rail", ",rial", "did you mean 'rail'"),
        ("counties.csv", ",yes", ",maybe", "neither yes nor no"),
        ("counties.csv", "Ashley", '"Ashley', "unclosed quote"),
        ("demand.csv", "county,", "05003,manufacturing,5\ncounty,", "above the header"),
    ],
)
def test_a_damaged_file_is_named(folder, file, old, new, message):
    replace(folder / file, old, new)
    assert message in problems(folder)[0]


def test_an_empty_file_is_not_taken_for_an_absent_table(folder):
    (folder / "capacities.csv").write_text("")
    assert "capacities.csv: has no header row" in problems(folder)[0]


def test_ids_that_look_alike_are_alike():
    assert mk.Commodity("cafe\u0301\u00a0beans", 1).id == "caf\u00e9 beans"


def test_a_file_past_the_size_limit_is_refused_unread(folder):
    with (folder / "demand.csv").open("r+b") as file:
        file.truncate(250_000_001)
    assert "too large" in problems(folder)[0]


@pytest.mark.parametrize("name", ["study", "study.xlsx"])
@pytest.mark.parametrize(
    "study",
    [
        nasty_study,
        lambda: case("every-rule"),
        lambda: random_study(0),
        lambda: random_study(4).force("p0", "crane"),
    ],
)
def test_saving_then_loading_is_lossless(tmp_path, name, study):
    assert mk.load(mk.save(study(), tmp_path / name)) == study()


def test_saving_replaces_a_study_only_when_told_to_and_keeps_other_files(folder):
    (folder / "notes.md").write_text("mine")
    with pytest.raises(mk.InputError, match="already exists"):
        mk.save(corridor(), folder)
    assert mk.load(folder) == case("tiny")
    assert mk.load(mk.save(corridor(), folder, overwrite=True)) == corridor()
    assert (folder / "notes.md").read_text() == "mine"


def edited_workbook(tmp_path, edit):
    book = openpyxl.load_workbook(path := mk.save(case("tiny"), tmp_path / "study.xlsx"))
    edit(book)
    book.save(path)
    return path


def test_a_workbook_as_people_keep_it(tmp_path):
    def edit(book):
        for (cell,) in book["demand"].iter_rows(min_row=2, max_col=1):
            cell.value = int(cell.value)
        book["factors"].merge_cells("A2:A4")
        book["ports"].insert_rows(1, 2)
        book["ports"]["A1"], book["ports"].title = "Our ports", "Ports "

    with pytest.warns(mk.InputWarning, match="sheet demand.*leading zeros"):
        assert mk.load(edited_workbook(tmp_path, edit)) == case("tiny")


@pytest.mark.parametrize(
    ("value", "message"), [("=1+1", "never calculated"), ("#N/A", "the error #N/A"), (True, "not a number")]
)
def test_a_workbook_cell_with_no_number_is_named(tmp_path, value, message):
    (problem,) = problems(edited_workbook(tmp_path, lambda book: book["factors"].cell(2, 4, value)))
    assert "sheet factors, row 2" in problem
    assert message in problem


def test_the_bundled_study_has_the_papers_size():
    study = mk.load("arkansas")
    assert [
        len(study.ports),
        len(study.counties),
        len(study.commodities),
        study.periods,
        len(study.scenarios),
    ] == [30, 75, 11, 12, 10]


def test_many_unknown_ids_get_only_a_few_searches_for_the_nearest(tmp_path, monkeypatch):
    searches = []
    monkeypatch.setattr(
        "mkarns.errors.get_close_matches", lambda word, *_, **__: searches.append(word) or ["farm"]
    )
    rows = "".join(f"farm{number},grain,1\n" for number in range(2000))
    (mk.save(corridor(), tmp_path) / "supply.csv").write_text(f"county,commodity,tons\n{rows}")
    found = problems(tmp_path)
    assert (len(found), len(searches)) == (2000, 30) and "did you mean 'farm'" in found[0]
