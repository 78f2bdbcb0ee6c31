"""How Numba compiles the kernels."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """Compile on first use. Sums may be regrouped, and fused with products."""
    return _cached(function, fastmath={"contract", "reassoc"})


def compiled_exactly(function: Function, helpers: Iterable[Callable[..., Any]]) -> Function:
    """Compile ``function``, and the plain ``helpers`` that it calls, to round as NumPy does."""
    for helper in helpers:
        register_jitable(error_model="numpy")(helper)
    return _cached(function, fastmath=False)


def _cached(function: Function, fastmath: Any) -> Function:
    """The code is kept on disk, if there is a folder to write to."""
    # NaN and infinity keep their meaning, for that is how a filter is seen to diverge.
    jit = partial(numba.njit, nogil=True, error_model="numpy", fastmath=fastmath)
    try:
        return cast(Function, jit(cache=True)(function))
    except RuntimeError:  # "no locator available"
        return cast(Function, jit()(function))
