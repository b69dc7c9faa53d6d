"""Model weights, example statistics, lesson text and icons."""
