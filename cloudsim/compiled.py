"""Compiling loops with numba, whether or not its cache can be used."""

from collections.abc import Callable
from typing import Any

import numba


def kernel(signature: str) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Compile a function now, for this signature, to run without the interpreter's lock."""

    def compile_(function: Callable[..., Any]) -> Callable[..., Any]:
        try:
            return numba.njit(signature, nogil=True, cache=True, error_model="numpy")(function)
        except Exception:
            # No writable folder, a full disk, or a cache that another job left half written: each fails in its own
            # way. A fault in the function itself fails again here.
            return numba.njit(signature, nogil=True, error_model="numpy")(function)

    return compile_
