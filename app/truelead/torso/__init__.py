"""Potentials anywhere on the chest: estimated from 12 leads, or interpolated from a measured map."""
