"""The European Data Format."""

from truelead.formats.edf.reader import read, recognise
from truelead.formats.edf.writer import can_hold_id, write

__all__ = ["can_hold_id", "read", "recognise", "write"]
