"""A folder is one save's, whole, wherever the process that writes it is killed."""

import itertools
import os
import shutil
import signal
import sys
import threading
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest

import mkarns as mk
from mkarns.disk.folders import changing, replace_files, settle
from mkarns.disk.journal import WORK_FOLDER
from tests.public import FLOW_HEADER, edit, flow_rows, write_csv, write_folder
from tests.studies import corridor

pytestmark = [
    pytest.mark.skipif(not hasattr(os, "fork"), reason="the process to kill is a fork"),
    pytest.mark.filterwarnings("ignore::mkarns.InputWarning"),
]


def files(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def was_killed(work, step):
    """Runs the work in a process that gets `kill -9` just before that one of its changes to the disk."""

    def hook(event, arguments):
        writes = event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR)
        if (writes or event in ("os.rename", "os.remove", "os.mkdir", "os.rmdir")) and next(steps) == step:
            os.kill(os.getpid(), signal.SIGKILL)

    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # of a fork beside threads
        child, steps = os.fork(), itertools.count()
    if not child:
        with suppress(BaseException):
            sys.addaudithook(hook)
            work()
            os._exit(0)
        os._exit(1)
    code = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    assert code in (0, -signal.SIGKILL)
    return bool(code)


def wrecks(work, folder):
    """A copy of the folder for each step of the work, as a kill there leaves it."""
    for step in itertools.count():
        copy = shutil.copytree(folder, folder.with_name(f"{folder.name} {step}"))
        if not was_killed(lambda copy=copy: work(copy), step):
            return
        yield copy


def writing_of(save, folder, module, monkeypatch):
    """What a save does to the disk, as work that can be done again on a copy without all that led up to it."""
    before, calls = files(folder), []
    with monkeypatch.context() as patch:
        patch.setattr(f"mkarns.files.{module}.replace_files", lambda *arguments: calls.append(arguments))
        save()
    assert files(folder) == before
    ((contents, stale),) = calls
    return lambda copy: replace_files(
        {copy / path.relative_to(folder): content for path, content in contents.items()},
        [copy / path.relative_to(folder) for path in stale],
    )


def assert_always_whole(work, folder, last, load):
    """Gives a wreck in which some files have moved. `last` is the file without which nothing loads."""
    old, ends = files(folder), []
    work(done := shutil.copytree(folder, folder.with_name("done")))
    new, halfway = files(done), folder.with_name("halfway")
    for wreck in wrecks(work, folder):
        shown = {name: content for name, content in files(wreck).items() if not name.startswith(WORK_FOLDER)}
        assert shown.items() <= old.items() or shown.items() <= new.items()
        assert last not in shown or shown in (old, new)
        if len(shown) == len(new) // 2 and shown.items() <= new.items() and not halfway.exists():
            shutil.copytree(wreck, halfway)
        load(wreck)
        ends.append([old, new].index(files(wreck)))
        assert not (wreck / WORK_FOLDER).exists()
    assert ends == sorted(ends) and ends.count(0) > 10 and ends.count(1) > 20
    return halfway


def test_a_result_is_the_old_run_or_the_new(tmp_path, monkeypatch):
    old, new = mk.evaluate(corridor(locks=[mk.Lock("dam", 50)]), {}), mk.solve(corridor())
    run = mk.save_result(old, tmp_path / "run")
    (run / "notes.txt").write_text("mine")
    work = writing_of(lambda: mk.save_result(new, run), run, "runs", monkeypatch)
    monkeypatch.setattr("mkarns.files.results._restored", lambda stored, _: stored["objective"])
    halfway = assert_always_whole(work, run, "result.json", mk.load_result)
    monkeypatch.undo()
    assert mk.load_result(mk.save_result(old, halfway)).objective == 4000
    assert files(halfway).keys() == files(run).keys()


@pytest.mark.slow
def test_a_rebuilds_estimates_stay_estimates(tmp_path, monkeypatch):
    def rebuild(folder):
        return mk.build_river("Illinois River", data, out=folder, overwrite=True)

    data, out = write_folder(tmp_path / "data"), tmp_path / "il"
    rebuild(out)
    edit(out / "capacities.csv", "peoria_il", "peoria_il,bulk_line,123,")
    write_csv(data / "three.csv", FLOW_HEADER, [[*row[:6], 2 * row[6], 2 * row[7]] for row in flow_rows()])
    work = writing_of(lambda: rebuild(out), out, "saving", monkeypatch)
    study = rebuild(assert_always_whole(work, out, "study.toml", settle))
    assert study == mk.load(tmp_path / "done")
    assert [row.part for row in study.assumptions if "own rows" in row.part] == [
        "Your own rows of capacities"
    ]


@pytest.fixture(scope="module")
def wreck(tmp_path_factory):
    """The process that replaced a study was killed after its first move."""
    folder = mk.save(corridor(), tmp_path_factory.mktemp("wrecks") / "study")
    found = wrecks(lambda copy: mk.save(corridor(budget=7), copy, overwrite=True), folder)
    return next(wreck for wreck in found if not (wreck / "study.toml").exists())


@pytest.fixture
def halfway(wreck, tmp_path):
    return shutil.copytree(wreck, tmp_path / "illinois")


@pytest.mark.slow
def test_the_finishing_of_a_save_may_be_killed_too(halfway):
    found = [mk.load(wreck) for wreck in wrecks(settle, halfway)]
    assert len(found) > 20 and set(found) == {corridor(budget=7)}


def test_a_study_in_mid_save_is_not_taken_for_the_bundled_one(halfway, monkeypatch):
    monkeypatch.chdir(halfway.parent)
    with pytest.warns(mk.InputWarning, match="cut short, and is now finished"):
        assert mk.load("illinois") == corridor(budget=7)


def test_an_edit_since_the_kill_is_never_lost(halfway):
    (halfway / "ports.csv").write_text("mine")
    with pytest.raises(mk.InputError, match=r"ports\.csv: was changed after a save here was cut short"):
        mk.load(halfway)
    assert (halfway / "ports.csv").read_text() == "mine"
    (halfway / "ports.csv").unlink()
    assert mk.load(halfway) == corridor(budget=7)


@pytest.mark.parametrize(
    "journal", ["", '{"format": 2, "old": {}, "new": []}', '{"format": 1, "old": {}, "new": ["../x.csv"]}']
)
def test_a_journal_that_cannot_be_followed_moves_nothing(halfway, journal):
    (halfway / WORK_FOLDER / "journal.json").write_text(journal)
    before = files(halfway.parent)
    with pytest.raises(mk.InputError, match="journal cannot be read"):
        mk.load(halfway)
    assert files(halfway.parent) == before


def test_one_file_is_old_or_new_and_the_next_write_clears_up(tmp_path):
    replace_files({(folder := tmp_path / "out") / "page[1].html": b"old"})
    found = list(wrecks(lambda copy: replace_files({copy / "page[1].html": b"new"}), folder))
    assert max(len(files(wreck)) for wreck in found) == 2
    for wreck in found:
        assert files(wreck)["page[1].html"] == b"old"
        replace_files({wreck / "page[1].html": b"next"})
        assert files(wreck) == {"page[1].html": b"next"}


def test_saves_and_loads_at_once_take_turns(tmp_path):
    def save(study):
        for _ in range(10):
            mk.save(study, folder, overwrite=True)

    studies = [corridor(budget=n).change("crane", cost=n) for n in (1, 2)]
    folder = mk.save(studies[0], tmp_path / "study")
    savers = [threading.Thread(target=save, args=[study]) for study in studies]
    with changing(folder):
        before = files(folder)
        for saver in savers:
            saver.start()
        savers[1].join(0.1)
        assert files(folder) == before
    while any(saver.is_alive() for saver in savers):
        assert mk.load(folder) in studies
        time.sleep(0.01)
    assert files(folder).keys() == before.keys()


def test_a_folder_that_stays_locked_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("mkarns.disk.locks.WAIT_SECONDS", 0)
    with (
        changing(tmp_path),
        ThreadPoolExecutor() as other,
        pytest.raises(mk.InputError, match="held by another"),
    ):
        other.submit(mk.save, corridor(), tmp_path).result()
