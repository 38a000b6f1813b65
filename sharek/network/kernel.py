"""What the compiled kernels share: the compiler, and lists that grow.

A kernel keeps a vertex and a cost in one int64, `cost << 32 | vertex`, so that entries sort by cost.
"""

from collections.abc import Callable
from typing import ParamSpec, TypeAlias, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Ints: TypeAlias = NDArray[np.int64]
VERTEX = (1 << 32) - 1
FAR = 1 << 30

_Params = ParamSpec("_Params")
_Result = TypeVar("_Result")


def kernel(function: Callable[_Params, _Result]) -> Callable[_Params, _Result]:
    """Compile on first use, and keep the result on disk where there is a folder to write to."""
    try:
        compiled = numba.njit(cache=True, nogil=True)(function)
    except RuntimeError:
        compiled = numba.njit(nogil=True)(function)
    return cast(Callable[_Params, _Result], compiled)


_List = numba.typed.List


@kernel
def empty_lists(count: int) -> list[Ints]:
    """Lists that grow. Each is an array whose item 0 is the number of entries that follow."""
    lists: list[Ints] = _List()
    for _ in range(count):
        lists.append(np.zeros(8, np.int64))
    return lists


@kernel
def append(lists: list[Ints], which: int, entry: int) -> None:
    row = lists[which]
    size = row[0] + 1
    if size == len(row):
        grown = np.empty(size + size // 2, np.int64)
        for index in range(size):
            grown[index] = row[index]
        lists[which] = row = grown
    row[0], row[size] = size, entry
