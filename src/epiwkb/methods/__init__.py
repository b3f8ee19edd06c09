"""A folder for each method. `table.py` lists them, and `core/interface.py` says what one provides."""
