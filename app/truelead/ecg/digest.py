"""A fingerprint of a recording's samples. Saved decisions depend on its recipe."""

import hashlib
from itertools import product

import numpy as np

from truelead.ecg.arrays import Floats
from truelead.ecg.leads import INDEPENDENT_ROWS

_BLOCK = 32_768


def signal_digest(signals: Floats, rate: float) -> str:
    digest = hashlib.sha256(f"{rate:.3f}".encode())
    for row, start in product(INDEPENDENT_ROWS, range(0, signals.shape[1], _BLOCK)):
        tenths_of_microvolts = np.rint(signals[row, start : start + _BLOCK] * 1e4).clip(-2e9, 2e9)
        tenths_of_microvolts[np.isnan(tenths_of_microvolts)] = -(2**31)
        digest.update(tenths_of_microvolts.astype("<i4").data)
    return digest.hexdigest()


def document_digest(document: bytes) -> str:
    """What a printout's edits and decisions are filed under."""
    return hashlib.sha256(document).hexdigest()
