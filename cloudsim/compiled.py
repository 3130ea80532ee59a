"""Compiling loops with numba, whether or not its cache can be used."""

from collections.abc import Callable
from typing import Any

import numba


def kernel(signature: str, reorder: bool = False) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Compile a function now, for this signature, to run without the interpreter's lock.

    `reorder` lets sums be vectorised. Their order is then fixed for one kind of processor, but not for all.
    """
    options: dict[str, Any] = {
        "nogil": True,
        "error_model": "numpy",
        "fastmath": {"reassoc", "nsz", "nnan", "ninf"} if reorder else False,
    }

    def compile_(function: Callable[..., Any]) -> Callable[..., Any]:
        try:
            return numba.njit(signature, cache=True, **options)(function)
        except Exception:
            # No writable folder, a full disk, or a cache that another job left half written: each fails in its own
            # way. A fault in the function itself fails again here.
            return numba.njit(signature, **options)(function)

    return compile_
