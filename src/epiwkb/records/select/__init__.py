"""The second step: choose a table's rows and columns, and read its counts."""
