"""A real one-node Slurm cluster and a real Dask scheduler, on loopback in temporary folders."""

import getpass
import os
import secrets
import shutil
import socket
import subprocess
import sys
import tempfile
from contextlib import ExitStack, contextmanager
from pathlib import Path
from types import SimpleNamespace

import pytest
from study_kit import finished, fresh, study, wait_until  # noqa: F401

SLURM_CONF = """\
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser={user}
SlurmdUser={user}
AuthType=auth/munge
AuthInfo=socket={folder}/munge.socket
StateSaveLocation={folder}
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
DefMemPerCPU=1000
SchedulerParameters=batch_sched_delay=0
SlurmdParameters=config_overrides
MinJobAge=3600
NodeName={host} NodeAddr=127.0.0.1 CPUs=4 RealMemory=16000
PartitionName=main Nodes=ALL Default=YES State=UP
"""


def free_ports(count):
    with ExitStack() as stack:
        servers = [
            stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(count)
        ]
        return [server.getsockname()[1] for server in servers]


@contextmanager
def daemon(*command, **environment):
    with subprocess.Popen(list(map(str, command)), env=os.environ | environment) as process:
        try:
            yield process
        finally:
            process.terminate()
            try:
                process.wait(20)
            except subprocess.TimeoutExpired:
                process.kill()


def ask(*command):
    return subprocess.run(command, capture_output=True, text=True).stdout.strip()


@pytest.fixture(scope="session")
def slurm():
    path = f"{os.environ['PATH']}:/usr/sbin"
    programs = {name: shutil.which(name, path=path) for name in ("munged", "slurmctld", "slurmd")}
    if not all(programs.values()):
        pytest.fail("apt-get install slurmctld slurmd slurm-client munge")
    host = socket.gethostname().split(".")[0]
    if not socket.gethostbyname(host).startswith("127."):
        pytest.fail("Slurm would not listen on loopback only; run `make test-cluster` as root")

    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="slurm-")))
        folder.chmod(0o755)
        (folder / "spool").mkdir()
        (folder / "munge.key").touch(0o600)
        (folder / "munge.key").write_bytes(secrets.token_bytes(128))
        conf = SLURM_CONF.format(
            host=host, ports=free_ports(2), user=getpass.getuser(), folder=folder
        )
        (folder / "slurm.conf").write_text(conf)
        # Snakemake's executor drops SLURM_CONF from the environment before it calls srun.
        wrapper = f'#!/bin/sh\nSLURM_CONF={folder}/slurm.conf exec {shutil.which("srun")} "$@"\n'
        (folder / "srun").touch(0o755)
        (folder / "srun").write_text(wrapper)
        patch = stack.enter_context(pytest.MonkeyPatch.context())
        patch.setenv("SLURM_CONF", f"{folder}/slurm.conf")
        patch.setenv("PATH", str(folder), prepend=os.pathsep)

        files = [f"--{name}-file={folder}/munge.{name}" for name in ("key", "pid", "seed", "log")]
        munge = [programs["munged"], "--foreground", f"--socket={folder}/munge.socket", *files]
        stack.enter_context(daemon(*munge))
        wait_until((folder / "munge.socket").exists, 30)
        stack.enter_context(daemon(programs["slurmctld"], "-D"))
        stack.enter_context(daemon(programs["slurmd"], "-D"))
        wait_until(lambda: ask("sinfo", "--noheader", "--format=%t") == "idle", 60)
        yield ask
        ask("scancel", "--partition=main")
        wait_until(lambda: not ask("squeue", "--noheader"), 60)


@pytest.fixture
def dask_cluster(tmp_path):
    """`dask scheduler` with two `dask worker` processes."""
    from distributed import Client

    (port,) = free_ports(1)
    address = f"tcp://127.0.0.1:{port}"
    dask = [sys.executable, "-m", "dask"]
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    worker = [*dask, "worker", address, *local, "--nthreads", 1, "--no-nanny"]
    with ExitStack() as stack:
        stack.enter_context(daemon(*dask, "scheduler", "--port", port, *local))
        workers = [
            stack.enter_context(daemon(*worker, "--name", n, "--local-directory", tmp_path))
            for n in range(2)
        ]
        client = stack.enter_context(Client(address, timeout=60))
        client.wait_for_workers(2, timeout=60)
        yield SimpleNamespace(address=address, client=client, workers=workers)
