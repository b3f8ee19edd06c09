"""What a record sees of a model: its series, their noise, and the system that counts them."""
