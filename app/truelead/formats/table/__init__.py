"""Tables, as people save them."""

from truelead.formats.table.reader import holds_samples, read, recognise
from truelead.formats.table.writer import write

__all__ = ["holds_samples", "read", "recognise", "write"]
