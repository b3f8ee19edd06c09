"""The jump process at one size: its coordinates, rates, start, and the counters that a question adds."""
