"""What a command or a call of pqcore.run asks for, and its plan. Also what that call is told as its run goes on."""

import atexit
import shlex
import shutil
import sys
import tempfile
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
from pqcore.store.sharing.stored_config import manifest_with_config, named_files, write_texts

_DEFAULT_CONFIG = Path("config.yaml")


def _scratch_folder(is_for_a_run: bool) -> Path:
    """A new folder that lasts as long as this process."""
    parent = None
    if is_for_a_run:  # the nodes of a cluster see Snakemake's folder, but not this machine's temporary one
        parent = Path(".snakemake").absolute()
        parent.mkdir(exist_ok=True)
    folder = tempfile.mkdtemp(prefix="stored-", dir=parent)
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)


def _stored_layer(results: Path, is_for_a_run: bool) -> Layer:
    """The config of the last run in a results folder, with copies of the files that it names."""
    manifest = manifest_with_config(results)
    settings = manifest.config | {"results": str(results)}
    folder = Path()
    if texts := named_files(manifest):
        folder = _scratch_folder(is_for_a_run)
        write_texts(texts, folder)
    if manifest.code and is_for_a_run:
        print(
            f"pqcore: {results} has its own copy of {', '.join(manifest.code)}, which runs unless a setting names "
            f"another file. To read or edit it, run: pqcore init --from {shlex.quote(str(results))}",
            file=sys.stderr,
        )
    return Layer(f"the config of {results}", settings, folder, is_stored=True)


def _layers(
    config: Path | None, overrides: Sequence[str] = (), more_files: Sequence[Path] = (), *, is_for_a_run: bool
) -> list[Layer]:
    if config is None and _DEFAULT_CONFIG.exists():
        config = _DEFAULT_CONFIG
    layers = []
    if config:
        layers.append(_stored_layer(config, is_for_a_run) if config.is_dir() else file_layer(config))
    layers += map(file_layer, more_files)
    if overrides:
        layers.append(override_layer(overrides))
    if not layers:
        raise InputError(
            "there is no config.yaml in this folder. Write one with `pqcore init`, "
            "or name a config or a results folder."
        )
    return layers


def plan_from(
    config: Path | None, overrides: Sequence[str], more_files: Sequence[Path] = (), workers: Workers | None = None
) -> Plan:
    """Plan CONFIG, or else config.yaml, under the --configfile and --config arguments.

    CONFIG is a file or a results folder. Only a run has `workers`.
    """
    layers = _layers(config, overrides, more_files, is_for_a_run=workers is not None)
    return make_plan(load_study(layers, config_class()), REGISTRY, workers)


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
    layers = _layers(order.config, is_for_a_run=True) if order.config or not order.settings else []
    layers += [Layer("pqcore.run", settings) for settings in order.settings]
    return make_plan(load_study(layers, config_class(), order.callers_path), REGISTRY, workers)
