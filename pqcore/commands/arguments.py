"""From the arguments that several commands share to what they name."""

from collections.abc import Sequence
from pathlib import Path

from pqcore.config.loading import Layer, file_layer, load_study, override_layer
from pqcore.engine.plan import Plan, Workers
from pqcore.errors import InputError
from pqcore.planning.planner import make_plan
from pqcore.planning.preflight import require_writable
from pqcore.planning.study_config import config_class
from pqcore.running.messages import Order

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
    return make_plan(load_study(_layers(config, overrides, more_files), config_class()), workers)


def plan_of_order(order: Order, workers: Workers) -> Plan:
    """Plan the config and the keys of a call of pqcore.run. Keys alone are a whole study, without config.yaml."""
    layers = _layers(order.config) if order.config or not order.settings else []
    layers += [Layer("pqcore.run", settings) for settings in order.settings]
    return make_plan(load_study(layers, config_class(), order.callers_path), workers)


def require_new_file(out: Path, results: Path, force: bool) -> None:
    """Refuse an output that would replace something unasked, or a part of the results even if asked."""
    if out.is_dir():
        raise InputError(f"{out} is a folder. Name a file.")
    if out.exists() and out.resolve().is_relative_to(results.resolve()):
        raise InputError(f"{out} exists inside {results}. Choose another name.")
    if out.exists() and not force:
        raise InputError(f"{out} exists. Choose another name, or add --force to replace it.")
    require_writable(out.parent, "write the file elsewhere")
