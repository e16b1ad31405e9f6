"""A point from `solve` as a study of one point with no files, so that the report's figures can draw it."""

import json
import math
from pathlib import Path

import numpy as np
import xarray as xr

from pqcore.common.errors import InputError
from pqcore.common.identity import Json
from pqcore.model.models import Kind, Model
from pqcore.model.points import System
from pqcore.steps.registry import REGISTRY
from pqcore.store.format.layout import Labels, Layout
from pqcore.store.format.manifest import Manifest
from pqcore.store.labels import joined_labels
from pqcore.store.reading.index import Chosen, StudyIndex


class _SolvedIndex(StudyIndex):
    """It has no tables to compare a Dataset with, but it knows that P fills the lattice."""

    def has_value(self, name: str, chosen: Chosen) -> np.ndarray:
        if name != "P":
            return np.array(False)
        T, M = np.meshgrid(np.asarray(chosen["T"]), np.asarray(chosen["M"]), indexing="ij")
        return (abs(M) <= T) & (M % 2 == T % 2)


def _model(about: Json, system: System) -> Model:
    if "model" in about:
        ((kind, function),) = about["model"].items()
        return Model(Kind(kind), system.parameters, function)
    return Model(Kind.FIELD, system.parameters) if system.parameters else Model()


def _axes(point: xr.Dataset, N0: int) -> dict[str, Labels]:
    axes: dict[str, Labels] = {}
    for dim, axis in REGISTRY.axes.items():
        names = axis.parts or (dim,)
        if all(name in point.coords for name in names):
            columns = [np.ravel(point[name].values) for name in names]
            axes[dim] = tuple((joined_labels(columns) if axis.parts else columns[0]).tolist())
    if "M" in axes:  # all of them, so that a figure notices if some were selected away
        axes["M"] = range(-N0, N0 + 1)
    return axes


def index_of_solved(point: xr.Dataset) -> StudyIndex:
    """The index of the study that has this point alone. Its values are to be read from the Dataset."""
    about = json.loads(point.attrs["parameters"])
    names = [name for name, value in about.items() if isinstance(value, float) and name != "j"]  # the parameters
    for name in ("N0", "j", *names):
        if name not in point.coords or point[name].ndim or point[name] != about[name]:
            raise InputError(
                f"`pq` needs the one {name} that `solve` gave this point. Draw each point before you change that."
            )
    system = System(about["N0"], tuple((name, about[name]) for name in names))
    axes = _axes(point, system.N0)
    variables = {
        name: each for name, each in REGISTRY.variables.items() if name in point and axes.keys() >= set(each.dims)
    }
    layout = Layout("solve", system.N0, {}, axes, tuple(variables), model=_model(about, system))
    method = about.get("critical_method", "")
    manifest = Manifest(
        results=Path(),
        config=about,
        points={system: (repr(about["j"]),)},
        is_general=point.attrs["format_version"] > 1,
        critical_key=f"critical:{method}",
        layouts={},
        requested=[layout],
        tables=[],
        variables=variables,
        axes={dim: REGISTRY.axes[dim] for dim in axes},
        public_variables=list(variables),
        unstored_variables=[],
        products={},
        code={},
        descriptions={},
        j_crit_by_method={method: {system.N0: float(point.get("j_crit", math.nan))}},
    )
    return _SolvedIndex(manifest)
