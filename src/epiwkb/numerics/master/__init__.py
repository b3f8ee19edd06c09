"""The master equation as matrices, for the methods that solve all or part of it."""
