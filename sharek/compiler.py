"""Compiles kernels with numba. That is slow to load, so nothing on the default path imports this."""

from collections.abc import Callable
from typing import ParamSpec, TypeVar, cast

import numba

_Params = ParamSpec("_Params")
_Result = TypeVar("_Result")


def kernel(function: Callable[_Params, _Result]) -> Callable[_Params, _Result]:
    """Compile on first use, and keep the result on disk where there is a folder to write to."""
    try:
        compiled = numba.njit(cache=True, nogil=True)(function)
    except RuntimeError:
        compiled = numba.njit(nogil=True)(function)
    return cast(Callable[_Params, _Result], compiled)
