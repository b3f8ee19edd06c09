"""What every method shares: its interface, the registry, dispatch, `auto`, and the stated errors."""
