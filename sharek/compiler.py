"""Compiles kernels with numba. That is slow to load, so nothing on the default path imports this."""

from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

import numba
from numba.extending import register_jitable

_Params = ParamSpec("_Params")
_Result = TypeVar("_Result")


def kernel(function: Callable[_Params, _Result], **options: Any) -> Callable[_Params, _Result]:
    """Compile on first use, and keep the result on disk where there is a folder to write to."""
    jit: Callable[..., Callable[[Callable[_Params, _Result]], Callable[_Params, _Result]]] = numba.njit
    try:
        return jit(nogil=True, cache=True, **options)(function)
    except RuntimeError:
        return jit(nogil=True, **options)(function)


def lean_kernel(function: Callable[_Params, _Result]) -> Callable[_Params, _Result]:
    """One that makes no array, and so need not count the references to those that it passes on."""
    return kernel(function, _nrt=False)


def lean_step(function: Callable[_Params, _Result]) -> Callable[_Params, _Result]:
    """A part of a lean kernel. It has no compiled form of its own for Python to call, which saves compiling one."""
    step: Callable[_Params, _Result] = register_jitable(_nrt=False)(function)
    return step
