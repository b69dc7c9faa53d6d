"""XLI, in which Philips packs a lead: second differences, high bytes before low ones, in 10-bit LZW."""

from itertools import pairwise

import numpy as np

from truelead.ecg.arrays import Ints
from truelead.ecg.errors import ReadError

HEADER = 8  # bytes: the size of the codes, a constant, and the first difference
_BITS, _END, _BIAS = 10, 1023, 64
_PLACES = 2 ** np.arange(_BITS)[::-1]


def decode(chunk: bytes, most: int) -> Ints:
    """`most` bounds the samples, since a few codes can stand for very many."""
    stored = np.frombuffer(_unpacked(chunk[HEADER:], 2 * most), np.uint8)
    high, low = np.append(stored, np.zeros(len(stored) % 2, np.uint8)).reshape(2, -1).astype(int)
    values: Ints = (high << 8 | low).astype(np.int16).astype(int)
    if len(values) > 2:  # the first two are samples; each later one corrects the sample after it
        first = int.from_bytes(chunk[HEADER - 2 : HEADER], "little", signed=True)
        values = np.r_[values[0], values[1] - 2 * values[0], -first, _BIAS - values[2:-1]].cumsum().cumsum()
    return values.astype(np.int16).astype(int)


def _unpacked(raw: bytes, most: int) -> bytes:
    bits = np.unpackbits(np.frombuffer(raw, np.uint8))
    codes = np.append(bits[: len(bits) // _BITS * _BITS].reshape(-1, _BITS) @ _PLACES, _END)
    codes = codes[: np.argmax(codes == _END)]
    if (codes > 255 + np.arange(len(codes))).any():
        raise ReadError("its XLI-compressed samples are damaged")
    table, listed = [bytes([byte]) for byte in range(256)], codes.tolist()
    for before, code in pairwise(listed[: _END - 255]):  # a code may name the entry that it completes
        table.append(table[before] + table[code if code < len(table) else before][:1])
    if np.array(list(map(len, table)))[codes].sum() > most:
        raise ReadError("its XLI-compressed samples are damaged")
    return b"".join(map(table.__getitem__, listed))
