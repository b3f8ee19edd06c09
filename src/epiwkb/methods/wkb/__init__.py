"""The WKB approximation with its prefactor."""
