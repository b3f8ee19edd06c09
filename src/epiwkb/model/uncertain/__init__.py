"""Parameters that are not known: their ranges, a file of their draws, and the points that stand for both."""
