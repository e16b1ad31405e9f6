"""Whatever has happened to a study, a run that succeeds leaves the values of a fresh one, and loses no earlier one.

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

import pqcore
from pqcore.store.format.manifest import read_manifest
from pqcore.store.format.records import has_finished_record
from pqcore.store.reading.observations import Observations
from pqcore.store.sharing.restore import restore_archive, unpacked
from tests.project import SMALL, Project, wait_until, write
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


def kill_a_run(project, chance, most_jobs):
    for path in project.logs():
        path.unlink()
    process, jobs = project.start("run", stdout=subprocess.DEVNULL), chance.randint(1, most_jobs)
    wait_until(lambda: len(list(project.results.glob("logs/**/*.log"))) >= jobs, process)
    with suppress(ProcessLookupError):
        os.killpg(process.pid, chance.choice([signal.SIGKILL, signal.SIGINT]))
    process.wait()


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
        kill_a_run(self.project, self.random, most_jobs=6)

    def fail_a_run(self):
        working = (self.project.folder / "seen.py").read_text()
        self.write("seen.py", MINE.format(offset="typo"))
        self.project.pqcore("run", status=1)
        self.write("seen.py", working)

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
observe_a_falsified_table interrupt_a_run merge prune prune edit_the_data edit_the_data edit_the_data
fail_a_run fail_a_run prune"""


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


class Keeping:
    """A folder whose model, data and config keep changing, and the values of each study that has finished there."""

    def __init__(self, folder, seed):
        self.random = random.Random(seed)
        self.project = Project(folder, SMALL | {"variables": "scalars", "couplings": [1.2], "sizes": [8]})
        self.finished = []
        self.other_model()
        self.finish()

    def other_model(self, typo=""):
        name, shift = self.random.choice(["first", "second"]), self.random.uniform(0, 0.1)
        code = FROM_DATA.replace("energy(N0, j, M, h)", f"{name}(N0, j, M)").replace("(h +", f"({shift}{typo} +")
        write(self.project, {"mine.py": code, "field.txt": str(self.random.uniform(0, 0.1))})
        self.project.change(model={"energy": f"mine.py:{name}"})

    def other_points(self):
        critical = self.random.choice([{"between": [0.2, 4]}, None])
        config = {key: value for key, value in self.project.config.items() if key != "critical"}
        config |= {"sizes": self.random.sample(range(6, 14), 2), **({"critical": critical} if critical else {})}
        self.project.write_config(config)

    def finish(self):
        self.project.run()
        self.finished.append(self.values(self.project.results))

    def change_and_finish(self):
        self.random.choice([self.other_model, self.other_points])()
        self.finish()

    def fail(self):
        self.other_model(typo=" + typo")
        assert "NameError" in self.project.pqcore("run", status=1)
        self.other_model()

    def interrupt(self):
        self.other_model()
        self.other_points()
        kill_a_run(self.project, self.random, most_jobs=3)
        if has_finished_record(self.project.results, "verdict"):  # it was quicker than the signal
            self.finished.append(self.values(self.project.results))

    def prune(self):
        """Only the studies that it names may go, and never the one that finished last."""
        named = re.findall(r"^(\S+\.json), the config and code", self.project.pqcore("prune"), re.MULTILINE)
        going = [self.values(self.project.folder / name) for name in named]
        self.project.pqcore("prune", "--yes")
        staying = [each for each in self.finished[:-1] if not any(map(each.equals, going))]
        self.finished = [*staying, self.finished[-1]]

    @staticmethod
    def values(path):
        with pqcore.open_study(path) as study:
            return study.load()

    def place_of(self, expected):
        results = self.project.results
        places = [*results.glob("earlier/*.json"), *([results] if has_finished_record(results, "verdict") else [])]
        found = [path for path in places if self.values(path).equals(expected)]
        assert found, f"a finished study is lost: {expected}"
        return found[0]


@pytest.mark.slow
@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("seed", range(2 * HISTORIES))
def test_no_finished_study_is_lost_before_a_prune_that_names_it(tmp_path, seed):
    history = Keeping(tmp_path / "study", seed)
    events = ["change_and_finish"] * 4 + ["fail", "interrupt", "prune"] * 2
    history.random.shuffle(events)
    for event in [*events, "change_and_finish", "fail"]:
        print(event)
        getattr(history, event)()
        places = list(map(history.place_of, history.finished))
    for place, expected in zip(places, history.finished, strict=True):  # with its own config, code and data
        assert not [name for name in history.project.run(place) if name.startswith("tables/")]
        xr.testing.assert_equal(history.values(history.project.results), expected)
