"""A DICOM archive over the network. Only `address` is light to import."""
