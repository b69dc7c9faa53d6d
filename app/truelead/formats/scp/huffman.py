"""Huffman decoding for SCP-ECG (EN 1064, section 2)."""

import struct
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from truelead.ecg.arrays import Ints
from truelead.ecg.errors import ReadError

_DEFAULT_TABLE = 19999
_ENTRY = struct.Struct("<BBBhI")


class _Code(NamedTuple):
    value: int
    extra_bits: int = 0  # a literal value follows the prefix
    switches_table: bool = False  # `value` numbers the next table, from 1


Table = dict[str, _Code]  # by prefix, as a string of bits


def read_tables(section: bytes) -> list[Table]:
    (count,) = struct.unpack_from("<H", section)
    if count == _DEFAULT_TABLE:
        return [_default_table()]
    tables, position = [], 2
    for _ in range(count):
        (entries,) = struct.unpack_from("<H", section, position)
        position += 2
        table = {}
        for _ in range(entries):
            prefix_bits, all_bits, mode, value, code = _ENTRY.unpack_from(section, position)
            position += _ENTRY.size
            if not 0 < prefix_bits <= min(all_bits, 32) or all_bits > prefix_bits + 32:
                raise ReadError("its Huffman table is damaged")
            prefix = f"{code:032b}"[::-1][:prefix_bits]  # stored with the first bit lowest
            table[prefix] = _Code(value, all_bits - prefix_bits, switches_table=mode == 0)
        tables.append(table)
    return tables


def _default_table() -> Table:
    table = {"0": _Code(0), "1111111110": _Code(0, 8), "1111111111": _Code(0, 16)}
    for size in range(1, 9):
        table |= {"1" * size + "00": _Code(size), "1" * size + "01": _Code(-size)}
    return table


def decode(raw: bytes, tables: list[Table], count: int) -> Ints:
    """Up to `count` values; fewer if the bits run out."""
    eight_bytes = np.ndarray(len(raw) + 1, ">u8", raw + bytes(8), strides=1).astype(np.uint64)
    windows = (eight_bytes[:, None] << np.arange(8, dtype=np.uint64) >> 32).ravel()[: 8 * len(raw) + 1]
    words = lru_cache(4)(lambda number: _Words(windows.astype(np.int64), tables[number - 1]))
    runs, number, position = list[Ints](), 1, 0
    while True:
        values, position = words(number).run(position)
        runs.append(values)
        count -= len(values)
        if count <= 0 or len(windows) - position <= words(number).sizes[position]:
            break
        if not words(number).sizes[position]:
            if len(windows) - position > 32:  # else the last byte's padding
                raise ReadError("its Huffman-coded samples are damaged")
            break
        number, position = words(number).switch(position)
        if not 1 <= number <= len(tables):
            raise ReadError("its Huffman table switches to one that does not exist")
    return np.concatenate(runs)[: count if count < 0 else None]


class _Words:
    """The word, a prefix with its literal bits, that would start at each bit."""

    def __init__(self, windows: Ints, table: Table) -> None:
        """`windows` are the 32 bits from each bit on."""
        rows = sorted((int(bits.ljust(32, "0"), 2), len(bits), *code) for bits, code in table.items())
        first, self._prefix, self._value, self._extra, switches = np.array([(-1, 0, 0, 0, 0), *rows]).T
        self._windows, self._code = windows, np.searchsorted(first, windows, "right") - 1
        matches = windows < (first + (1 << 32 - self._prefix))[self._code]
        self.sizes = (self._prefix + self._extra)[self._code] * matches
        whole = self.sizes < np.arange(len(windows), 0, -1)
        self._steps = (self.sizes * (whole & (switches == 0)[self._code])).astype(np.uint8).tobytes()

    def run(self, position: int) -> tuple[Ints, int]:
        """The values up to a switch of table or the end, and where that is."""
        starts, steps = [], self._steps
        while step := steps[position]:
            starts.append(position)
            position += step
        places = np.array(starts, int)
        code = self._code[places]
        literals = self._windows[places + self._prefix[code]].astype(np.int32) >> 32 - self._extra[code]
        return np.where(self._extra[code], literals, self._value[code]), position

    def switch(self, position: int) -> tuple[int, int]:
        return int(self._value[self._code[position]]), position + int(self.sizes[position])
