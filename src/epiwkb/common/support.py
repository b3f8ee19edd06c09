"""The systems that epiwkb runs on."""

import sys

from epiwkb.errors import EpiwkbError


def require_supported_system() -> None:
    """The workflow needs a POSIX shell and file locks, and the kernels are tested with no other ABI."""
    if sys.platform == "win32":
        raise EpiwkbError(
            "epiwkb runs on Linux and macOS, and not on Windows itself. Use WSL: run `wsl --install` in PowerShell, "
            "then install epiwkb inside the Linux that it opens."
        )
