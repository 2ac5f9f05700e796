"""Slots: places in the tables of what is bulky or lifelong, which stay put when the herd's rows move."""

from typing import Any

import numpy as np

from agents.arrays import Array
from agents.compiled import kernel

_CACHE_LINE = 64


@kernel
def _give(rows: Array, free: Array, count: int) -> None:
    for i in range(len(rows)):
        rows[i].slot = free[np.uint64(count - 1 - i)]


@kernel
def _take_back(rows: Array, staying: int, free: Array, count: int) -> Any:
    at = np.uint64(count)
    for i in range(len(rows)):
        free[at] = rows[i].slot
        at += np.uint64(rows[i].state != staying)
    return at


class Slots:
    """Tables by name, each with an entry for every slot. With no table, no slot is handed out."""

    def __init__(self) -> None:
        self.tables: dict[str, Array] = {}
        self._free, self._n_free = np.zeros(1, dtype=np.uint32), 0

    def add_table(self, name: str, shape: tuple[int, ...], dtype: Any) -> None:
        self.tables[name] = _aligned_zeros((len(self._free) - 1, *shape), np.dtype(dtype))

    def give(self, rows: Array) -> None:
        if not self.tables:
            return
        if (short := len(rows) - self._n_free) > 0:
            self._grow(short)
        _give(rows, self._free, self._n_free)
        self._n_free -= len(rows)

    def take_back(self, rows: Array, staying: int) -> None:
        """Free the slots of the rows whose state is not ``staying``."""
        if self.tables:
            self._n_free = int(_take_back(rows, staying, self._free, self._n_free))

    def _grow(self, short: int) -> None:
        old = len(self._free) - 1
        new = old + short + (old + short) // 8
        for name, table in self.tables.items():
            self.tables[name] = _aligned_zeros((new, *table.shape[1:]), table.dtype)
            self.tables[name][:old] = table
        free = np.zeros(new + 1, dtype=np.uint32)
        free[: new - old] = np.arange(new - 1, old - 1, -1)
        free[new - old : new - old + self._n_free] = self._free[: self._n_free]
        self._free, self._n_free = free, self._n_free + new - old


def _aligned_zeros(shape: tuple[int, ...], dtype: np.dtype[Any]) -> Array:
    size = int(np.prod(shape)) * dtype.itemsize
    raw = np.zeros(size + _CACHE_LINE, dtype=np.uint8)
    start = -raw.ctypes.data % _CACHE_LINE
    return raw[start : start + size].view(dtype).reshape(shape)
