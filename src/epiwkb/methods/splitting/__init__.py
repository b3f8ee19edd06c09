"""Rare-event sampling by weighted ensembles. See docs/methods/splitting.md."""
