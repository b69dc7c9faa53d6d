"""Huffman decoding for SCP-ECG (EN 1064, section 2)."""

import struct
from dataclasses import dataclass

from truelead.ecg.errors import ReadError

_DEFAULT_TABLE = 19999
_ENTRY = struct.Struct("<BBBhI")


@dataclass(frozen=True)
class _Code:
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


def decode(raw: bytes, tables: list[Table], count: int) -> list[int]:
    """Up to `count` values; fewer if the bits run out."""
    bits = f"{int.from_bytes(raw, 'big'):0{8 * len(raw)}b}" if raw else ""
    table, values, start, end = tables[0], list[int](), 0, 1
    while len(values) < count and end <= len(bits):
        code = table.get(bits[start:end])
        if code is None:
            if end - start > 32:
                raise ReadError("its Huffman-coded samples are damaged")
            end += 1
            continue
        start = end + code.extra_bits
        if code.switches_table:
            if not 1 <= code.value <= len(tables):
                raise ReadError("its Huffman table switches to one that does not exist")
            table = tables[code.value - 1]
        elif not code.extra_bits:
            values.append(code.value)
        elif start <= len(bits):
            values.append(int(bits[end:start], 2) - (int(bits[end]) << code.extra_bits))
        end = start + 1
    return values
