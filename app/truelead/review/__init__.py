"""A doctor's work on recordings, free of any widget."""
