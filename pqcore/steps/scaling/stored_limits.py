"""Read the scaling.nc of `critical.between`. The report needs this alone, and so does without SciPy."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Self

import numpy as np

from pqcore.model.points import ABSENT, Place, Points
from pqcore.physics.lattice import Floats
from pqcore.store.files.netcdf import open_file
from pqcore.store.files.point_arrays import labels_of_cells
from pqcore.store.format.manifest import Manifest


@dataclass(frozen=True)
class StoredLimits:
    """The variables of the file, with a row for each combination of the parameters."""

    sizes: Floats
    combinations: Points
    values: dict[str, Floats]  # (combinations,) or (combinations, sizes), by variable

    @classmethod
    def read(cls, manifest: Manifest) -> Self:
        """That of a study."""
        assert manifest.searches is not None
        with open_file(manifest.product_file("scaling", "scaling.nc")) as file:
            sizes = file["N0"][:]
            combinations = manifest.searches.points.at({"N0": sizes[-1]})
            cell_count = file["j_c"].size
            cells = {dim: each.ravel() for dim, each in labels_of_cells(file, "j_c", manifest.parameters).items()}
            cells |= {dim: np.full(cell_count, combinations[dim][0]) for dim in ("N0", "j")}
            rows = combinations.find(cells)
            # A grid may have cells that are no combination of the study. Those sort first.
            cell_of_each_row = np.argsort(rows)[np.count_nonzero(rows == ABSENT) :]
            values = {}
            for name in file.variables.keys() - {"N0", *manifest.parameters}:
                shape = (cell_count, len(sizes)) if "N0" in file[name].dimensions else (cell_count,)
                values[name] = np.reshape(file[name][...], shape)[cell_of_each_row]
        return cls(sizes.astype(float), combinations, values)

    def row_to_show(self, chosen: Collection[str], usual: Place) -> int:
        """The row of the `usual` parameters. Without a j_c there, the first that has one and keeps those `chosen`."""
        row = self.combinations.span_at({"N0": self.sizes[-1], **usual}).start
        allowed = self.combinations.positions_of(self.combinations.at({name: usual[name] for name in chosen}))
        with_j_c = allowed[np.isfinite(self.values["j_c"][allowed])]
        return int(with_j_c[0]) if len(with_j_c) and row not in with_j_c else row
