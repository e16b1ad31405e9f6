"""A validated config together with its points."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from pqcore.common import limits
from pqcore.common.errors import InputError
from pqcore.common.identity import Json
from pqcore.common.phrases import counted
from pqcore.config.keys import Config
from pqcore.config.numbers import rounded
from pqcore.model.critical_keys import critical_key, stand_in
from pqcore.model.families import Family, families_of, search_families
from pqcore.model.models import Kind, Model
from pqcore.model.points import Points
from pqcore.model.user_functions import MODEL, FoundFunction


def _scaled_coupling(x: float, N0: int) -> float:
    j = rounded(1.0 + x / math.sqrt(N0))
    if abs(j) > limits.MAX_COUPLING:
        raise InputError(
            f"couplings: scaled x = {x:g} gives j = {j:g} at N0 = {N0}, and |j| may not pass "
            f"{limits.MAX_COUPLING}. Narrow the range of x, or use larger sizes."
        )
    return j


def at_each_value(points: Points, values: Mapping[str, Sequence[float]]) -> Points:
    """`points`, which have no parameters, at every combination of these ascending values."""
    combinations = math.prod(map(len, values.values()))
    if len(points) * combinations > limits.MAX_POINTS:
        raise InputError(
            f"{counted(len(points), 'pair')} (N0, j) x {combinations:,} values of the parameters make "
            f"{len(points) * combinations:,} points, and the limit is {limits.MAX_POINTS:,}. "
            "Shorten parameters or couplings, or split the study."
        )
    *of_parameters, pair = np.meshgrid(*values.values(), np.arange(len(points)), indexing="ij", copy=False)
    parameters = {name: column.ravel() for name, column in zip(values, of_parameters, strict=True)}
    return Points.of(points["N0"][pair.ravel()], points["j"][pair.ravel()], parameters, points.critical_keys)


def grid_points(config: Config) -> Points:
    """Each of the config's sizes with each of its couplings."""
    sizes, couplings = config.sizes, config.couplings
    if len(sizes) * len(couplings) > limits.MAX_POINTS:
        raise InputError(
            f"{len(sizes):,} sizes x {len(couplings):,} couplings make {len(sizes) * len(couplings):,} points, "
            f"and the limit is {limits.MAX_POINTS:,}. Shorten sizes or couplings, or split the study."
        )
    keys = {critical_key(config, name) for name in couplings.named}
    at_every_size = np.array([*map(stand_in, keys), *couplings.fixed])
    by_size = [np.append(at_every_size, [_scaled_coupling(x, N0) for x in couplings.scaled]) for N0 in sizes]
    return Points.of(np.repeat(sizes, len(by_size[0])), np.concatenate(by_size), keys=keys)


@dataclass(frozen=True)
class Study:
    """What a user asks for: a config, and the points that it names."""

    config: Config
    points: Points
    resolved: Json  # the config with its defaults filled in, as the manifest stores it

    @property
    def results(self) -> Path:
        """The results folder."""
        return Path(self.config.results).expanduser()

    def with_functions(self, functions: Mapping[str, FoundFunction]) -> Study:
        """The same study with other code or revisions, which are given as in Config.functions."""
        model = replace(self.config.model, function=functions[MODEL]) if self.config.model else None
        observables = tuple(functions[name] for name in self.config.user_functions)
        config = self.config.model_copy(update={"model": model, "observables": observables})
        points = self.points
        old_key, new_key = critical_key(self.config), critical_key(config)
        if new_key != old_key:  # that of a search names the model's revision
            couplings = np.where(points["j"] == stand_in(old_key), stand_in(new_key), points["j"])
            points = Points(points.columns | {"j": couplings}, [new_key])
        return Study(config, points, self.resolved)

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
        if len(combinations) * len(scaling.sizes) > limits.MAX_POINTS:
            raise InputError(
                f"scaling: {len(scaling.sizes)} sizes x {len(combinations):,} values of the parameters pass the limit "
                f"of {limits.MAX_POINTS:,} searches. Use fewer, or set `scaling: false`."
            )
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
