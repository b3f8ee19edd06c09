"""Any method's answer, averaged over uncertain parameters. `solve.py` is the way in."""
