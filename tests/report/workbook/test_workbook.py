import warnings
from functools import cache

import openpyxl
import pytest
from pytest import approx

import mkarns as mk
from mkarns.report.workbook.saving import save_appraisal
from tests.report.plans import scored
from tests.report.workbook.office import recalculate
from tests.studies import NASTY, corridor, nasty_study, running_study, solved

RATE, LIFE = "Discount rate", "Asset life, years"


@cache
def plain():
    """Most of its saving is shortage penalty."""
    study = corridor().change("crane", cost=20_000, upkeep=20)
    return mk.evaluate(study.replace(links=study.links[1:]), {("up", "crane"): 2, ("down", "crane"): 2})


@cache
def flat(rate=0.07, life=12.5):
    return mk.appraise(plain(), discount_rate=rate, asset_life_years=life)


@cache
def staged(rate=None, life=None):
    return mk.appraise(solved("stages"), discount_rate=rate, asset_life_years=life)


@cache
def nasty():
    study = nasty_study().change("mill", name="<r>=1</r>").add(mk.Assumption("=2+2", "assumed", "@x"))
    plan = {("up", "crane"): 1, ("down", "crane"): 1} | {(name, "crane"): 1 for name in NASTY}
    return mk.appraise(mk.evaluate(study, plan), discount_rate=0.07, asset_life_years=3)


@cache
def empty():
    return mk.appraise(mk.evaluate(corridor(), {}), discount_rate=0.07, asset_life_years=3)


@cache
def branching(rate=None, life=None):
    return mk.appraise(scored("tree"), discount_rate=rate, asset_life_years=life)


@cache
def building(rate=None, life=None):
    """Two of its projects have lives of their own."""
    return mk.appraise(scored("projects"), discount_rate=rate, asset_life_years=life)


@cache
def running():
    """Every addition at once, with stages of uneven lengths and one that is never reached."""
    with warnings.catch_warnings(action="ignore", category=mk.InputWarning):
        return mk.appraise(mk.solve(running_study(2)))


# What is written, the cells that are then changed, and the appraisal whose workbook it must then agree with.
TRIALS = {
    **{
        make.__name__: (make, {}, make) for make in (staged, flat, nasty, empty, branching, building, running)
    },
    "staged rate": (staged, {RATE: 0.03}, lambda: staged(0.03)),
    "staged zero": (staged, {RATE: 0, LIFE: 2}, lambda: staged(0, 2)),
    "staged for ever": (staged, {LIFE: 1e9}, lambda: staged(life=1e9)),
    "staged tree": (branching, {RATE: 0.03, LIFE: 10}, lambda: branching(0.03, 10)),
    "own lives": (building, {RATE: 0.03, LIFE: 30}, lambda: building(0.03, 30)),
    "flat longer": (flat, {RATE: 0, LIFE: 20.25}, lambda: flat(0, 20.25)),
    "flat shorter": (flat, {RATE: 0.3, LIFE: 8}, lambda: flat(0.3, 8)),
}


def totals(book):
    return {row[0].value: row[1] for row in book["Appraisal"].iter_rows()}


def values(book, titles):
    return {(title, c.coordinate): c.value or None for title in titles for row in book[title] for c in row}


@pytest.fixture(scope="module")
def recalculated(tmp_path_factory):
    """Each trial, as LibreOffice works it out. openpyxl has dropped every stored value before."""
    folder = tmp_path_factory.mktemp("books")
    for name, (make, changes, _) in (TRIALS | {"yearly": (staged, {}, None)}).items():
        book = openpyxl.load_workbook(file := save_appraisal(make(), folder / f"{name}.xlsx"))
        for label, value in changes.items():
            totals(book)[label].value = value
        if name == "yearly":
            columns = {cell.value: cell.column for cell in book["Cash flow"][4]}
            book["Cash flow"].cell(7, columns["Shortage penalty, saved"]).value += 1e6
            book["Cash flow"].cell(7, columns["Upkeep"]).value += 1e4
            book["Cash flow"].cell(15, columns["Capital, at the year's start"]).value += 1e5
        book.save(file)
        assert totals(openpyxl.load_workbook(file, data_only=True))["Net present value"].value is None
    recalculate(folder)
    return {file.stem: openpyxl.load_workbook(file, data_only=True) for file in (folder / "done").iterdir()}


@pytest.mark.parametrize("name", TRIALS)
@pytest.mark.slow
def test_the_formulas_give_what_appraise_gives(name, recalculated, tmp_path):
    found, book = TRIALS[name][2](), recalculated[name]
    shown = {label: cell.value for label, cell in totals(book).items()}
    figures = {
        "Net present value": found.net_present_value,
        "Residual": found.residual,
        "Benefit-cost ratio": found.benefit_cost_ratio or "none",
        "Ratio without the residual": found.benefit_cost_ratio_without_residual or "none",
        "Ratio without the penalty": found.benefit_cost_ratio_without_penalty or "none",
        "Payback year, discounted": found.discounted_payback_year or ("never" if found.capital else "none"),
        "Chance that a year falls short": found.shortfall_chance,
        "Horizon, years": found.horizon_years,
    }
    assert {label: shown[label] for label in figures} == approx(figures, abs=1e-4)
    assert any("assumed shortage penalty" in (label or "") for label in shown) == found.rests_on_penalty
    # The values that are stored for viewers that do not calculate are right too.
    stored = openpyxl.load_workbook(save_appraisal(found, tmp_path), data_only=True)
    titles = ["Plan", "Shortfall", "By county", "By commodity"]
    titles += ["Cash flow"] * (LIFE not in TRIALS[name][1] or name.startswith("staged"))
    titles += [title for title in ("Paths", "Lives") if title in stored]
    titles += ["Appraisal"] * (not TRIALS[name][1])
    ours, theirs = values(stored, titles), values(book, titles)
    assert {key: theirs.get(key) or 0 for key in ours} == approx(
        {key: ours[key] or 0 for key in ours}, abs=1e-4
    )


@pytest.mark.slow
def test_the_totals_follow_the_yearly_cells(recalculated):
    found, shown = staged(), totals(recalculated["yearly"])
    charges = sum(1e5 * 0.07 / (1 - 1.07**-25) / 1.07**year for year in range(11, 21))
    assert shown["Net present value"].value == approx(found.net_present_value + 990_000 / 1.07**3 - charges)
    assert shown["Capital"].value == approx(found.capital + 1e5 / 1.07**10)
    assert shown["Residual"].value == approx(found.residual + 1e5 / 1.07**10 - charges)
    assert list(recalculated["yearly"]["By county"].values)[-1][2] == approx(1e6 / 1.07**3)


@pytest.mark.slow
def test_each_path_has_its_own_figures(recalculated):
    *paths, mean = list(recalculated["branching"]["Paths"].values)[4:]
    found = branching()
    assert [row[:2] for row in paths] == [
        ("Boom, then Boom fades", approx(0.2)),
        ("Boom, then Boom on", approx(0.2)),
        ("Slump, then Slump on", approx(0.6)),
    ]
    now, boom = 684_184, 1_302_552 / 1.07**5
    assert [row[4] for row in paths] == approx([now + boom, now + boom + 2_170_920 / 1.07**13, now])
    assert [row[6] for row in paths] == approx(found.paths["net_present_value"].tolist())
    assert mean[6] == approx(found.net_present_value)
    assert list(recalculated["branching"]["Plan"].values)[-1][4] == approx(
        250_000 + 434_184 * (1 + 0.4 * 3 + 0.2 * 5)
    )
    assert {"Paths", "Lives"}.isdisjoint(recalculated["staged"].sheetnames)
    lives = list(recalculated["building"]["Lives"].values)[4:]
    assert lives[-1][1:] == ("Project: Terminal", 1.5e6, 40, approx(1.5e6 * 0.07 / (1 - 1.07**-40)))


@pytest.mark.slow
def test_users_text_stays_text(recalculated, tmp_path):
    for book in (openpyxl.load_workbook(save_appraisal(nasty(), tmp_path)), recalculated["nasty"]):
        texts = {cell.value for sheet in book for row in sheet for cell in row if cell.data_type == "s"}
        assert {*NASTY, "<r>=1</r>", "=2+2", "=mode transport, saved"} <= texts


def test_only_an_untouched_appraisal_is_replaced(tmp_path):
    file = save_appraisal(flat(), tmp_path / "new")
    assert file == tmp_path / "new" / "appraisal.xlsx" == save_appraisal(flat(0.05), file)
    book = openpyxl.load_workbook(file)
    assert totals(book)[RATE].value == 0.05
    totals(book)[RATE].value = 0.06
    book.save(file)
    (tmp_path / "notes.xlsx").write_text("mine")
    for path in (file, tmp_path / "notes.xlsx", mk.save(corridor(), tmp_path / "study.xlsx")):
        before = path.read_bytes()
        with pytest.raises(mk.InputError, match="not an appraisal as mkarns wrote it"):
            save_appraisal(flat(), path)
        assert path.read_bytes() == before
