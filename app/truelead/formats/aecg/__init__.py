"""HL7 annotated ECG (aECG), the FDA's XML format."""

from truelead.formats.aecg.reader import read, recognise
from truelead.formats.aecg.writer import write

__all__ = ["read", "recognise", "write"]
