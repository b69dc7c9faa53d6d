"""SCP-ECG (EN 1064)."""

from truelead.formats.scp.reader import read, recognise

__all__ = ["read", "recognise"]
