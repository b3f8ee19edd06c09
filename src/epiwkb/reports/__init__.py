"""An answer in words: a sentence or two that can be forwarded, and then a few rows."""
