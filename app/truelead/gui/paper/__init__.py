"""ECG paper: what goes where, painting it, and the widget that shows it."""
