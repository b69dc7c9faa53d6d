"""WFDB records: a .hea header and its signal files."""

from truelead.formats.wfdb.reader import header_of, read, recognise, signal_files
from truelead.formats.wfdb.writer import write

__all__ = ["header_of", "read", "recognise", "signal_files", "write"]
