"""What the builder's kernels share: the compiler, and lists that grow.

A kernel keeps a vertex and a cost in one int64, `cost << 32 | vertex`, so that entries sort by cost.
"""

from typing import TypeAlias

import numba
import numpy as np
from numpy.typing import NDArray

from sharek.compiler import kernel as kernel

Ints: TypeAlias = NDArray[np.int64]
VERTEX = (1 << 32) - 1
FAR = 1 << 30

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
