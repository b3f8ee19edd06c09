"""The size of a fit. It loads nothing heavy, since a study's plan reads it."""

CHAINS = 4
EFFECTIVE = 200
"""Draws, in each chain. With 800 in all, an end of a 95% interval is good to a fortieth of its width."""
EVENTS = 2.4e11
"""For all the chains, unless they are given others: about four minutes on two cores."""
