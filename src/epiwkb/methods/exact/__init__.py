"""The master equation, solved to a tolerance."""
