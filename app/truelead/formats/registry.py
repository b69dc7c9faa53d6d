"""The table of formats, and reading and writing through it."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path

import numpy as np

from truelead.ecg.errors import NotAnEcgError, ReadError, TrueLeadError, WriteError
from truelead.ecg.recording import Recording
from truelead.formats import (
    aecg,
    cardiosoft,
    dicom,
    edf,
    hdf5,
    ishne,
    matlab,
    muse,
    numpy_files,
    philips,
    schiller,
    scp,
    table,
    wfdb,
)
from truelead.formats.common import limits, plausibility
from truelead.formats.common.options import ReadOptions, lead_names, millivolts_per
from truelead.formats.common.saving import Content, save

_HEAD_BYTES = 16384


@dataclass(frozen=True)
class Format:
    name: str
    suffixes: tuple[str, ...]  # for file dialogs and for writing; reading goes by content
    recognise: Callable[[bytes], bool]
    read: Callable[[Path, ReadOptions], Recording]
    write: Callable[[Recording, Path], dict[Path, Content]] | None = None


WFDB = Format("WFDB", (".hea",), wfdb.recognise, wfdb.read, wfdb.write)
# Formats with a signature come first; a text table is whatever text is left.
FORMATS = (
    Format("DICOM", (".dcm", ".dicom"), dicom.recognise, dicom.read, dicom.write),
    Format("HL7 aECG", (".xml",), aecg.recognise, aecg.read, aecg.write),
    Format("EDF+", (".edf",), edf.recognise, edf.read, edf.write),
    Format("SCP-ECG", (".scp",), scp.recognise, scp.read),
    Format("ISHNE", (".ecg",), ishne.recognise, ishne.read),
    Format("HDF5", (".h5", ".hdf5"), hdf5.recognise, hdf5.read),
    Format("MATLAB", (".mat",), matlab.recognise, matlab.read),
    Format("NumPy", (".npy", ".npz"), numpy_files.recognise, numpy_files.read),
    Format("GE MUSE XML", (".xml",), muse.recognise, muse.read),
    Format("GE CardioSoft XML", (".xml",), cardiosoft.recognise, cardiosoft.read),
    Format("Philips Sierra XML", (".xml",), philips.recognise, philips.read),
    Format("Schiller SEMA XML", (".xml",), schiller.recognise, schiller.read),
    WFDB,
    Format("CSV", (".csv",), table.recognise, table.read, table.write),
)
WRITABLE = {suffix: kind for kind in FORMATS if kind.write for suffix in kind.suffixes}
# A file named so and not recognised is a damaged ECG, not just some other file.
_ECG_ONLY_SUFFIXES = (".dcm", ".scp", ".edf", ".bdf", ".ecg")


def read(
    path: str | PathLike[str],
    *,
    rate: float | None = None,
    units: str | None = None,
    leads: Sequence[str] | str | None = None,
    record: int | None = None,
) -> Recording:
    """Read a 12-lead ECG in any known format. The keywords supply what the file does not state."""
    names = lead_names(leads) if isinstance(leads, str) else leads
    return read_with(Path(path), ReadOptions(rate, units, names, record))


def read_with(path: Path, options: ReadOptions) -> Recording:
    """Every failure is a ReadError: one sentence with the file's name and the cause."""
    try:
        return _read(path, options)
    except ReadError as error:
        error.args = (f"{path.name}: {error}.",)
        raise


def _read(path: Path, options: ReadOptions) -> Recording:
    if options.units and not millivolts_per(options.units):
        raise ReadError(
            f"{options.units!r} is not a unit; give V, mV, uV or the size of a count, as in 4.88uV"
        )
    kind = None
    try:
        path, kind = _identify(path)
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")  # libraries grumble about fields that are not used here
            recording = plausibility.checked(kind.read(path, options))
    except ReadError:
        raise
    except TrueLeadError as error:
        raise ReadError(str(error)) from error
    except Exception as error:  # parsers raise every kind of error on damaged bytes
        if isinstance(error, OSError) and error.strerror:
            raise ReadError(f"it cannot be opened: {error.strerror.lower()}") from error
        name = kind.name if kind else "ECG"
        raise ReadError(f"it is a truncated or damaged {name} file ({str(error)[:120]})") from error
    return replace(recording, files=tuple(file.absolute() for file in recording.files or (path,)))


def _identify(path: Path) -> tuple[Path, Format]:
    if not path.exists() and path.name and Path(f"{path}.hea").is_file():
        return Path(f"{path}.hea"), WFDB  # a WFDB record is often named without its suffix
    size = path.stat().st_size
    if not path.is_file():
        raise NotAnEcgError("it is a folder, not a file" if path.is_dir() else "it is not an ordinary file")
    if header := wfdb.header_of(path):
        return header, WFDB
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    suffix = path.suffix.lower()
    kind = WFDB if suffix == ".hea" and wfdb.recognise(head) else None
    kind = kind or next((kind for kind in FORMATS if head and kind.recognise(head)), None)
    if suffix == ".hea" and (kind is None or kind is FORMATS[-1]):
        kind = WFDB
    if kind is None:
        error = ReadError if suffix in _ECG_ONLY_SUFFIXES else NotAnEcgError
        raise error("it is in no ECG format that TrueLead knows" if head else "it is empty")
    if size > limits.MOST_BYTES and kind.name not in ("HDF5", "NumPy"):  # those are read a record at a time
        raise ReadError("it is larger than the limit of 2 GB")
    return path, kind


def write(
    recording: Recording, path: str | PathLike[str], *, overwrite: bool = False, anonymous: bool = False
) -> None:
    """Write in the format that the suffix names, whole or not at all, and never over the source."""
    path = Path(path)
    kind = WRITABLE.get(path.suffix.lower())
    if kind is None or kind.write is None:
        raise WriteError(f"{path.name}: cannot write this kind of file; use one of {', '.join(WRITABLE)}.")
    if len(recording.missing_leads) == len(recording.signals):
        raise WriteError(f"{path.name}: every lead is missing, so there is nothing to write.")
    files = kind.write(recording.anonymous() if anonymous else recording, path)
    save(files, sources=recording.files, overwrite=overwrite)
