"""Compiles kernels with numba. That is slow to load, so nothing on the default path imports this."""

from collections.abc import Callable
from typing import ParamSpec, TypeVar

import numba

_Params = ParamSpec("_Params")
_Result = TypeVar("_Result")


def kernel(function: Callable[_Params, _Result]) -> Callable[_Params, _Result]:
    """Compile on first use, and keep the result on disk where there is a folder to write to."""
    try:
        return numba.njit(nogil=True, cache=True)(function)
    except RuntimeError:
        return numba.njit(nogil=True)(function)
