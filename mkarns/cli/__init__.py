"""The command line: arguments in, text out. Heavy imports wait until a command needs them."""

import os
import sys
import threading


def main() -> None:
    from mkarns.cli.commands import app

    try:
        app(prog_name="mkarns")
    except SystemExit as done:
        if any(thread.name == "mkarns-milp" for thread in threading.enumerate()):
            sys.stdout.flush()  # HiGHS has not yet heard that it should stop, and a normal exit would wait for it
            os._exit(done.code if isinstance(done.code, int) else 1)
        raise
