"""Clocks, and the rows that a benchmark reports."""

import json
import math
import os
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

GB = 1e9
# A child's peak memory starts from its parent's, so a small process stands in between.
_METER = """
import os, sys, time
started = time.perf_counter()
_, status, usage = os.wait4(os.posix_spawn(sys.argv[1], sys.argv[1:], os.environ), 0)
print("", time.perf_counter() - started, usage.ru_maxrss)
sys.exit(bool(status))
"""


@dataclass(frozen=True)
class Row:
    """One figure and its target."""

    work: str
    figure: float
    sides: str
    at_least: float = -math.inf
    at_most: float = math.inf

    @property
    def met(self) -> bool:
        """Whether the figure is within its target."""
        return self.at_least <= self.figure <= self.at_most

    def markdown(self) -> str:
        """A row of the table in docs/performance.md."""
        target = f"≥ {self.at_least:g}" if self.at_least > -math.inf else f"≤ {self.at_most:g}"
        if math.isinf(self.at_least) and math.isinf(self.at_most):
            target = "none"
        figure = f"{self.figure:.3g}" if self.figure < 999 else f"{self.figure:,.0f}"
        return f"| {self.work} | {target} | {figure if self.met else f'**{figure}, missed**'} | {self.sides} |"


def best_times(*functions: Callable[[], Any], repeats: int = 7) -> list[float]:
    """The shortest time of each function. They take turns, so that a busy moment hits them alike."""
    best = [math.inf] * len(functions)
    for _ in range(repeats):
        for index, function in enumerate(functions):
            started = time.perf_counter()
            function()
            best[index] = min(best[index], time.perf_counter() - started)
    return best


@dataclass(frozen=True)
class Process:
    """A finished command."""

    seconds: float
    peak_bytes: int  # of its largest process
    output: str


def python(folder: Path, *arguments: object) -> Process:
    """Run this interpreter in `folder`."""
    os.sync()  # or this command would wait for the last one's writes
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parent.parent)}
    command = [sys.executable, "-S", "-c", _METER, sys.executable, *map(str, arguments)]
    finished = subprocess.run(
        command, cwd=folder, env=environment, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    )
    if finished.returncode:
        raise RuntimeError(f"{arguments} failed:\n{finished.stdout[-3000:]}")
    seconds, peak = finished.stdout.split()[-2:]
    return Process(float(seconds), int(peak) * (1 if sys.platform == "darwin" else 1024), finished.stdout)


def write_config(folder: Path, config: dict[str, Any]) -> None:
    """With no scaling and no report unless `config` has them."""
    folder.mkdir(exist_ok=True)
    (folder / "config.yaml").write_text(json.dumps({"scaling": False, "report": False} | config))


def run_study(folder: Path, config: dict[str, Any], *arguments: object) -> Process:
    """`pqcore run` on two cores."""
    write_config(folder, config)
    return python(folder, "-m", "pqcore", "run", *arguments, "--cores", 2)
