"""summary.nc: the scalars of every point."""

from pathlib import Path

import numpy as np

from pqcore.common.identity import Json
from pqcore.steps.summary import summary_variables
from pqcore.store.files.arrays import add_axis, add_variable, write_at_couplings
from pqcore.store.files.netcdf import create, file_attributes
from pqcore.store.format.layout import J_CRIT
from pqcore.store.format.manifest import read_manifest
from pqcore.store.reading.index import StudyIndex


def compute(results: Path, settings: Json) -> None:
    """Gather the scalars of the pq tables, one system at a time."""
    index = StudyIndex(read_manifest(results))
    manifest = index.manifest
    axes = index.point_axes
    parameters = {"critical": manifest.critical_key} if manifest.has_j_crit else {"model": manifest.config["model"]}
    attributes = file_attributes("Summary", "gathered from the pq tables", parameters, manifest.is_general)
    with create(results / "summary.nc", attributes) as file:
        for name, axis in axes.items():
            add_axis(file, name, index.labels[name], axis)
        if manifest.has_j_crit:
            add_variable(file, "j_crit", ("N0",), J_CRIT, axes)[:] = [manifest.j_crit[N0] for N0 in manifest.sizes]
        targets = {
            name: add_variable(file, name, tuple(axes), variable, axes, most_couplings=1024)
            for name, variable in summary_variables(manifest).items()
        }
        for system in manifest.points:
            couplings = index.couplings(system)
            positions = np.searchsorted(index.labels["j"], couplings)
            for name, values in index.read_system(list(targets), system, {"j": couplings}).items():
                write_at_couplings(targets[name], index.place_of(system), positions, values)
