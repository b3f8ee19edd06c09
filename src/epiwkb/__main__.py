"""`python -m epiwkb`."""

from epiwkb.cli.app import main

main()
