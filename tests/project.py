"""A folder in which real `pqcore` and `snakemake` processes run."""

import os
import re
import shutil
import signal
import subprocess
import sys
import time
from contextlib import chdir
from functools import partial
from pathlib import Path

import netCDF4
import psutil
import pytest
import xarray as xr
import yaml

import pqcore
from pqcore.running.requests import plan_from
from pqcore.store.disk import sha256
from pqcore.store.format.records import file_entry, read_sealed, write_sealed
from tests.warm import warm_command

CHECKOUT = Path(__file__).parent.parent
PATIENCE = 600  # seconds
SMALL = {"sizes": [12], "couplings": ["critical", 0.8, 1.2], "scaling": False, "report": False}
EVERY_STEP = SMALL | {
    "sizes": [9, 20],
    "propagators": [{"T0": 12, "M0": -2}, {"T0": 3, "M0": 1}],
    "relaxation": {"T": 8, "M0": 6, "cycles": [0, 3, 200]},
    "stopping": {"thresholds": [1, 4, 30]},
    "finite_rate": {"updates": [0, 5], "initial_coupling": 0.5},
    "recycling": {"T": 7, "blocks": [1, 3], "oldest_first": True, "cycles": 30},
    "trajectories": {"count": 2000, "seed": 7, "T": 6, "cycles": 40},
    "scaling": {"sizes": [9, 20, 64, 128], "fit_window": [9, 64]},
    "fits": {"power_law": ["susceptibility"], "crossings": ["binder"], "collapse": ["binder"], "maxima": ["binder"]},
    "report": True,
}
_BEYOND = {key: value for key, value in EVERY_STEP.items() if key != "scaling"} | {"sizes": [9, 100], "couplings": 1.2}
# Every step that each kind of model can have. The larger size is so large that the direct sums see a sample only.
MODELS = {
    "field": _BEYOND | {"couplings": [-2, 1.2], "parameters": {"h": [0, 0.02]}, "scaling": False, "report": False},
    "energy": _BEYOND
    | {"model": {"energy": "models.py:three_spin"}, "couplings": [1.2, 2.1], "parameters": {"h": [0.02, 0.1]}},
    "mean_spin": _BEYOND | {"model": {"mean_spin": "models.py:restless"}, "finite_rate": False, "recycling": False},
    "protocol": _BEYOND
    | {"model": {"energy": "models.py:fitful"}, "finite_rate": {"updates": [0, 5]}, "recycling": False},
}

# Curie-Weiss shifted by `offset`, so that the fits must follow a parameter. The observable is fitted too.
FITTED = {
    "model": {"energy": "models.py:shifted"},
    "parameters": {"offset": [0, 0.01]},
    "sizes": {"powers_of_two": [7, 14]},
    "couplings": [{"start": 0.96, "stop": 1.06, "num": 21}],
    "variables": "scalars",
    "stages": "final",
    "observables": "models.py:width",
    "fits": {"power_law": ["width"], "crossings": ["binder"], "collapse": ["susceptibility", "final_peak"]},
}

# j_c is 1 + offset, so the last value has no peak in the range.
SEARCHED = {
    "model": {"energy": "models.py:shifted"},
    "parameters": {"offset": [0, 0.25, 2]},
    "critical": {"between": [0.5, 2]},
    "sizes": [12, 64],
    "couplings": ["critical", 1.2],
    "stages": 3,
    "scaling": {"sizes": {"powers_of_two": [5, 13]}},
    "observables": "observables.py:from_j_crit",
}

# Curie-Weiss against the field, at two couplings. At j = 1, mean_M is N0^(3/4) f(h N0^(3/4)).
ALONG_H = {
    "sizes": [256, 512, 1024, 2048],
    "couplings": [0.5, 1],
    "parameters": {"h": {"start": -0.01, "stop": 0.01, "num": 41}},
    "variables": "scalars",
    "scaling": False,
    "report": {"j": 1},
    "fits": {
        "along": "h",
        "power_law": "susceptibility",
        "crossings": "mean_M",
        "collapse": "mean_M",
        "maxima": "susceptibility",
        "fixed": {"h_c": 0},
    },
}

# Nine sizes by three couplings, with an observable of each shape.
OBSERVED = SMALL | {
    "sizes": {"powers_of_two": [2, 10]},
    "couplings": [0.8, 1.0, 3.0],
    "stages": 11,
    "variables": ["P"],
    "observables": [f"observables.py:{name}" for name in ("gap", "renyi", "final_renyi", "current", "wings")],
    "report": True,
}


def unavailable(reason):
    """Skip, unless CI has installed what the test needs."""
    (pytest.fail if os.environ.get("PQCORE_NO_SKIPS") else pytest.skip)(reason)


def is_over(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def assert_all_end(processes):
    deadline = time.monotonic() + 30
    while left := [process for process in processes if not is_over(process)]:
        assert time.monotonic() < deadline, left
        time.sleep(0.02)


def wait_until(condition, process):
    deadline = time.monotonic() + PATIENCE
    while not condition() and process.poll() is None:
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.002)


def ignore_sigint():
    """As a shell does for a background job."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)


class Process(subprocess.Popen):
    """No wait for it is endless. One that runs out kills its process group."""

    def _within(self, wait, timeout):
        try:
            return wait(timeout=PATIENCE if timeout is None else timeout)
        except subprocess.TimeoutExpired:
            os.killpg(self.pid, signal.SIGKILL)
            raise

    def wait(self, timeout=None):
        return self._within(super().wait, timeout)

    def communicate(self, input=None, timeout=None):
        return self._within(partial(super().communicate, input), timeout)


class Project:
    def __init__(self, folder, config=None):
        self.folder = Path(folder)
        self.folder.mkdir(parents=True, exist_ok=True)
        if config is not None:
            self.write_config(config)

    @property
    def config(self):
        return yaml.safe_load((self.folder / "config.yaml").read_text())

    @property
    def results(self):
        return self.folder / self.config.get("results", "results")

    def write_config(self, config):
        (self.folder / "config.yaml").write_text(yaml.safe_dump(config))
        for name in ("models.py", "observables.py"):
            if name in str(config) and not (self.folder / name).exists():
                shutil.copy(CHECKOUT / "tests" / name, self.folder)

    def change(self, **settings):
        self.write_config(self.config | settings)

    def copy_to(self, folder):
        shutil.copytree(self.folder, folder, symlinks=True)
        return Project(folder)

    def _process(self, command, **options):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        return Process(list(map(str, command)), cwd=self.folder, start_new_session=True, **pipes | options)

    def start(self, *arguments, module="pqcore", **options):
        """A new Python process, as a user would start it."""
        return self._process([sys.executable, "-m", module, *arguments], **options)

    def pqcore(self, *arguments, status=0, module="pqcore", cold=False, **options):
        """What a command prints. It starts warm, unless it has `options` that only a new process would notice."""
        if cold or options:
            process = self.start(*arguments, module=module, **options)
        else:
            command, environment = warm_command(module)
            process = self._process([*command, *arguments], env=environment)
        output = process.communicate()[0]
        assert process.returncode == status, output
        assert "Traceback" not in output, output
        return output

    def snakemake(self, *arguments, **options):
        snakefile = ["--snakefile", CHECKOUT / "Snakefile", "--cores", 2]
        return self.pqcore(*snakefile, *arguments, module="snakemake", **options)

    def run(self, *arguments, **options):
        """What the run made: the paths of tables and the names of products."""
        return self.made_by(self.pqcore, "run", "--cores", 2, *arguments, **options)

    def plan(self):
        with chdir(self.folder):
            return plan_from(None, [])

    def to_remake(self):
        """What a run would make, by its plan alone: the paths of tables and the names of products."""
        plan = self.plan()
        return {table.path for table in plan.pending} | (plan.stale - {"archive"})  # which only its target makes

    def logs(self):
        return {path: path.read_text() for path in self.results.glob("logs/**/[!.]*.log")}

    def made_by(self, command, *arguments, **options):
        for path in self.logs():
            path.unlink()
        self.output = command(*arguments, **options)
        return set(re.findall(r"^Made (\S+)$", "".join(self.logs().values()), re.MULTILINE))

    def tables(self, step="*"):
        """The identity of each table, which changes if it is written again."""
        paths = sorted(self.results.glob(f"tables/{step}/*/*.nc"))
        return {path.relative_to(self.results).as_posix(): (path.stat().st_ino, sha256(path)) for path in paths}

    def table(self, step):
        return self.results / list(self.tables(step))[-1]

    def snapshot(self):
        return {path: (path.stat().st_mtime_ns, sha256(path)) for path in self.results.rglob("*") if path.is_file()}

    def open(self):
        return pqcore.open_study(self.results)

    def points_in(self, made):
        """The points (N0, j) in the tables among `made`, by step."""
        points = {}
        for name in made:
            if name.startswith("tables/"):
                with xr.open_dataset(self.results / name) as table:
                    found = {(table.N0.item(), j) for j in table.j.values.tolist()}
                points.setdefault(name.split("/")[1], set()).update(found)
        return points

    def falsify(self, table, variable, change):
        """Alter values as a wrong computation would: the checksum agrees with them."""
        with netCDF4.Dataset(table, "a") as file:
            file.set_auto_mask(False)
            file[variable][...] = change(file[variable][...])
        record = read_sealed(table.with_suffix(".json"))
        write_sealed(table.with_suffix(".json"), record | {"files": dict.fromkeys(record["files"], file_entry(table))})


def as_keys(line):
    """The couplings of one line as text: its critical ids, and then its numbers."""
    return [*line.critical_ids, *map(repr, line.typed_couplings)]


def keys_of(points):
    """Each line of some points, as its size and parameters, with the keys of its couplings."""
    return {(line.N0, *line.point(0).parameters.values()): tuple(as_keys(line)) for line in points.lines()}


def write(project, files):
    """Write texts into a project's folder, each under its relative path."""
    for name, text in files.items():
        (project.folder / name).parent.mkdir(parents=True, exist_ok=True)
        (project.folder / name).write_text(text)


def make_unconfirmed(path):
    """Turn the record of an observable into what the migration gives for one that has no `inputs`."""
    record = read_sealed(path)
    unconfirmed = {name: inputs["revision"] for name, inputs in record["inputs"].items()} or record["unconfirmed"]
    kept = {key: value for key, value in record.items() if key not in ("also_saw", "ignores_stages")}
    write_sealed(path, kept | {"inputs": {}, "unconfirmed": unconfirmed})


def flip_bit(path, position=None):
    """Like bit rot, this leaves the size and the time of the file as they were."""
    before, data = path.stat(), bytearray(path.read_bytes())
    data[len(data) // 2 if position is None else position] ^= 4
    path.write_bytes(data)
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


def in_private_namespaces(function, folder, *namespaces):
    """Call function(folder) in a process whose mounts, and any other `namespaces`, end with it."""
    unshare = ["unshare", "--mount", *namespaces, *(["--map-root-user"] if os.geteuid() else [])]
    if not shutil.which("unshare") or subprocess.run([*unshare, "true"], capture_output=True).returncode:
        unavailable("this machine does not allow private namespaces")
    code = f"import pathlib, sys, {function.__module__} as test; test.{function.__name__}(pathlib.Path(sys.argv[1]))"
    return subprocess.run(
        [*unshare, sys.executable, "-c", code, folder], cwd=CHECKOUT, capture_output=True, text=True, timeout=600
    )
