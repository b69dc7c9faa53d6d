"""Displaced chest electrodes: Kania's measures and maps, and a caution that corrects nothing."""
