"""Expected leads: each lead as the others predict it, to be drawn over the measured one."""
