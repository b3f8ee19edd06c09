"""WKB from optimal paths, in any number of coordinates. See docs/methods/paths.md."""
