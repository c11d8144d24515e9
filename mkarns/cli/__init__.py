"""The command line: arguments in, text out. Heavy imports wait until a command needs them."""

import os
import threading


def main() -> None:
    from mkarns.cli.commands import app
    from mkarns.cli.pipes import outlast_readers

    outlast_readers()
    try:
        app(prog_name="mkarns")
    except SystemExit as done:
        if any(thread.name == "mkarns-milp" for thread in threading.enumerate()):
            print(end="", flush=True)
            # HiGHS has not yet heard that it should stop, and a normal exit would wait for it.
            os._exit(done.code if isinstance(done.code, int) else 1)
        raise
