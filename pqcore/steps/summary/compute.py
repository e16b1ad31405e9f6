"""summary.nc: the scalars of every point."""

from pathlib import Path

import numpy as np

from pqcore.common.identity import Json
from pqcore.steps.summary import summary_variables
from pqcore.store.arrangement import Arrangement
from pqcore.store.files.netcdf import create, file_attributes
from pqcore.store.files.point_arrays import PointArrays
from pqcore.store.format.layout import j_crit_variable
from pqcore.store.format.manifest import read_manifest
from pqcore.store.reading.index import StudyIndex


def compute(results: Path, settings: Json) -> None:
    """Gather the scalars of the pq tables."""
    index = StudyIndex(read_manifest(results))
    manifest, points = index.manifest, index.points
    variables = summary_variables(manifest)
    arrangement = Arrangement.of(points, index.point_dim)
    about = {"critical": manifest.critical_id} if manifest.has_j_crit else {}
    if manifest.user_model:
        about["model"] = manifest.config["model"]
    attributes = file_attributes("Summary", "gathered from the pq tables", about)
    with create(results / "summary.nc", attributes) as file:
        arrays = PointArrays(file, arrangement, index.point_axes)
        arrays.add_points()
        if manifest.has_j_crit:
            arrays.add_by_line("j_crit", j_crit_variable(manifest.j_crit), manifest.j_crit)
        for name, values in index.read_points(list(variables), points.columns).items():
            arrays.add_variable(name, variables[name])
            arrays.write(name, np.arange(len(points)), values)
