import io
import json
import subprocess
import sys
import zipfile

import pytest

import mkarns as mk
from tests.studies import CASES, corridor, expected, random_study, true_optimum


@pytest.fixture
def file(tmp_path):
    return tmp_path / "run.checkpoint"


@pytest.mark.parametrize("strategy", ["guided", "benders", "benders-ki-po"])
def test_a_finished_run_resumes_to_a_tighter_gap(file, strategy):
    loose = mk.solve(random_study(3), strategy, gap=0.2, checkpoint=file)
    again = mk.solve(random_study(3), strategy, gap=0.2, checkpoint=file)
    tight = mk.solve(random_study(3), strategy, checkpoint=file)
    assert (again.iterations, again.objective, again.lower_bound) == (
        loose.iterations,
        loose.objective,
        loose.lower_bound,
    )
    assert tight.history.head(loose.iterations).equals(loose.history)
    assert tight.gap <= 1e-4 < loose.gap
    assert tight.lower_bound * (1 - 1e-7) <= true_optimum(3) <= tight.objective * (1 + 1e-7)


@pytest.mark.slow
def test_the_same_command_resumes_after_kill_9(file):
    command = [
        sys.executable,
        "-m",
        "mkarns",
        "solve",
        CASES / "tiny",
        "--strategy",
        "benders",
        "--checkpoint",
        file,
        "--json",
    ]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as process:
        next(line for line in process.stderr if "iteration 3" in line)
        process.kill()
    resumed = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "iteration 3:" not in resumed.stderr
    result = json.loads(resumed.stdout)
    assert [step["iteration"] for step in result["history"]] == list(range(1, result["iterations"] + 1))
    assert result["lower_bound"] <= expected("tiny")[0] <= result["objective"] + 0.01


def test_changed_constraints_keep_the_cuts_but_not_the_bounds(file):
    assert (
        mk.solve(corridor(), "benders", constraints=lambda buy: buy.units() <= 1, checkpoint=file).objective
        == 4000
    )
    assert mk.solve(corridor(), "benders", checkpoint=file).objective == pytest.approx(3400)
    assert (
        mk.solve(corridor(), "benders", constraints=lambda buy: buy.units() <= 1, checkpoint=file).objective
        == 4000
    )


def from_the_future(content):
    future = io.BytesIO()
    with zipfile.ZipFile(future, "w") as archive:
        archive.writestr("checkpoint.json", '{"format": 99}')
    return future.getvalue()


@pytest.mark.parametrize(
    ("damage", "budget", "message"),
    [
        (lambda content: content, 700, "different study"),
        (lambda content: content[: len(content) // 2], None, "damaged"),
        (lambda content: content.replace(b'"lower_bound": 3', b'"lower_bound": 9'), None, "damaged"),
        (lambda content: b"my notes", None, "damaged"),
        (from_the_future, None, "upgrade mkarns"),
    ],
)
def test_a_wrong_checkpoint_is_refused_and_left_untouched(file, damage, budget, message):
    mk.solve(corridor(), checkpoint=file)
    file.write_bytes(content := damage(file.read_bytes()))
    with pytest.raises(mk.InputError, match=message):
        mk.solve(corridor(budget=budget), checkpoint=file)
    assert file.read_bytes() == content


def test_a_checkpoint_is_for_one_iterative_solve(file):
    with pytest.raises(mk.InputError, match="no iterations"):
        mk.solve(corridor(), "extensive", checkpoint=file)
    with pytest.raises(mk.InputError, match="holds one solve"):
        mk.sweep(corridor(), [0], checkpoint=file)
