"""Fitting the models on `train` rows."""
