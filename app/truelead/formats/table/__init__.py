"""Tables, as people save them."""

from truelead.formats.table.reader import read, recognise
from truelead.formats.table.writer import write

__all__ = ["read", "recognise", "write"]
