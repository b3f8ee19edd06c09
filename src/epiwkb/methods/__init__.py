"""The registry of methods, and a folder for each. `table.py` lists them, and `interface.py` says what one provides."""
