"""The law of the hidden state given the record so far, and the chance of the record."""
