"""One module per file format, behind one registry."""
