"""A user's counts, as offices publish them. `reading.py` has the three steps: parse, select, make intervals."""
