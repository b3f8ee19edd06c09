"""Reaction networks: reading them, reducing them, and their deterministic skeleton."""
