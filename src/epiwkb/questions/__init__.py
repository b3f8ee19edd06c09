"""Each question is declared once, in the module of its name, and listed in `table.py`.

See docs/methods/architecture.md.
"""
