"""A one-node SLURM. Start it only in private mount, network and process namespaces, which end with the test."""

import os
import socket
import subprocess
import time

PROGRAMS = ("munged", "slurmctld", "slurmd", "sbatch", "squeue", "scancel", "sinfo", "ip")
SEARCH_PATH = f"{os.environ['PATH']}:/usr/sbin:/sbin"
# A real limit on submitted jobs needs an accounting database. This refuses as one of a single job would.
# slurm.jobs may lag by a second, so the queue also starts full, for more attempts than a job has retries.
QUEUE_LIMIT = """
attempts = 0
function slurm_job_submit(job, partitions, user)
  if job.partition ~= "site" then return slurm.SUCCESS end
  attempts = attempts + 1
  local is_full = attempts <= 2
  for _, other in pairs(slurm.jobs) do
    is_full = is_full or other.job_state % 256 <= 1
  end
  if is_full then
    slurm.log_info("queue limit reached")
    slurm.log_user("QOSMaxSubmitJobPerUserLimit")
    return slurm.ERROR
  end
  return slurm.SUCCESS
end
function slurm_job_modify() return slurm.SUCCESS end
"""


def slurm(*command):
    return subprocess.run(command, capture_output=True, text=True).stdout.strip()


def wait_for(condition, what):
    deadline = time.monotonic() + 180
    while not (found := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.1)
    return found


def start_cluster(folder):
    assert os.getpid() == 1, "not in a private process namespace"
    for name in [name for name in os.environ if name.startswith(("SLURM", "SBATCH", "SQUEUE", "SCANCEL"))]:
        del os.environ[name]
    os.environ["PATH"] = SEARCH_PATH
    subprocess.run(["ip", "link", "set", "lo", "up"], check=True)
    # glibc resolves no IPv4 address on a host whose only one is 127.0.0.1.
    subprocess.run(["ip", "address", "add", "127.0.0.2/8", "dev", "lo"], check=True)
    # Hides any real configuration: the plugin's jobs look nowhere else.
    subprocess.run(["mount", "-t", "tmpfs", "tmpfs", "/etc/slurm"], check=True)
    folder.mkdir()
    host, munge = socket.gethostname().partition(".")[0], "/etc/slurm/munge.socket"
    settings = {
        "ClusterName": "test",
        "SlurmctldHost": f"{host}(127.0.0.1)",
        "CommunicationParameters": "NoCtldInAddrAny,NoInAddrAny",
        "SlurmUser": "root",
        "AuthInfo": f"socket={munge}",
        "StateSaveLocation": folder,
        "SlurmdSpoolDir": folder,
        "SlurmctldPidFile": folder / "controller.pid",
        "SlurmdPidFile": folder / "node.pid",
        "SlurmdParameters": "config_overrides",
        "SchedulerParameters": "batch_sched_delay=0,sched_interval=1",
        "ProctrackType": "proctrack/linuxproc",
        "TaskPlugin": "task/none",
        "MpiDefault": "none",
        "SelectType": "select/cons_tres",
        "SelectTypeParameters": "CR_CPU_Memory",
        "MinJobAge": 600,
        "JobSubmitPlugins": "lua",
        "NodeName": f"{host} NodeAddr=127.0.0.1 CPUs=2 RealMemory=16000",
        "PartitionName": "main Nodes=ALL Default=YES MaxTime=INFINITE State=UP",
    }
    with open("/etc/slurm/job_submit.lua", "x") as file:
        file.write(QUEUE_LIMIT)
    with open("/etc/slurm/slurm.conf", "x") as file:
        file.writelines(f"{name}={value}\n" for name, value in settings.items())
        file.write("PartitionName=site Nodes=ALL MaxTime=INFINITE State=UP\n")
    key = folder / "munge.key"
    key.touch(0o600)
    key.write_bytes(os.urandom(128))
    files = [f"--{kind}-file={folder / f'munge.{kind}'}" for kind in ("key", "pid", "seed")]
    with (folder / "daemons.log").open("w") as log:
        subprocess.Popen(["munged", "-F", "-f", f"--socket={munge}", *files], stdout=log, stderr=log)
        wait_for(lambda: os.path.exists(munge), "munged")
        for daemon in ("slurmctld", "slurmd"):
            subprocess.Popen([daemon, "-D"], stdout=log, stderr=log)
    wait_for(lambda: slurm("sinfo", "-h", "-o", "%T") == "idle", "the node")
