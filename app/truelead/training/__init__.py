"""Fits and scores the models. The application never imports it."""
