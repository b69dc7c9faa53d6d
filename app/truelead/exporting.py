"""Writing a recording as data or as a picture, by the file's suffix."""

import sys
from os import PathLike
from pathlib import Path

from truelead.ecg.errors import WriteError
from truelead.ecg.recording import Recording
from truelead.formats import registry
from truelead.methods.analysis import Analysis

PICTURES = (".pdf", ".png", ".svg")
PAPER_SIZES = ("A4", "Letter")


def write(
    recording: Recording,
    path: str | PathLike[str],
    *,
    overwrite: bool = False,
    anonymous: bool = False,
    paper: str = "A4",
    evidence: Analysis | None = None,
) -> None:
    """Write whole or not at all, and never over the source. `paper` and `evidence` apply to a PDF."""
    path = Path(path)
    if path.suffix.lower() in registry.WRITABLE:
        registry.write(recording, path, overwrite=overwrite, anonymous=anonymous)
        return
    if path.suffix.lower() not in PICTURES:
        known = ", ".join([*registry.WRITABLE, *PICTURES])
        raise WriteError(f"{path.name}: cannot write this kind of file; use one of {known}.")
    if paper not in PAPER_SIZES:
        raise WriteError(f"{path.name}: paper must be A4 or Letter, not {paper!r}.")
    from truelead.gui import preflight

    if "PySide6.QtGui" not in sys.modules or not preflight.has_display():  # else Qt is the caller's to set up
        preflight.prepare(window=False)
    from truelead.gui.pages import export_page
    from truelead.gui.paper.page import PageStyle

    export_page(recording, path, PageStyle(size=paper), evidence, overwrite=overwrite, anonymous=anonymous)
