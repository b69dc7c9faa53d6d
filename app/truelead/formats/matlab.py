"""MATLAB files up to version 7; version 7.3 is HDF5."""

import math
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from truelead.ecg.errors import ReadError
from truelead.ecg.recording import Recording
from truelead.formats.common import limits
from truelead.formats.common.options import ReadOptions
from truelead.formats.common.variables import read_variables


def recognise(head: bytes) -> bool:
    return head.startswith(b"MATLAB 5") or _is_version_4(head)


def _is_version_4(head: bytes) -> bool:
    """It has no signature, only a type code, a shape, and the name of its first variable."""
    if len(head) < 24:
        return False
    kind, rows, columns, imaginary, name_size = struct.unpack_from("<5i", head)
    plausible = kind in range(0, 60, 10) and rows > 0 and columns > 0 and not imaginary and 1 < name_size < 65
    return plausible and head[20 : 19 + name_size].decode("latin-1").isidentifier()


def read(path: Path, options: ReadOptions) -> Recording:
    from scipy.io import loadmat, whosmat

    sizes = [math.prod(shape) for _, shape, _ in whosmat(str(path), appendmat=False)]
    if sum(sizes) > limits.MOST_BYTES // 8:
        raise ReadError("its variables unpack to more than 2 GB")
    contents = loadmat(str(path), appendmat=False, simplify_cells=True)
    return read_variables(dict(_flattened("", contents)), options)


def _flattened(path: str, value: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict):
        for name, member in value.items():
            if not name.startswith("__"):
                yield from _flattened(f"{path}/{name}", member)
    elif isinstance(value, list) or getattr(value, "dtype", None) == np.dtype(object):
        members = list(value if isinstance(value, list) else value.flat)
        if all(isinstance(member, str) for member in members):
            yield path, np.array(members)
        else:
            for number, member in enumerate(members):
                yield from _flattened(f"{path}/{number}", member)
    else:
        yield path, np.asarray(value)
