"""The verdict over the 32 patterns alone. Models that version 0.1.0 fitted can give no other."""
