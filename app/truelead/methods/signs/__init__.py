"""Bedside signs, and fixed rules over them."""
