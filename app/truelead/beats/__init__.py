"""From a recording to its beats: conditioning, quality, QRS complexes and waves."""
