"""Measurements of speed and memory. See docs/reference/performance.md."""
