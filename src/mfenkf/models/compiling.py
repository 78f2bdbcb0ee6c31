"""How Numba compiles the kernels."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """Compile on first use, and keep the code on disk if there is a folder to write to."""
    # NaN and infinity keep their meaning, for that is how a filter is seen to diverge.
    jit = partial(numba.njit, nogil=True, error_model="numpy", fastmath={"contract", "reassoc"})
    try:
        return cast(Function, jit(cache=True)(function))
    except RuntimeError:  # "no locator available"
        return cast(Function, jit()(function))
