"""From a printed page to a Recording: its marks, then its traces, their names, scale and times."""
