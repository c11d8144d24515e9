"""A result folder is one run's, whole, and other people's files are never touched."""

import hashlib
import json
import os
import re
import shutil
from pathlib import Path

import openpyxl
import pytest

import mkarns as mk
from tests.studies import case, corridor
from tests.tiers import slow


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def fail_to_replace(monkeypatch, target, error):
    real = os.replace

    def replace(source, to):
        if target in (Path(source).absolute(), Path(to).absolute()):
            raise error
        real(source, to)

    monkeypatch.setattr(os, "replace", replace)


@pytest.fixture(scope="module")
def runs():
    freight = case("shipments").add(mk.Assumption("Rates", "assumed", "A guess"))
    return {
        "freight": mk.evaluate(freight, {}),
        "solve": mk.solve(corridor()),
        "sweep": mk.sweep(corridor(), [0, 1000]),
    }


@pytest.fixture(scope="module")
def first_run(tmp_path_factory, runs):
    folder = mk.save_result(runs["freight"], tmp_path_factory.mktemp("run"))
    runs["freight"].report(folder / "report.html")
    return folder


@pytest.fixture
def run(tmp_path, first_run):
    return shutil.copytree(first_run, tmp_path / "run")


@pytest.mark.parametrize("order", [*slow(("solve", "sweep", "freight")), ("sweep", "solve")])
def test_nothing_of_an_earlier_run_is_left(tmp_path, run, runs, order):
    (run / "notes.csv").write_text("mine")
    for name in order:
        with pytest.warns(mk.InputWarning, match="report.html showed an earlier result"):
            mk.save_result(runs[name], run)
        fresh = mk.save_result(runs[name], tmp_path / name)
        assert contents(run).keys() == {"notes.csv", *contents(fresh)}
        runs[name].report(run / "report.html")


def test_a_folder_of_the_first_release_is_cleared_too(run, runs):
    digests = [hashlib.sha256(content).hexdigest() for content in contents(run).values()]
    (run / ".mkarns-files.json").write_text(json.dumps(digests))
    page = run / "report.html"
    page.write_bytes(re.sub(rb'<meta name="mkarns-results"[^>]*>', b"", page.read_bytes()))
    with pytest.warns(mk.InputWarning, match="was removed"):
        mk.save_result(runs["solve"], run)
    assert not contents(run).keys() & {"report.html", "shipments.csv", "assumptions.csv"}


def test_a_report_of_the_same_result_stays(run, runs):
    mk.save_result(mk.load_result(run), run)
    runs["solve"].report(run / "report.html")
    mk.save_result(runs["solve"], run)
    assert "Invest $1,000" in (run / "report.html").read_text(encoding="utf-8")


def test_what_somebody_edited_named_or_copied_is_kept(run, runs):
    shutil.copy(run / "report.html", run / "board.html")
    shutil.copy(run / "plan.csv", run / "plans.csv")
    (run / "ports.csv").write_text("mine")
    for name in ("report.html", "shipments.csv"):
        (run / name).write_bytes((run / name).read_bytes() + b"mine")
    before = contents(run)
    with pytest.warns(mk.InputWarning) as notes:
        mk.save_result(runs["solve"], run)
    said = ["board.html", "report.html", "shipments.csv"]
    assert [re.search(r"(\w+\.\w+) is not of this run", str(note.message))[1] for note in notes] == said
    for name in (*said, "plans.csv", "ports.csv"):
        assert (run / name).read_bytes() == before[name]


@pytest.mark.parametrize("name", ["result.xlsx", "shipments.csv", "ports.csv"])
@pytest.mark.parametrize("error", [PermissionError(13, "Access is denied"), MemoryError()])
def test_a_file_that_cannot_be_replaced_removed_or_added_leaves_the_old_run_whole(
    run, runs, monkeypatch, error, name
):
    before = contents(run)
    fail_to_replace(monkeypatch, run / name, error)
    with pytest.raises(mk.InputError if isinstance(error, OSError) else MemoryError) as raised:
        mk.save_result(runs["sweep"], run)
    assert contents(run) == before
    assert ("open in Excel" in str(raised.value)) == (isinstance(error, OSError) and name in before)


def test_a_save_that_can_neither_go_on_nor_back_is_finished_later(run, runs, monkeypatch):
    fail_to_replace(monkeypatch, run / "ports.csv", OSError(5, "Input/output error"))
    monkeypatch.setattr(Path, "rename", lambda *_: os.listdir(run / "the drive is gone"))  # noqa: PTH208
    with pytest.warns(mk.InputWarning, match="could not be put back"), pytest.raises(mk.InputError):
        mk.save_result(runs["sweep"], run)
    monkeypatch.undo()
    with pytest.warns(mk.InputWarning, match="is now finished"):
        assert mk.load_result(run).values == (0, 1000)


def test_an_appraisal_goes_with_its_run_unless_it_is_somebodys_own(tmp_path, runs):
    run = mk.save_result(runs["solve"], tmp_path / "run")
    book = mk.save_appraisal(mk.appraise(runs["solve"], discount_rate=0.07, asset_life_years=5), run)
    mk.save_result(mk.load_result(run), run)
    shutil.copy(book, run / "board.xlsx")
    with pytest.warns(mk.InputWarning) as notes:
        mk.save_result(runs["sweep"], run)
    removed, kept = (str(note.message) for note in notes)
    assert "appraisal.xlsx showed an earlier result" in removed and not book.exists()
    assert "board.xlsx is not of this run" in kept
    openpyxl.load_workbook((run / "board.xlsx").rename(book)).save(book)
    with pytest.warns(mk.InputWarning, match="appraisal.xlsx is not of this run"):
        mk.save_result(runs["freight"], run)
    assert book.exists()


def test_a_result_in_its_studys_folder_is_no_part_of_the_study(tmp_path, runs):
    mk.save_result(runs["solve"], mk.save(corridor(), tmp_path))
    assert mk.load(tmp_path) == corridor()


def test_a_study_is_replaced_whole_or_not_at_all(folder, monkeypatch):
    before = contents(folder)
    fail_to_replace(monkeypatch, folder / "demand.csv", PermissionError(13, "Access is denied"))
    with pytest.raises(mk.InputError, match="open in Excel"):
        mk.save(corridor(), folder, overwrite=True)
    assert contents(folder) == before


def test_a_solve_that_cannot_be_saved_is_kept_beside(cli, run, tmp_path, monkeypatch):
    mk.save(corridor(), tmp_path / "corridor")
    (tmp_path / "run-2").mkdir()
    before = contents(run)
    fail_to_replace(monkeypatch, run / "result.xlsx", PermissionError(13, "Access is denied"))
    assert "not saved in run, but in run-3" in cli("solve", "corridor", "--out", "run", code=2).stderr
    assert (contents(run), mk.load_result(tmp_path / "run-3").objective) == (before, 3400)
