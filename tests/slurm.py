"""A real one-node Slurm, on loopback in a network namespace of its own."""

import os
import shutil
import socket
import subprocess
import tempfile
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest

SEARCH_PATH = f"{os.environ['PATH']}:/usr/sbin:/sbin"
TOOLS = ("slurmctld", "slurmd", "sbatch", "srun", "munged", "unshare", "nsenter", "ip")
SETTINGS = """\
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthInfo=socket={home}/munge.socket
StateSaveLocation={home}/state
SlurmdSpoolDir={home}/spool
SlurmctldPidFile={home}/slurmctld.pid
SlurmdPidFile={home}/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
MinJobAge=3600
NodeName={host} NodeAddr=127.0.0.1 CPUs=2 RealMemory=8000
PartitionName=debug Nodes=ALL Default=YES State=UP
"""


def wait_for(condition, what, seconds=120):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.2)
    return result


class Cluster:
    def __init__(self, namespace, environment):
        self.prefix, self.environment = ["nsenter", f"--net={namespace}"], environment

    def start(self, command, **options):
        return subprocess.Popen([*self.prefix, *command], env=self.environment, **options)

    def ask(self, *command):
        return self.start(command, stdout=subprocess.PIPE, text=True).communicate()[0]


@contextmanager
def running_slurm():
    if missing := [tool for tool in TOOLS if not shutil.which(tool, path=SEARCH_PATH)]:
        pytest.skip(f"a real Slurm needs {', '.join(missing)}")
    if os.geteuid() != 0:
        pytest.skip("a real Slurm needs root")
    if subprocess.run(["unshare", "--net", "true"], check=False).returncode:
        pytest.skip("a real Slurm needs a network namespace, which this machine refuses")

    with ExitStack() as stack:

        def keep(process):
            stack.enter_context(process)
            stack.callback(process.terminate)
            return process

        # A socket's path must be short, so this is not pytest's folder.
        home = Path(
            stack.enter_context(
                tempfile.TemporaryDirectory(prefix="slurm", ignore_cleanup_errors=True)
            )
        )
        for name in ("state", "spool", "bin"):
            (home / name).mkdir()
        settings = home / "slurm.conf"
        settings.write_text(SETTINGS.format(host=socket.gethostname().split(".")[0], home=home))
        (home / "munge.key").write_bytes(os.urandom(64))
        (home / "munge.key").chmod(0o600)
        # Snakemake's job-step plugin drops SLURM_CONF before it calls the real srun.
        wrapper = f'#!/bin/sh\nSLURM_CONF={settings} exec {shutil.which("srun")} "$@"\n'
        (home / "bin/srun").write_text(wrapper)
        (home / "bin/srun").chmod(0o755)
        environment = os.environ | {
            "SLURM_CONF": str(settings),
            "PATH": f"{home}/bin:{SEARCH_PATH}",
        }

        # Name look-up fails unless there is a second address.
        network = "ip link set lo up && ip address add 127.0.0.2/8 dev lo && echo up && exec cat"
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        holder = keep(
            subprocess.Popen(["unshare", "--net", "sh", "-c", network], env=environment, **pipes)
        )
        assert holder.stdout.readline() == b"up\n"
        cluster = Cluster(f"/proc/{holder.pid}/ns/net", environment)

        files = {"socket": "socket", "key-file": "key", "pid-file": "pid", "seed-file": "seed"}
        options = [f"--{option}={home}/munge.{ending}" for option, ending in files.items()]
        keep(cluster.start(["munged", "--foreground", "--force", *options]))
        wait_for((home / "munge.socket").exists, "munge")
        keep(cluster.start(["slurmctld", "-D", "-i"]))
        keep(cluster.start(["slurmd", "-D"]))
        wait_for(lambda: "idle" in cluster.ask("sinfo", "-h", "-o", "%T"), "an idle node")
        stack.callback(cluster.ask, "scancel", "--user=root")
        yield cluster
