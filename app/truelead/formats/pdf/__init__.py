"""ECGs printed as vector PDFs."""

from truelead.formats.pdf.reader import read, read_document, recognise

__all__ = ["read", "read_document", "recognise"]
