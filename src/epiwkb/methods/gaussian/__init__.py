"""The Gaussian (linear-noise) approximation. See docs/methods/gaussian.md."""
