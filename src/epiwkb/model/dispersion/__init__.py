"""What dispersion needs of a system: its mean offspring, and from that the number of classes and their error."""
