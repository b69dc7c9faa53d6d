"""The waveform network, and what it is shown."""
