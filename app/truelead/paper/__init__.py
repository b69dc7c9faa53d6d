"""ECG paper on any surface: screen, PDF, picture or printer. No widgets."""
