"""Philips Sierra XML."""

from truelead.formats.philips.reader import read, recognise

__all__ = ["read", "recognise"]
