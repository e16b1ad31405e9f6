"""What a command or a call of pqcore.run asks for, and its plan. Also what that call is told as its run goes on."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from pqcore.common.errors import InputError
from pqcore.common.identity import Json
from pqcore.config.loading import Layer, file_layer, load_study, override_layer
from pqcore.engine.plan import Plan, Workers
from pqcore.engine.planning.planner import make_plan
from pqcore.steps.config import config_class
from pqcore.steps.registry import REGISTRY

_DEFAULT_CONFIG = Path("config.yaml")


def _layers(config: Path | None, overrides: Sequence[str] = (), more_files: Sequence[Path] = ()) -> list[Layer]:
    if config is None and _DEFAULT_CONFIG.exists():
        config = _DEFAULT_CONFIG
    layers = [file_layer(path) for path in (config, *more_files) if path]
    if overrides:
        layers.append(override_layer(overrides))
    if not layers:
        raise InputError("there is no config.yaml in this folder. Write one with `pqcore init`, or name a config.")
    return layers


def plan_from(
    config: Path | None, overrides: Sequence[str], more_files: Sequence[Path] = (), workers: Workers | None = None
) -> Plan:
    """Plan CONFIG, or else config.yaml, under the --configfile and --config arguments."""
    return make_plan(load_study(_layers(config, overrides, more_files), config_class()), REGISTRY, workers)


class Order(NamedTuple):
    """The study to run. It is the caller's only message: hanging up tells the workflow to stop."""

    config: Path | None
    settings: list[Json]  # each is laid over the config and those before it
    cores: int | None
    callers_path: list[str]  # its sys.path, from which the user's code may import


class Advance(NamedTuple):
    """How far the jobs are."""

    fraction: float
    text: str


class Finished(NamedTuple):
    """The last message of a run that has succeeded."""

    results: Path
    lines: list[str]
    warnings: list[str]


def plan_of_order(order: Order, workers: Workers) -> Plan:
    """Plan the config and the keys of a call of pqcore.run. Keys alone are a whole study, without config.yaml."""
    layers = _layers(order.config) if order.config or not order.settings else []
    layers += [Layer("pqcore.run", settings) for settings in order.settings]
    return make_plan(load_study(layers, config_class(), order.callers_path), REGISTRY, workers)
