"""The site network: for each cable, which site is it on? It weighs every wiring at once."""
