"""One module or package per file format, behind one registry. common/ holds what they share."""
