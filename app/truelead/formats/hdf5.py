"""HDF5 files, MATLAB 7.3 among them."""

from pathlib import Path
from typing import Any

import numpy as np

from truelead.ecg.errors import ReadError
from truelead.ecg.recording import Recording
from truelead.formats.common.options import ReadOptions
from truelead.formats.common.variables import read_variables

_SIGNATURE = b"\x89HDF\r\n\x1a\n"


def recognise(head: bytes) -> bool:
    return any(head.startswith(_SIGNATURE, start) for start in (0, 512, 1024, 2048))


def read(path: Path, options: ReadOptions) -> Recording:
    import h5py

    variables: dict[str, Any] = {}

    def collect(name: str, node: Any) -> None:
        variables.update({f"{name}/{key}": np.asarray(value) for key, value in node.attrs.items()})
        if not isinstance(node, h5py.Dataset) or not node.size:
            return
        if node.is_virtual or node.external:
            raise ReadError(f"its dataset {name!r} is kept in other files, which are never opened")
        if not node.id.get_storage_size():
            return  # declared but never written: it would read as zeros
        if node.attrs.get("MATLAB_class") == b"char" and node.size < 100:
            variables[name] = np.array(["".join(map(chr, row)) for row in np.atleast_2d(node[...]).T])
        else:
            variables[name] = node

    with h5py.File(path, "r") as file:
        collect("", file)
        file.visititems(collect)  # follows no link to another file
        return read_variables(variables, options)
