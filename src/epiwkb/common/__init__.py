"""What every layer uses, and that knows nothing of models: array types, threads, units and the process."""
