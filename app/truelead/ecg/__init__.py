"""Leads, recordings, and the algebra of cable placements."""
