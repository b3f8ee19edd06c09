"""Import what jobs need, then run each client's script in a fork. No job can change what the next one starts from.

    server ── fork ──> watcher ── fork ──> job

The watcher tells the client how the job ended, and kills the job if the client goes first.
"""

import gc
import importlib
import json
import multiprocessing
import os
import pkgutil
import runpy
import select
import signal
import socket
import socketserver
import sys
from multiprocessing.connection import wait
from pathlib import Path

from epiwkb.common import memory
from epiwkb.study.warm.client import ADDRESS, READY

_PACKAGES = ("epiwkb.methods", "epiwkb.questions", "epiwkb.plots")
"""With every module under them."""
_MODULES = ("epiwkb.study.job", "matplotlib.backends.backend_agg", "matplotlib.backends.backend_pdf")
_SIGNALLED = 128
"""A shell's status for a process that a signal ended is this, plus the signal's number."""
_ENDING = (signal.SIGTERM,) if signal.getsignal(signal.SIGHUP) == signal.SIG_IGN else (signal.SIGTERM, signal.SIGHUP)
"""Signals after which the server clears up. Under `nohup`, a hang-up is none."""


class _Server(socketserver.ForkingMixIn, socketserver.UnixStreamServer):
    block_on_close = False
    max_children = request_queue_size = 4096  # Snakemake decides how many run at once.


class _Watcher(socketserver.StreamRequestHandler):
    server: _Server

    def handle(self) -> None:
        for number in _ENDING:
            signal.signal(number, signal.SIG_DFL)
        self.server.socket.close()  # Or a client could wait on it after the server has gone.
        self.wfile.write(READY)
        _, outputs, _, _ = socket.recv_fds(self.connection, bufsize=1, maxfds=2)
        request = json.loads(self.rfile.readline())
        job = multiprocessing.get_context("fork").Process(target=_run, args=(outputs,), kwargs=request)
        job.start()
        if job.sentinel not in wait([job.sentinel, self.connection]):
            job.kill()
        job.join()
        status = job.exitcode or 0
        self.wfile.write(b"%d\n" % (status if status >= 0 else _SIGNALLED - status))


def _run(outputs: list[int], command: list[str], folder: str, environment: dict[str, str]) -> None:
    """Take the client's place, and run its script as Python would."""
    memory.note_inherited()
    for number, output in enumerate(outputs, start=1):
        os.dup2(output, number)
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    sys.argv = command
    sys.path.insert(0, str(Path(command[0]).resolve().parent))
    runpy.run_path(command[0], run_name="__main__")


def _import_libraries() -> None:
    gc.disable()
    for package in map(importlib.import_module, _PACKAGES):
        for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            importlib.import_module(module.name)
    for name in _MODULES:
        importlib.import_module(name)
    from epiwkb.numerics.numba_internals import import_the_compiler

    import_the_compiler()
    gc.freeze()  # A collection in a job would touch every object, and so copy the memory that is shared.
    gc.enable()


def main(address: Path) -> None:
    """Serve until the input closes. Until the socket is there, clients run their scripts themselves."""
    for number in _ENDING:
        signal.signal(number, lambda number, _: sys.exit(_SIGNALLED + number))
    try:
        _import_libraries()
        with _Server(str(address), _Watcher) as server:
            while sys.stdin not in select.select([sys.stdin, server], [], [])[0]:
                server.handle_request()
                server.service_actions()  # Collects the watchers that have ended.
    finally:
        address.unlink(missing_ok=True)
        address.parent.rmdir()


if __name__ == "__main__":
    main(Path(os.environ[ADDRESS]))
