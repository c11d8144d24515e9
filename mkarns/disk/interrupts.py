"""Ctrl-C, put off until finished work is on the disk."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def deferred_interrupt(on_press: Callable[[], None] = lambda: None) -> Iterator[None]:
    """Raises `KeyboardInterrupt` only when the block has ended. A program's own handler is left in charge."""
    is_usual = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if not is_usual or threading.current_thread() is not threading.main_thread():
        yield
        return
    pressed = False

    def hear(*_: object) -> None:
        nonlocal pressed
        is_first, pressed = not pressed, True
        if is_first:
            on_press()

    signal.signal(signal.SIGINT, hear)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
    if pressed:
        raise KeyboardInterrupt
