"""Set up `.venv` if need be, then run mkarns, the tests, the linters or MkDocs in it. Needs only Python 3.11 or later.

python3 run.py solve illinois     any mkarns command
python3 run.py test               the tests; further arguments go to pytest
python3 run.py lint               ruff and mypy
python3 run.py docs               the site, into site/
"""

import hashlib
import os
import signal
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
PYTHON = ROOT / ".venv" / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
TASKS = {
    "test": [["pytest", "-n", "auto", "--dist", "worksteal"]],
    "lint": [["ruff", "check"], ["ruff", "format", "--check"], ["mypy"]],
    "docs": [["mkdocs", "build", "--strict"]],
}


def install(extra: str) -> None:
    """Install the project, unless this extra was installed from this same pyproject.toml."""
    digest = hashlib.sha256((ROOT / "pyproject.toml").read_bytes()).hexdigest()[:12]
    if not (stamp := ROOT / ".venv" / f"installed-{extra}-{digest}").exists():
        print("Installing into .venv; this happens once.", file=sys.stderr)
        if not PYTHON.exists():
            venv.create(ROOT / ".venv", with_pip=True)
        target = f".[{extra}]" if extra else "."
        if subprocess.call(
            [PYTHON, "-m", "pip", "install", "--quiet", "--editable", target], cwd=ROOT, stdout=sys.stderr
        ):
            sys.exit("The installation failed; pip's message is above.")
        stamp.touch()


def main(arguments: list[str]) -> int:
    if sys.version_info[:2] < (3, 11):  # noqa: UP036
        sys.exit("mkarns needs Python 3.11 or later.")
    task = arguments[0] if arguments and arguments[0] in TASKS else ""
    install(task)
    signal.signal(
        signal.SIGINT, lambda *_: None
    )  # Ctrl-C is for the command, which then prints its best plan
    if not task:
        return subprocess.call([PYTHON, "-m", "mkarns", *arguments])
    codes = [subprocess.call([PYTHON, "-m", *command, *arguments[1:]], cwd=ROOT) for command in TASKS[task]]
    return max(codes, key=abs)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
