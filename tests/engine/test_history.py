"""Whatever has happened to a study, a run that succeeds leaves the values of a fresh one.

Each seed plays every kind of event in its own order, on two new studies and on two old ones.
PQCORE_HISTORIES sets the number of seeds.
"""

import os
import random
import re
import shutil
import signal
import subprocess
from contextlib import suppress

import pytest
import xarray as xr

from pqcore.store.format.manifest import read_manifest
from pqcore.store.reading.observations import Observations
from pqcore.store.sharing.restore import restore_archive, unpacked
from tests.project import SMALL, Project, wait_until
from tests.store.test_format import FIXTURE_2, FIXTURE_2_FIELD

HISTORIES = int(os.environ.get("PQCORE_HISTORIES", 1))
MINE = """
import numpy as np
from helper import POWER

def moment(point):
    weighted = np.loadtxt("weight.txt") * (point.P * abs(point.M) ** POWER).sum("M")
    return weighted + point.binder + point.m_eq.max("M").fillna(0) + {offset}
"""
FROM_DATA = """
import numpy as np

def energy(N0, j, M, h):
    return -j * M**2 / (2 * N0) - (h + np.loadtxt("field.txt")) * M
"""
CHOICES = {
    "sizes": [[6], [6, 9], [9, 12]],
    "couplings": [["critical", 1.2], [0.8, 1.2], ["critical", 0.8, 1.2, 2.0]],
    "variables": ["all", ["P"], ["m_eq", "P", "rq_gap"], "scalars"],
    "stages": ["all", 3],
    "critical": ["curie", "published_fit"],
    "propagators": [[], [{"T0": 3, "M0": 1}]],
}
# Where a history starts: an archive of format 2 or nothing, and what it chooses from beyond CHOICES.
STARTS = {
    "new": (None, {"parameters": [False, {"h": [0, 0.1, 0.2]}]}),
    "data": (
        None,
        {"parameters": [{"h": [0, 0.1]}, {"h": [0.1, 0.2]}], "couplings": [[1], [0.5, 1], [1, 2]], "critical": None},
    ),
    "field": (FIXTURE_2_FIELD, {"parameters": [{"h": [0, 0.1, 0.2]}, {"h": [0.05, 0.1]}, {"h": [0, 0.2, 0.3, 0.4]}]}),
    "energy": (
        FIXTURE_2,
        {
            "parameters": [{"h": [0, 0.1]}, {"h": [0.1, 0.2, 0.3]}, {"h": [-0.1, 0, 0.2]}],
            "couplings": [[-1, 2.1, 4], [2.1], [0.5, 2.1, 3]],
            "critical": None,
        },
    ),
}
FALSIFIED = {
    "meq": ["q", "spin_chances", "m_eq"],
    "pq": ["binder", "P"],
    "rq": ["rq_gap"],
    "propagator": ["propagator"],
}


def assert_same_values(results, fresh):
    """To rounding, since a stored table may have come by another route than the fresh one."""
    with (
        xr.open_dataset(results, engine="pqcore") as study,
        xr.open_dataset(fresh, engine="pqcore") as expected,
    ):
        xr.testing.assert_allclose(study, expected, rtol=1e-11, atol=1e-14)
    assert {path.name for path in results.glob("*.nc")} == {path.name for path in fresh.glob("*.nc")}
    for name in {"summary.nc", "critical.nc"} & {path.name for path in fresh.glob("*.nc")}:
        xr.testing.assert_allclose(
            xr.load_dataset(results / name), xr.load_dataset(fresh / name), rtol=1e-11, atol=1e-14
        )
    checks = xr.load_dataset(results / "checks.nc")
    assert checks.failures.sum() == 0
    # The study's own j, since it keeps an archive's j_crit. The fresh one's last bit depends on this processor.
    assert checks.j.equals(study.j) and checks.N0.equals(study.N0)


class History:
    def __init__(self, folder, seed, start):
        self.folder, self.random, self.copies = folder, random.Random(seed), 0
        archive, further = STARTS[start]
        self.choices = {name: choices for name, choices in (CHOICES | further).items() if choices}
        config = SMALL | {name: choices[0] for name, choices in self.choices.items()}
        if start == "data":
            config["model"] = {"energy": "from_data.py:energy"}
        if archive:
            restore_archive(archive, folder / "study")
            config = Project(folder / "study").config
        self.project = Project(folder / "study", config | {"observables": "seen.py:moment"})
        self.write("seen.py", MINE.format(offset=0))
        self.write("helper.py", "POWER = 2")
        self.write("from_data.py", FROM_DATA)
        self.write("weight.txt", "1")
        self.write("field.txt", "0")
        self.project.run("archive")

    def write(self, name, text):
        (self.project.folder / name).write_text(text)

    def fresh(self, **changes):
        self.copies += 1
        other = Project(self.folder / f"fresh{self.copies}", self.project.config | changes)
        for path in [*self.project.folder.glob("*.py"), *self.project.folder.glob("*.txt")]:
            shutil.copy(path, other.folder)
        if (self.project.folder / "code").exists():
            shutil.copytree(self.project.folder / "code", other.folder / "code")
        other.run()
        return other

    def a_table(self, steps):
        manifest = read_manifest(self.project.results)
        tables = [each for each in manifest.tables if each.step in steps and (manifest.results / each.path).exists()]
        return self.random.choice(tables) if tables else None

    def edit_the_config(self):
        for name in dict.fromkeys(["parameters", *self.random.sample(list(self.choices), 2)]):
            others = [each for each in self.choices[name] if each != self.project.config[name]]
            self.project.change(**{name: self.random.choice(others)})

    def edit_the_code(self):
        self.write("seen.py", MINE.format(offset=self.random.random()))

    def edit_the_helper(self):
        self.write("helper.py", f"POWER = {self.random.uniform(1, 3)}")

    def edit_the_data(self):
        """Each file has few versions, so that an edit may undo another."""
        for name in ("weight.txt", "field.txt"):
            now = (self.project.folder / name).read_text()
            self.write(name, self.random.choice([text for text in ("0", "0.5", "1") if text != now]))

    def delete_a_table(self):
        if table := self.a_table([*FALSIFIED, "observables", "checks"]):
            (self.project.results / table.path).unlink()

    def delete_a_folder(self):
        shutil.rmtree(self.random.choice(sorted(self.project.results.glob("tables/*/*"))))

    def falsify_a_table(self):
        if table := self.a_table(FALSIFIED):
            held = Observations(read_manifest(self.project.results)).layout_of(table).variables
            for name in [name for name in FALSIFIED[table.step] if name in held][:1]:
                self.project.falsify(self.project.results / table.path, name, lambda values: values * 0.99)

    def observe_a_falsified_table(self):
        self.falsify_a_table()
        self.edit_the_code()
        self.project.run("observables")

    def interrupt_a_run(self):
        self.edit_the_config()
        for path in self.project.logs():
            path.unlink()
        process, jobs = self.project.start("run", stdout=subprocess.DEVNULL), self.random.randint(1, 6)
        wait_until(lambda: len(list(self.project.results.glob("logs/**/*.log"))) >= jobs, process)
        with suppress(ProcessLookupError):
            os.killpg(process.pid, self.random.choice([signal.SIGKILL, signal.SIGINT]))
        process.wait()

    def merge(self):
        settings = {name: self.random.choice(self.choices[name]) for name in ("sizes", "couplings", "parameters")}
        self.project.pqcore("merge", self.fresh(**settings).results, "--checksums-only")
        self.project.change(couplings=settings["couplings"], parameters=settings["parameters"])

    def prune(self):
        self.project.pqcore("prune", "--yes")

    def finish(self):
        """Run, and follow the advice of each failed check. Then compare with a fresh study."""
        targets = self.random.choice([[], ["archive"]])
        for _ in range(3):  # a second falsified table may take the place of the first
            process = self.project.start("run", *targets)
            output = process.communicate()[0]
            named = re.findall(r"^  (\S+\.nc)$", output, re.MULTILINE)
            if not named:
                break
            for name in named:
                (self.project.folder / name).unlink()
        assert process.returncode == 0, output
        fresh = self.fresh().results
        assert_same_values(self.project.results, fresh)
        if targets or (self.project.results / "study.tar").exists():
            with unpacked(self.project.results / "study.tar") as payload:
                assert_same_values(payload / "results", fresh)


EVENTS = """edit_the_config edit_the_config edit_the_code edit_the_helper delete_a_table delete_a_folder falsify_a_table
observe_a_falsified_table interrupt_a_run merge prune prune edit_the_data edit_the_data edit_the_data"""


@pytest.mark.slow
@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("seed", range(HISTORIES))
@pytest.mark.parametrize("start", STARTS)
def test_any_history_ends_in_the_values_of_a_fresh_study(tmp_path, seed, start):
    history, events = History(tmp_path, f"{start} {seed}", start), EVENTS.split()
    history.random.shuffle(events)
    for number, event in enumerate(events, 1):
        print(event)
        getattr(history, event)()
        if number % 3 == 0:
            history.finish()
