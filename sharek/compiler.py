"""Compiles kernels with numba. That is slow to load, so nothing on the default path imports this."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, ParamSpec, TypeVar, cast

import numba
from numba.core.caching import FunctionCache

_Params = ParamSpec("_Params")
_Result = TypeVar("_Result")


class _OptionalCache(FunctionCache):
    """numba's own cache fails the call if one of its files is damaged, or cannot be written."""

    def load_overload(self, *key: Any) -> Any:
        try:
            return super().load_overload(*key)
        except Exception:  # Unpickling may raise anything.
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, *entry: Any) -> None:
        with suppress(Exception):
            super().save_overload(*entry)


def kernel(function: Callable[_Params, _Result]) -> Callable[_Params, _Result]:
    """Compile on first use, and keep the result on disk where there is a folder to write to."""
    compiled: Any = numba.njit(nogil=True)(function)
    with suppress(RuntimeError, OSError):
        compiled._cache = _OptionalCache(function)  # as `cache=True` would
    return cast(Callable[_Params, _Result], compiled)
