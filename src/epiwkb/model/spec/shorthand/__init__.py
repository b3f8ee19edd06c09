"""Write out a model's groups, stages and dispersion as plain species and reactions. See docs/methods/shorthand.md."""
