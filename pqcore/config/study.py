"""A validated config together with its points."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from pqcore.common import caps
from pqcore.common.errors import InputError
from pqcore.common.identity import Json
from pqcore.config.keys import Config
from pqcore.config.numbers import rounded
from pqcore.config.values import ParameterValues, counts_of, require_few_points
from pqcore.model.arguments import Arguments
from pqcore.model.critical_ids import placeholder
from pqcore.model.families import Family, families_of, search_families
from pqcore.model.models import Kind, Model
from pqcore.model.points import Points
from pqcore.model.user_functions import MODEL, FoundFunction


def _scaled_coupling(x: float, N0: int) -> float:
    j = rounded(1.0 + x / math.sqrt(N0))
    if abs(j) > caps.MAX_COUPLING:
        raise InputError(
            f"couplings: scaled x = {x:g} gives j = {j:g} at N0 = {N0}, and |j| may not pass "
            f"{caps.MAX_COUPLING}. Narrow the range of x, or use larger sizes."
        )
    return j


def at_each_value(points: Points, parameters: ParameterValues) -> Points:
    """`points` at every combination of these ascending values. A parameter that has none is one of their own."""
    values = {name: given for name, given in parameters.items() if given}
    require_few_points({"points": len(points)} | counts_of(values))
    *of_parameters, row = map(np.ravel, np.meshgrid(*values.values(), np.arange(len(points)), indexing="ij"))
    columns = {dim: points[dim][row] for dim in points.columns} | dict(zip(values, of_parameters, strict=True))
    return Points.of(columns["N0"], columns["j"], {name: columns[name] for name in parameters}, points.critical_ids)


def grid_points(config: Config) -> Points:
    """Each of the config's sizes with each of its couplings."""
    sizes, couplings = config.sizes, config.couplings
    require_few_points({"sizes": len(sizes), "couplings": len(couplings)} | counts_of(config.parameters))
    ids = set(map(config.id_of, couplings.named))
    at_every_size = np.array([*map(placeholder, ids), *couplings.fixed])
    by_size = [np.append(at_every_size, [_scaled_coupling(x, N0) for x in couplings.scaled]) for N0 in sizes]
    return Points.of(np.repeat(sizes, len(by_size[0])), np.concatenate(by_size), ids=ids)


@dataclass(frozen=True)
class Study:
    """What a user asks for: a config, and the points that it names."""

    config: Config
    points: Points
    resolved: Json  # the config with its defaults filled in, as the manifest stores it
    written: Json  # the keys as they were given, without those that name files
    columns: list[str]  # those of its points file, beside N0 and j

    @property
    def results(self) -> Path:
        """The results folder."""
        return Path(os.path.expanduser(self.config.results))  # Path would drop the start of ./~name first

    def with_functions(self, functions: Mapping[str, FoundFunction]) -> Study:
        """The same study with other code or revisions, which are given as in Config.functions."""
        model = replace(self.config.model, function=functions[MODEL]) if self.config.model else None
        observables = tuple(functions[name] for name in self.config.user_functions)
        config = self.config.model_copy(update={"model": model, "observables": observables})
        points = self.points
        old_id, new_id = self.config.critical_id(), config.critical_id()
        if new_id != old_id:  # that of a search names the model's revision
            couplings = np.where(points["j"] == placeholder(old_id), placeholder(new_id), points["j"])
            points = Points(points.columns | {"j": couplings}, [new_id])
        return replace(self, config=config, points=points)

    def require_suitable(self, arguments: Arguments) -> None:
        """InputError unless a model's function that has these arguments would compute the points as they are meant."""
        config = self.config
        assert config.model is not None
        model = config.model.taking(config.parameters)
        is_unknown = not config.parameters and not config.model.arguments
        if unseen := arguments.among(self.columns, config.parameters, by_keywords=is_unknown):
            raise InputError(
                f"{config.points} has a column {unseen[0]}, and {model.function} takes it. pqcore must know that "
                f"before it runs your file, so list each column that is a parameter, as in `parameters: [{unseen[0]}]`."
            )
        arguments.require_names(model)
        further = list(config.critical.between or ())
        for section in map(config.section, config.optional_steps):
            if (j := getattr(section, "initial_coupling", None)) is not None:
                further.append(j)
        arguments.require_values(model, self.points, further)

    def added_to(self, model: Model) -> list[str]:
        """What it adds to each point of a model, beyond its tables."""
        return model.added_by_study(self.config.parameters, self.general_model is not None)

    @cached_property
    def searches(self) -> Points | None:
        """Under `critical.between`: one point for each line, the scaling's too, at the lower end of the range."""
        between, scaling = self.config.critical.between, self.config.scaling
        if not between:
            return None
        lines = self.points.at_coupling(between[0])
        if not scaling:
            return lines
        combinations = Points.of(1, 0.0, {name: lines[name] for name in lines.parameters})
        require_few_points({"sizes of the scaling": len(scaling.sizes), "values of the parameters": len(combinations)})
        parameters = {name: np.tile(combinations[name], len(scaling.sizes)) for name in lines.parameters}
        return lines.joined(Points.of(np.repeat(scaling.sizes, len(combinations)), between[0], parameters))

    @cached_property
    def families(self) -> dict[Family, Points]:
        """The points of each family. Those of the searches come last."""
        families = families_of(self.points, self.config.model)
        if self.searches and self.config.critical.between:
            families |= search_families(self.searches, self.config.model, self.config.critical.between)
        return families

    @cached_property
    def general_model(self) -> Model | None:
        """A model with all the variables of a study that goes beyond the paper's model. None if it does not.

        A field goes beyond it even at the one value 0, since it adds a dimension. `critical.between` counts too.
        """
        for _, model in self.families:
            if not model.is_even and not model.between:
                return model
        return Model(Kind.FIELD) if self.config.parameters or self.config.critical.between else None
