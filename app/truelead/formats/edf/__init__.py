"""The European Data Format."""

from truelead.formats.edf.reader import read, recognise
from truelead.formats.edf.writer import write

__all__ = ["read", "recognise", "write"]
