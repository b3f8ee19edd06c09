"""A real one-node Slurm on loopback, for as long as a test needs it."""

import os
import secrets
import shutil
import socket
import subprocess
import tempfile
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

# The job-step plugin drops SLURM_CONF, so the file has to be in Slurm's default place.
CONFIG = Path("/etc/slurm/slurm.conf")
TEMPLATE = """\
# Written by epiwkb's cluster test, which removes it. If the test was killed, delete it.
ClusterName=epiwkb
SlurmctldHost={host}(127.0.0.1)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthInfo=socket={folder}/munge.socket
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
JobAcctGatherType=jobacct_gather/none
AccountingStorageType=accounting_storage/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SchedulerParameters=batch_sched_delay=0
SlurmdParameters=config_overrides
MinJobAge=600
NodeName={host} NodeAddr=127.0.0.1 CPUs=2 RealMemory=5000
PartitionName=main Nodes={host} Default=YES MaxTime=INFINITE State=UP
"""


def obstacle():
    if CONFIG.exists() or "SLURM_CONF" in os.environ or Path("/run/slurm/conf").exists():
        return f"A Slurm is already configured here (see {CONFIG}), and this test will not touch it."
    if os.geteuid() != 0:
        return "The cluster test starts Slurm's daemons, so it must run as root."
    if not all(map(shutil.which, ("munged", "slurmctld", "slurmd", "sbatch"))):
        return "Install Slurm first: apt-get install slurmctld slurmd slurm-client munge"
    return None


@contextmanager
def one_node_slurm():
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="slurm")))
        folder.chmod(0o755)
        with CONFIG.open("x") as file:
            stack.callback(CONFIG.unlink)
            file.write(TEMPLATE.format(host=socket.gethostname().split(".")[0], folder=folder))
        (folder / "munge.key").touch(0o600)
        (folder / "munge.key").write_bytes(secrets.token_bytes(128))

        def start(*command):
            log = stack.enter_context((folder / f"{command[0]}.log").open("w"))
            daemon = stack.enter_context(subprocess.Popen(command, stdout=log, stderr=log))
            stack.callback(daemon.terminate)

        def wait_for(ready):
            deadline = time.monotonic() + 60
            while not ready():
                assert time.monotonic() < deadline, "\n".join(log.read_text() for log in folder.glob("*.log"))
                time.sleep(0.3)

        files = [f"--{name}-file={folder}/munge.{name}" for name in ("key", "pid", "seed")]
        start("munged", "--foreground", "--force", f"--socket={folder}/munge.socket", *files)
        wait_for((folder / "munge.socket").exists)
        start("slurmctld", "-D")
        start("slurmd", "-D")
        wait_for(lambda: ask("sinfo", "--noheader", "--format=%T") == "idle")
        try:
            yield
        finally:
            ask("scancel", "--partition=main")
            wait_for(lambda: not ask("squeue", "--noheader"))


def ask(*command):
    return subprocess.run(command, capture_output=True, text=True, check=False).stdout.strip()
