"""Exact Gillespie simulation in SIMD lanes."""
