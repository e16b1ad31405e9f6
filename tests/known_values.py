"""A few stored values of each step and route. They show when the numerics change; other tests show that they are right.

`python -m tests.known_values` stores those of new cases and variables, and of steps whose version has risen.
It never replaces values under the same versions.
"""

import json
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import xarray as xr

import pqcore
from pqcore.common.versions import numerics_version
from pqcore.steps.registry import REGISTRY
from tests import models
from tests.project import FITTED, Project

FILE = Path(__file__).parent / "fixtures/known_values.json"
GOLDEN = (5**0.5 - 1) / 2

ORIGINS = [{"T0": 5, "M0": -3}, {"T0": 2, "M0": 2}]
SWEPT = {"N0": 21, "j": 1.3}
BY_ROWS = {"N0": 8193, "j": 1.02, "stages": [0, 100, 4001, 8193]}
# The study behind the cases of derived files.
STUDY = {
    "sizes": [9, 32],
    "critical": "curie",
    "couplings": ["critical", "curie_fit", "susceptibility_peak", "published_fit", 1.2],
    "scaling": {"sizes": {"powers_of_two": [5, 20]}},
    "report": False,
}


@dataclass
class Solved:
    """The variables of one step at one point."""

    step: str
    arguments: dict
    tolerance = 1e-10

    @property
    def versions(self):
        return {step: numerics_version(step) for step in ("meq", self.step)}

    def arrays(self, results):
        point = pqcore.solve(**self.arguments)
        return {name: point[name].values for name in REGISTRY.checked_steps[self.step].variables if name in point}


@dataclass
class Searched:
    """The peaks of a model at some sizes, and their limits."""

    arguments: dict
    variables: str = "j_crit peak_susceptibility"
    tolerance: float = 1e-10

    @property
    def versions(self):
        return {step: numerics_version(step) for step in ("peak_search", "scaling")}

    def arrays(self, results):
        found = pqcore.critical_point(**self.arguments)
        return {name: found[name].values for name in self.variables.split()}


@dataclass
class Derived:
    """Some variables of a file of STUDY; by default, all of them."""

    steps: list
    file: str
    variables: str = ""
    tolerance: float = 1e-10

    @property
    def versions(self):
        return {step: numerics_version(step) for step in self.steps}

    def arrays(self, results):
        dataset = xr.load_dataset(results / self.file)
        return {name: dataset[name].values for name in self.variables.split() or dataset.data_vars}


SOLVED = {
    "meq by the recursion": Solved("meq", SWEPT),
    "meq by the recursion at weak coupling": Solved("meq", {"N0": 20, "j": 0.05}),
    "meq by rows": Solved("meq", BY_ROWS),
    "pq by the master equation": Solved("pq", SWEPT),
    "pq by rows": Solved("pq", BY_ROWS),
    "pq scalars by a sum": Solved("pq", {"N0": 1001, "j": 1.05, "variables": "scalars"}),
    "pq scalars by an integral": Solved("pq", {"N0": 10**8, "j": 1.0001, "variables": "scalars"}),
    "rq by the recursion": Solved("rq", SWEPT),
    "rq by rows": Solved("rq", BY_ROWS),
    "propagator by the recursion": Solved("propagator", SWEPT | {"propagators": ORIGINS}),
    "propagator by rows": Solved("propagator", BY_ROWS | {"propagators": ORIGINS}),
    "relaxation under KS": Solved("relaxation", SWEPT | {"relaxation": {"T": 8, "M0": -6, "cycles": [0, 3, 40]}}),
    "relaxation under SK": Solved("relaxation", SWEPT | {"relaxation": {"cycles": [1, 40], "order": "SK"}}),
    "stopping": Solved("stopping", SWEPT | {"propagators": ORIGINS, "stopping": {"thresholds": [2, 7]}}),
    "finite_rate": Solved("finite_rate", SWEPT | {"finite_rate": {"updates": [0, 3], "initial_coupling": 0.5}}),
    "trajectories": Solved("trajectories", SWEPT | {"trajectories": {"count": 50, "seed": 3, "T": 4, "cycles": 60}}),
    "recycling": Solved("recycling", SWEPT | {"recycling": {"T": 7, "blocks": [1, 3], "oldest_first": True}}),
}
_EVERY_STEP = {
    "propagators": ORIGINS,
    "relaxation": {"T": 8, "M0": -6, "cycles": [0, 3, 40]},
    "stopping": {"thresholds": [2, 7]},
    "trajectories": {"count": 50, "seed": 3, "T": 4, "cycles": 60},
}
_OF_AN_ENERGY = {"finite_rate": {"updates": [0, 3], "initial_coupling": 0.5}, "recycling": {"T": 7, "blocks": [1, 3]}}
_GENERAL = {
    "of an energy": SWEPT | {"model": {"energy": models.three_spin}} | _EVERY_STEP | _OF_AN_ENERGY,
    "of a mean spin": SWEPT | {"model": {"mean_spin": models.restless}} | _EVERY_STEP,
    "of a protocol": SWEPT
    | {"model": {"energy": models.fitful}, "finite_rate": {"updates": [0, 3], "dynamics": "metropolis"}}
    | _EVERY_STEP,
    "in a field by rows": BY_ROWS | {"parameters": {"h": -1e-3}},
}
for _model, _arguments in _GENERAL.items():
    for _step in REGISTRY.checked_steps.values():
        if _step.is_core or (_step.switch or _step.name) in _arguments:
            SOLVED[f"{_step.name} {_model}"] = Solved(_step.name, _arguments)
_THREE_SPINS = {"model": {"energy": models.three_spin}, "between": [1.5, 2.6], "sizes": {"powers_of_two": [5, 12]}}
SOLVED |= {
    "peak_search of an energy": Searched(_THREE_SPINS),
    "peak_search of a mean spin": Searched({"model": {"mean_spin": models.pulled}, "between": [0.2, 3], "sizes": 21}),
    "its limits": Searched(_THREE_SPINS, "j_c width_exponent susceptibility_exponent", tolerance=1e-6),
}
_FITS = "c nu nu_by_window nu_effective nu_limit peak_amplitude peak_exponent peak_exponent_limit onset_limit"
_FITS += " peak_printed peak_corrected susceptibility_exponent width_exponent binder_limit"
DERIVED = {
    "critical": Derived(["critical"], "critical.nc"),
    "summary": Derived(["critical", "meq", "pq", "summary"], "summary.nc"),
    "scaling_data": Derived(["critical", "scaling_data"], "scaling_data.nc"),
    # A search finds the limits, and where it stops may differ between machines.
    "scaling": Derived(["critical", "scaling_data", "scaling"], "scaling.nc", _FITS, tolerance=1e-6),
    # The residuals are rounding errors, which differ between machines too.
    "checks": Derived(["checks", "collect_checks"], "checks.nc", "tolerance points"),
}

# This one is of the study FITTED. A search finds its collapse.
FITS = Derived(["meq", "pq", "fits"], "fits.nc", tolerance=1e-6)


def sample_of(array):
    """The number of finite cells, a mean that weighs each by its place, and three of them."""
    places = np.flatnonzero(np.isfinite(array))
    values = np.ravel(array)[places]
    if len(values) <= 4:
        return [len(values), *values.tolist()]
    weights = 1 + (places * GOLDEN) % 1
    chosen = [int(fraction * len(values)) for fraction in (0.1, 0.45, 0.9)]
    return [len(values), float(np.mean(weights * values)), *values[chosen].tolist()]


def current_samples(case, results=None):
    return {name: sample_of(array) for name, array in case.arrays(results).items()}


def read_known():
    return json.loads(FILE.read_text())


def _write(known):
    """One line for each variable, so that a diff shows which have changed."""
    blocks = []
    for name, entry in known.items():
        lines = [f"    {json.dumps(key)}: {json.dumps(value)}" for key, value in entry.items()]
        blocks.append(f"  {json.dumps(name)}: {{\n" + ",\n".join(lines) + "\n  }")
    FILE.write_text("{\n" + ",\n".join(blocks) + "\n}\n")


def main():
    before, known = read_known(), {}
    with tempfile.TemporaryDirectory() as folder:
        usual, fitted = Project(f"{folder}/usual", STUDY), Project(f"{folder}/fitted", FITTED)
        usual.run()
        fitted.run()
        for name, case in (SOLVED | DERIVED | {"fits": FITS}).items():
            results = fitted.results if case is FITS else usual.results
            known[name] = {"versions": case.versions} | current_samples(case, results)
            if before.get(name, {}).get("versions") == case.versions:
                known[name] |= before[name]
            if known[name] != before.get(name):
                print(f"Stored the values of: {name}")
    _write(known)


if __name__ == "__main__":
    main()
