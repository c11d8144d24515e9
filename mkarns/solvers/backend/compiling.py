"""Functions that numba turns into machine code. They free the GIL, and make no arrays."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.cgutils import true_bit
from numba.extending import intrinsic, register_jitable

from mkarns.solvers.backend.clock import CLOCK
from mkarns.solvers.backend.code_cache import attach_cache

F = TypeVar("F", bound=Callable[..., Any])

# Without its runtime, numba counts no references to arrays. That counting took a quarter of the simplex's time.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


class _OffTheClock(event.Listener):
    """numba holds its lock while it compiles a function, or loads one from the cache."""

    def on_start(self, event: Any) -> None:
        CLOCK.pause()

    def on_end(self, event: Any) -> None:
        CLOCK.resume()


event.register("numba:compiler_lock", _OffTheClock())


def compiled(function: F) -> F:
    """The code is made at the first call, and kept on disk."""
    attach_cache(dispatcher := numba.njit(nogil=True, **_OPTIONS)(function), function)
    return cast(F, dispatcher)


def inner(function: F) -> F:
    """For what only compiled code calls. It is compiled and kept as a part of its caller."""
    return register_jitable(**_OPTIONS)(function)


def _instruction(emit: Callable[[Any, Any], Any]) -> Callable[[Any], Any]:
    """A function of one 64-bit word, for compiled code. `emit` takes LLVM's builder and the word."""

    def typed(_: Any, word: Any) -> Any:
        return word(word), lambda _context, code, _signature, words: emit(code, *words)

    return cast(Callable[[Any], Any], cast(Any, intrinsic)(typed))


# The word must not be 0.
lowest_bit = _instruction(lambda code, word: code.cttz(word, true_bit))
highest_bit = _instruction(lambda code, word: code.sub(word.type(63), code.ctlz(word, true_bit)))
