"""The reports that are yet to come."""
