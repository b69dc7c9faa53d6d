"""The widget that shows ECG paper, and what it draws over the traces."""
