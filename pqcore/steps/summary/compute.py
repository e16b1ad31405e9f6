"""summary.nc: the scalars of every point."""

from pathlib import Path

import numpy as np

from pqcore.engine.derived_job import run_derived
from pqcore.identity import Json
from pqcore.steps.pq import SUMMARY_VARIABLES
from pqcore.steps.registry import REGISTRY
from pqcore.store.files.arrays import J_CRIT, POINT_AXES, add_axis, add_variable, write_at_couplings
from pqcore.store.files.netcdf import create, file_attributes
from pqcore.store.format.manifest import read_manifest
from pqcore.store.reading.index import StudyIndex


def make(results: Path, settings: Json) -> None:
    """Gather the scalars of the pq tables, one size at a time."""
    index = StudyIndex(read_manifest(results))
    sizes = index.labels["N0"].tolist()
    parameters = {"critical": index.manifest.critical_key}
    with create(results / "summary.nc", file_attributes("Summary", "gathered from the pq tables", parameters)) as file:
        for name, axis in POINT_AXES.items():
            add_axis(file, name, index.labels[name], axis)
        j_crit = add_variable(file, "j_crit", ("N0",), J_CRIT, POINT_AXES)
        j_crit[:] = [index.manifest.j_crit[N0] for N0 in sizes]
        targets = {
            name: add_variable(file, name, ("N0", "j"), variable, POINT_AXES, most_couplings=1024)
            for name, variable in SUMMARY_VARIABLES.items()
        }
        for row, N0 in enumerate(sizes):
            couplings = index.couplings(N0)
            for name, values in index.read_several(list(targets), {"N0": [N0], "j": couplings}).items():
                write_at_couplings(targets[name], row, np.searchsorted(index.labels["j"], couplings), values[0])


if __name__ == "__main__":
    run_derived(make, REGISTRY)
