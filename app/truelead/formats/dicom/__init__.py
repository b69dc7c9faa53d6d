"""DICOM."""

from pathlib import Path

from truelead.ecg.recording import Recording
from truelead.formats.common.saving import Content
from truelead.formats.dicom.reader import read, recognise

__all__ = ["read", "recognise", "write"]


def write(recording: Recording, path: Path) -> dict[Path, Content]:
    from truelead.formats.dicom import writer  # importing pydicom is slow

    return writer.write(recording, path)
