"""A job that starts warm behaves as a process of its own does."""

import os
import signal
import socket
import stat
import subprocess
import sys
import time
from pathlib import Path

import pytest

from epiwkb.study.warm.client import ADDRESS
from epiwkb.study.warm.starting import WARM_PYTHON

pytestmark = [pytest.mark.skipif(sys.platform != "linux", reason="It needs Linux."), pytest.mark.xdist_group("warm")]

WORKFLOW = f"""
import os
from epiwkb.study.warm.starting import start_server
start_server(jobs=100)
print(os.environ["{ADDRESS}"], flush=True)
input()
"""


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.fixture(scope="module")
def address():
    """The socket of a server. At the end its workflow is killed, and it must then clear up after itself."""
    with subprocess.Popen([sys.executable, "-c", WORKFLOW], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as workflow:
        try:
            path = Path(workflow.stdout.readline().decode().strip())
            wait_until(path.exists)
            yield path
        finally:
            workflow.kill()
    wait_until(lambda: not path.parent.exists())


@pytest.fixture
def start(tmp_path):
    def script(text, python, address):
        (tmp_path / "my job.py").write_text(f"import os, signal, sys, time\n{text}")
        return subprocess.Popen(
            [*python, tmp_path / "my job.py", "a b", '{"é": 1}'],
            cwd=tmp_path,
            env=os.environ | {ADDRESS: str(address), "COLOUR": "red"},
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )

    return script


def outcome(process):
    printed, complaints = process.communicate()
    return process.returncode, printed, complaints.splitlines()[-1:]


@pytest.mark.parametrize(
    "text",
    [
        "print(__name__, sys.argv, os.getcwd(), os.environ['COLOUR'], sys.path[0])",
        "print('so far'); sys.exit('Error: no such model.')",
        "sys.exit(3)",
        "raise ValueError('a fault')",
        "print('x' * 1_000_000)",
    ],
)
def test_it_ends_as_python_would(start, address, text):
    assert outcome(start(text, WARM_PYTHON, address)) == outcome(start(text, [sys.executable], address))


def test_it_is_warm_if_there_is_a_server_and_runs_without_one(start, address):
    text = "print('numba' in sys.modules); import numba"
    assert outcome(start(text, WARM_PYTHON, address)) == (0, "True\n", [])
    assert outcome(start(text, WARM_PYTHON, address.with_name("gone"))) == (0, "False\n", [])


def test_it_runs_by_itself_if_the_server_hangs_up(start, address):
    path = address.with_name("rude")
    with socket.socket(socket.AF_UNIX) as server:
        server.bind(str(path))
        server.listen()
        job = start("print('done')", WARM_PYTHON, path)
        server.accept()[0].close()
    path.unlink()
    assert outcome(job) == (0, "done\n", [])


def test_a_job_leaves_nothing_for_the_next(start, address):
    text = "print(hasattr(os, 'mark')); os.mark = 1"
    assert [outcome(start(text, WARM_PYTHON, address))[1] for _ in range(2)] == ["False\n"] * 2


def test_a_killed_job_has_the_shells_status(start, address):
    assert outcome(start("os.kill(os.getpid(), signal.SIGKILL)", WARM_PYTHON, address))[0] == 128 + signal.SIGKILL


def test_a_job_ends_with_its_client(start, address):
    with start("print(os.getpid(), flush=True); time.sleep(300)", WARM_PYTHON, address) as client:
        job = Path("/proc", client.stdout.readline().strip())
        assert job.exists()
        client.kill()
    wait_until(lambda: not job.exists())


def test_no_other_user_can_reach_the_server(address):
    assert stat.S_IMODE(address.parent.stat().st_mode) == 0o700


def test_a_jobs_memory_is_its_own(start, address):
    script = "from epiwkb.common import memory\nheld = b'x' * 10**8\nprint(memory.used())"
    used = start(script, WARM_PYTHON, address).communicate()[0]
    assert 95 < int(used.split()[0]) < 115
    assert "MB that the local jobs share" in used


@pytest.mark.slow
def test_a_terminated_server_clears_up(tmp_path):
    (address := tmp_path / "server" / "socket").parent.mkdir()
    command, environment = [sys.executable, "-m", "epiwkb.study.warm.server"], os.environ | {ADDRESS: str(address)}
    with subprocess.Popen(command, env=environment, stdin=subprocess.PIPE) as server:
        wait_until(address.exists)
        server.terminate()
        server.wait()
    assert not address.parent.exists()
