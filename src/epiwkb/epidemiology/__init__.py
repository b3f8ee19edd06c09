"""From distributions to what an epidemiologist asks: risk, outbreak frequency and fade-out."""
