"""The workstation, and everything else that draws."""
