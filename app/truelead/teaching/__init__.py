"""Synthetic examples, lessons and the quiz."""
