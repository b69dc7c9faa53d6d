"""From the scores of every wiring to one answer."""
