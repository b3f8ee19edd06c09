"""Gillespie's direct method on SIMD lanes, which simulation and splitting share. See docs/methods/stepper.md."""
