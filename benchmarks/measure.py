"""Clocks, and commands that are timed in turns."""

import json
import os
import shutil
import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from typing import Any

GB = 1e9
CHECKOUT = Path(__file__).parent.parent
# A child's peak memory starts from its parent's, so a small process stands in between.
_METER = """
import os, sys, time
started = time.perf_counter()
_, status, usage = os.wait4(os.posix_spawn(sys.argv[1], sys.argv[1:], os.environ), 0)
print("", time.perf_counter() - started, usage.ru_maxrss)
sys.exit(bool(status))
"""


def evenly(start: float, stop: float, count: int) -> dict[str, float]:
    """A range of the config."""
    return {"start": start, "stop": stop, "num": count}


def disk_bytes(folder: Path) -> int:
    """The size of all files in a folder."""
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file())


def file_count(folder: Path) -> int:
    """The number of files in a folder, with Snakemake's own."""
    return sum(path.is_file() for path in folder.rglob("*"))


def times_in_turn(*functions: Callable[[], Any], turns: int = 7) -> list[list[float]]:
    """The seconds of each function at each turn. They take turns, so that a busy moment hits them alike."""
    times: list[list[float]] = [[] for _ in functions]
    for _ in range(turns):
        for function, of_function in zip(functions, times, strict=True):
            started = time.perf_counter()
            function()
            of_function.append(time.perf_counter() - started)
    return times


@dataclass(frozen=True)
class Process:
    """A finished command."""

    seconds: float
    peak_bytes: int  # of its largest process
    output: str


@dataclass(frozen=True)
class Turns:
    """One command, run several times."""

    seconds: list[float]
    peak_bytes: float  # the median


def in_turn(*commands: Callable[[], Process], turns: int = 3) -> list[Turns]:
    """Run each command several times. They take turns, so that a busy moment hits them alike."""
    runs: list[list[Process]] = [[] for _ in commands]
    for _ in range(turns):
        for command, of_command in zip(commands, runs, strict=True):
            of_command.append(command())
    return [Turns([run.seconds for run in each], median(run.peak_bytes for run in each)) for each in runs]


def python(folder: Path, *arguments: object, variables: Mapping[str, str] | None = None) -> Process:
    """Run this interpreter in `folder`, with some more environment `variables`."""
    os.sync()  # or this command would wait for the last one's writes
    environment = os.environ | {"PYTHONPATH": str(CHECKOUT), **(variables or {})}
    command = [sys.executable, "-S", "-c", _METER, sys.executable, *map(str, arguments)]
    finished = subprocess.run(
        command, cwd=folder, env=environment, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    )
    if finished.returncode:
        raise RuntimeError(f"{arguments} failed:\n{finished.stdout[-3000:]}")
    seconds, peak = finished.stdout.split()[-2:]
    return Process(float(seconds), int(peak) * (1 if sys.platform == "darwin" else 1024), finished.stdout)


def empty(folder: Path) -> Path:
    """`folder`, without what an earlier turn has left there."""
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    return folder


def write_config(folder: Path, config: dict[str, Any]) -> None:
    """With no scaling and no report unless `config` has them."""
    folder.mkdir(exist_ok=True)
    (folder / "config.yaml").write_text(json.dumps({"scaling": False, "report": False} | config))


def run_study(
    folder: Path, config: dict[str, Any], *targets: str, variables: Mapping[str, str] | None = None
) -> Process:
    """`pqcore run` on two cores."""
    write_config(folder, config)
    return python(folder, "-m", "pqcore", "run", *targets, "--cores", 2, variables=variables)


def new_study(folder: Path, config: dict[str, Any], *targets: str) -> Callable[[], Process]:
    """A command that runs a study from nothing. Its last results stay in `folder`."""
    return lambda: run_study(empty(folder), config, *targets)
