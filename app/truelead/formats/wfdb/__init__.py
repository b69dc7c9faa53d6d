"""WFDB records: a .hea header and its signal files."""

from truelead.formats.wfdb.header import files_named, header_of, recognise, signal_files
from truelead.formats.wfdb.reader import read
from truelead.formats.wfdb.writer import write

__all__ = ["files_named", "header_of", "read", "recognise", "signal_files", "write"]
