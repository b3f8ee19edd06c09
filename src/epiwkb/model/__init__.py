"""Reaction networks: what a file says (`spec`), the `process` at one size, its `structure` and its `forcing`."""
