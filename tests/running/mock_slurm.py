"""Stand-ins for SLURM's commands, for the real plugin to talk to. A job runs here, or is refused, as files say."""

import os
import shlex
import sys

# `refusal` holds sbatch's answer once `room` jobs have been accepted. With `hold`, accepted jobs never start.
_SBATCH = """
import os, pathlib, subprocess, sys
state = pathlib.Path(os.environ["MOCK_SLURM"])
try:  # before the call is noted, since a test may lift the refusal as soon as it sees the call
    refusal = (state / "refusal").read_text()
except FileNotFoundError:
    refusal = None
with (state / "sbatch-calls").open("a") as calls:
    print(" ".join(word for word in sys.argv[1:] if not word.startswith("--wrap")), file=calls)
number = len(list(state.glob("job-*"))) + 1
if refusal and number > int((state / "room").read_text()):
    sys.exit(refusal)
job = state / f"job-{number}"
job.write_text("PENDING")
if not (state / "hold").exists():
    command = next(word for word in sys.argv if word.startswith("--wrap=")).removeprefix("--wrap=")
    script = f"({command}) && echo COMPLETED >{job} || echo FAILED >{job}"
    quiet = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.DEVNULL)
    subprocess.Popen(script, shell=True, env=os.environ | {"SLURM_JOB_ID": str(number)}, **quiet)
print(number)
"""
# By number, or by the run's name. Only the name reaches a job while Snakemake is looking up its state.
_SCANCEL = """
echo "$@" >>"$MOCK_SLURM/scancel-calls"
for word; do
  numbers=$word
  case $word in
    --name=*) grep -qF -- "--job-name ${word#--name=} " "$MOCK_SLURM/sbatch-calls" && numbers='*' ;;
  esac
  for job in "$MOCK_SLURM"/job-$numbers; do
    grep -qs PENDING "$job" && echo CANCELLED >"$job"
  done
done
exit 0
"""
# Jobs that were sent to another cluster show only with --clusters, which also brings a heading.
_SQUEUE = """
echo "$@" >>"$MOCK_SLURM/squeue-calls"
case "$*" in
  *--clusters=*) echo "CLUSTER: far" ;;
  *) grep -qF -- --clusters "$MOCK_SLURM/sbatch-calls" && exit 0 ;;
esac
for job in "$MOCK_SLURM"/job-*; do [ -f "$job" ] && echo "${job##*-}|$(cat "$job")"; done
exit 0
"""
_SCRIPTS = {
    "sbatch": f'exec {shlex.quote(sys.executable)} -c {shlex.quote(_SBATCH)} "$@"',
    "squeue": _SQUEUE,
    "scancel": _SCANCEL,
    "srun": 'while case $1 in -*) true ;; *) false ;; esac; do shift; done; exec "$@"',
    "sinfo": "echo 'main*'",
    "scontrol": "echo 'MinJobAge = 600 sec'",
    "sacct": "exit 0",
}
ARGUMENTS = ["--slurm", "--slurm-status-command", "squeue", "--slurm-no-account"]
ARGUMENTS += ["--slurm-init-seconds-before-status-checks", 1, "--seconds-between-status-checks", 1]


class MockSlurm:
    def __init__(self, folder):
        self.folder = folder
        folder.mkdir()
        for name, script in _SCRIPTS.items():
            (folder / name).write_text(f"#!/bin/sh\n{script}\n")
            (folder / name).chmod(0o755)
            (folder / f"{name}-calls").touch()
        self.environment = os.environ | {"PATH": f"{folder}:{os.environ['PATH']}", "MOCK_SLURM": str(folder)}

    def refuse(self, words, after=0):
        (self.folder / "room").write_text(str(after))
        (self.folder / "refusal").write_text(words)

    def accept(self):
        (self.folder / "refusal").unlink()

    def hold(self):
        (self.folder / "hold").touch()

    def calls(self, command="sbatch"):
        return (self.folder / f"{command}-calls").read_text().splitlines()

    def states(self):
        return [path.read_text().strip() for path in sorted(self.folder.glob("job-*"))]
