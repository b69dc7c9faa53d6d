"""Comparison with an earlier ECG of the patient."""
