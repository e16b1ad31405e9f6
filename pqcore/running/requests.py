"""What a command or a call of pqcore.run asks for, and its plan. Also what that call is told as its run goes on."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from pqcore.common.errors import InputError
from pqcore.common.identity import Json
from pqcore.config.loading import Layer, file_layer, load_study, override_layer
from pqcore.engine.plan import Plan, Workers
from pqcore.engine.planning.planner import make_plan
from pqcore.running.stored_study import stored_study
from pqcore.steps.config import config_class
from pqcore.steps.registry import REGISTRY
from pqcore.store.format.earlier_studies import is_earlier_study

_DEFAULT_CONFIG = Path("config.yaml")


def _plan(
    config: Path | None, further: Sequence[Layer], workers: Workers | None, callers_path: Sequence[str] = ()
) -> Plan:
    """Plan a file or a results folder, if there is one, under `further` layers. Only a run has `workers`."""
    if config and (config.is_dir() or is_earlier_study(config)):
        study = stored_study(config, further, callers_path, is_for_a_run=workers is not None)
    else:
        study = load_study([*([file_layer(config)] if config else []), *further], config_class(), callers_path)
    return make_plan(study, REGISTRY, workers)


def _default_config(has_other_settings: bool) -> Path | None:
    if _DEFAULT_CONFIG.exists():
        return _DEFAULT_CONFIG
    if not has_other_settings:
        raise InputError(
            "there is no config.yaml in this folder. Write one with `pqcore init`, "
            "or name a config or a results folder."
        )
    return None


def plan_from(
    config: Path | None, overrides: Sequence[str], more_files: Sequence[Path] = (), workers: Workers | None = None
) -> Plan:
    """Plan CONFIG, or else config.yaml, under the --configfile and --config arguments.

    CONFIG is a file, a results folder or an earlier study in one. Only a run has `workers`.
    """
    layers = [*map(file_layer, more_files), *([override_layer(overrides)] if overrides else [])]
    return _plan(config or _default_config(has_other_settings=bool(layers)), layers, workers)


class RunRequest(NamedTuple):
    """The study to run. It is the caller's only message: hanging up tells the workflow to stop."""

    config: Path | None
    settings: list[Json]  # each is laid over the config and those before it
    cores: int | None
    callers_path: list[str]  # its sys.path, from which the user's code may import


class ProgressUpdate(NamedTuple):
    """How far the jobs are."""

    fraction: float
    text: str


class RunSummary(NamedTuple):
    """The last message of a run that has succeeded."""

    results: Path
    lines: list[str]
    warnings: list[str]


def plan_of_request(request: RunRequest, workers: Workers) -> Plan:
    """Plan the config and the keys of a call of pqcore.run. Keys alone are a whole study, without config.yaml."""
    config = request.config or (None if request.settings else _default_config(has_other_settings=False))
    return _plan(
        config, [Layer("pqcore.run", settings) for settings in request.settings], workers, request.callers_path
    )
