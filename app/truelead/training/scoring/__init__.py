"""Measuring the product on `test` rows."""
