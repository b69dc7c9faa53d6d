"""The body with its electrodes."""
