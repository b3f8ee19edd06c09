"""How a process that runs epiwkb behaves: the command line, and each job of a study."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from epiwkb.errors import EpiwkbError, noted_warnings


@contextmanager
def program() -> Iterator[list[str]]:
    """End on an EpiwkbError with its message alone, and print the validity warnings, which it yields, once each."""
    # Collecting the objects that imports make, and again at exit, would take a fifth of a short run.
    gc.set_threshold(500_000)
    with noted_warnings() as notes:
        try:
            yield notes
        except EpiwkbError as error:
            sys.exit(f"Error: {error}")
        except MemoryError:
            sys.exit("Error: out of memory. Ask for less, or run it where there is more.")
        finally:
            for note in notes:
                print(f"Warning: {note}", file=sys.stderr)
            gc.freeze()
