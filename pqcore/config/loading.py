"""Layers of configuration, from files and the command line, merged into one validated study."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from pqcore.common import caps
from pqcore.common.errors import InputError
from pqcore.common.identity import Json
from pqcore.common.phrases import shown
from pqcore.config.keys import Config, critical_section
from pqcore.config.points_file import PointsFile
from pqcore.config.ranges import LONGEST_WRITTEN_OUT
from pqcore.config.sections import is_blank, known_keys
from pqcore.config.study import Study, at_each_value, grid_points
from pqcore.config.text import NamedText, read_text
from pqcore.config.values import parse_parameters, require_critical_coupling
from pqcore.config.yaml_reader import parse_yaml, plain_word
from pqcore.model.arguments import OF_CURIE_WEISS
from pqcore.model.critical_ids import method_in, placeholder
from pqcore.model.input_files import short_path
from pqcore.model.models import Kind
from pqcore.model.points import Points
from pqcore.model.user_code import UserCode, read_user_code
from pqcore.model.user_functions import UserFunction, read_functions

_REPLACED_WHOLE = ("model", "sizes", "couplings", "stages", "propagators", "variables", "observables")
_GRID_KEYS = {"sizes", "couplings"}
# The keys that name files. A results folder has its own copies of those.
FILE_KEYS = ("results", "points", "model", "observables", "data")
POINTS_FILE = "points.csv"


@dataclass(frozen=True)
class Layer:
    """Settings from one source. Later layers override earlier ones."""

    source: str
    settings: Json
    folder: Path = Path()
    is_stored: bool = False  # in a results folder. The files that it names are then its own copies, in `folder`
    working_folder: Path = Path()  # of the functions that it names


def file_layer(path: Path) -> Layer:
    """The settings in a YAML file."""
    settings = parse_yaml(read_text(path, caps.MAX_CONFIG_BYTES), str(path)) or {}
    if not isinstance(settings, dict):
        raise InputError(f"{path}: {shown(settings)} is not a config. Write lines such as 'sizes: [32, 64]'.")
    return Layer(str(path), settings, path.parent)


def override_layer(assignments: Sequence[str]) -> Layer:
    """The settings in KEY=VALUE arguments."""
    settings = {}
    for assignment in assignments:
        name, equals, text = assignment.partition("=")
        key = plain_word(name)
        if not equals or key in settings:
            raise InputError(f"--config {shown(assignment)}: write KEY=VALUE, with each key once.")
        is_path = key in ("results", "points")  # which may look like YAML
        settings[key] = text.lstrip() if is_path else parse_yaml(text, f"--config {key}", under=(key,))
    return Layer("--config", settings)


def _plain_keys(mapping: Json) -> Json:
    return {plain_word(key): value for key, value in mapping.items()}


def _merge(layers: Sequence[Layer]) -> Json:
    """Lay each layer over those before it. Sections merge key by key, and anything else replaces the one before."""
    merged: Json = {}
    has_lost_points = False
    for layer in layers:
        settings = _plain_keys(layer.settings)
        if "critical" in settings:
            settings["critical"] = critical_section(settings["critical"])
        if not is_blank(settings.get("points")):
            merged = {key: value for key, value in merged.items() if key not in _GRID_KEYS}
            has_lost_points = False
        elif settings.keys() & _GRID_KEYS:
            has_lost_points |= not is_blank(merged.pop("points", None))
        for key, value in settings.items():
            if key not in _REPLACED_WHOLE and isinstance(value, dict) and isinstance(merged.get(key), dict):
                if key == "critical" and "between" in _plain_keys(value):  # which implies its own method
                    merged[key] = {name: each for name, each in merged[key].items() if plain_word(name) != "method"}
                keeps_case = key == "parameters"
                value = merged[key] | value if keeps_case else _plain_keys(merged[key]) | _plain_keys(value)
            merged[key] = value
    if has_lost_points and (lacking := _GRID_KEYS - merged.keys()):
        raise InputError(
            f"the study has its points from a file, which a grid would replace. Give `{lacking.pop()}` too, "
            "or edit the rows and give them as `points`."
        )
    return merged


def _layer_with(layers: Sequence[Layer], key: str) -> Layer:
    *_, layer = (each for each in layers if key in _plain_keys(each.settings))
    return layer


def _find_file(layers: Sequence[Layer], key: str, name: str) -> Path:
    """Look for a file in the current folder, and beside the config that has `key`."""
    layer = _layer_with(layers, key)
    here = Path(name).expanduser()
    beside_config = layer.folder / here
    if layer.is_stored:
        return beside_config
    if here.exists() and beside_config.exists() and not here.samefile(beside_config):
        raise InputError(f"{key}: {name!r} could be {here} or {beside_config}. Give the full path.")
    return beside_config if beside_config.exists() else here


def _read_code(layers: Sequence[Layer], callers_path: Sequence[str], key: str, name: str) -> UserCode:
    layer = _layer_with(layers, key)
    return read_user_code(_find_file(layers, key, name), layer.working_folder, callers_path, layer.is_stored)


def _data_path(layers: Sequence[Layer], name: str) -> str:
    """A file under `data`, from the working folder. So it is stored, and so an archive has it."""
    if _layer_with(layers, "data").is_stored:
        return name
    path = _find_file(layers, "data", name)
    return short_path(path) if path.is_absolute() and not path.is_relative_to(Path.cwd()) else os.path.relpath(path)


def _resolved(config: Config, written: Json) -> Json:
    """Every setting that decides the results, in a form that is itself a valid config."""
    left_out = {"results", "points", "batch_seconds"}
    left_out.update(key for key in ("model", "parameters", "data", "fits") if not getattr(config, key))
    if not config.has_j_crit:
        left_out.add("critical")
    given = config.model_dump(mode="json", exclude=left_out, exclude_none=True)
    resolved = {key: given.get(key, False) for key in type(config).model_fields if key not in left_out}
    for key, value in resolved.items():
        if value == {}:
            resolved[key] = True
        elif isinstance(value, list) and len(getattr(config, key)) > LONGEST_WRITTEN_OUT:
            resolved[key] = written[key]
    if config.points:
        del resolved["sizes"], resolved["couplings"]
        resolved["points"] = POINTS_FILE
        if config.parameters:
            resolved["parameters"] = list(config.parameters)  # that file has a column for each
    elif any(len(values) > LONGEST_WRITTEN_OUT for values in config.parameters.values()):
        resolved["parameters"] = written["parameters"]
    if config.critical.between and config.scaling:
        del resolved["scaling"]["fit_window"]
    return resolved


def _with_code(config: Config, layers: Sequence[Layer], callers_path: Sequence[str]) -> Config:
    """`config` with the code of each function that it names."""
    model = config.model
    named = model.function if model and isinstance(model.function, UserFunction) else None
    found, observables = read_functions(named, config.observables, partial(_read_code, layers, callers_path))
    if model:
        model = replace(model, function=found or model.function).with_its_kind()
    data = tuple(_data_path(layers, name) for name in config.data)
    return config.model_copy(update={"model": model, "observables": observables, "data": data})


def _with_sizes_to_search(config: Config) -> Config:
    """`config` with the default sizes of the scaling of `critical.between`. Only the model's code shows its kind."""
    if not config.critical.between or not config.scaling or "sizes" in config.scaling.model_fields_set:
        return config
    kind = config.model.kind if config.model else Kind.EVEN
    largest_power = {Kind.MEAN_SPIN: 12, Kind.PROTOCOL: 10}.get(kind, 16)  # those two cost N0^2 and N0^3
    sizes = tuple(2**power for power in range(5, largest_power + 1))
    return config.model_copy(update={"scaling": config.scaling.model_copy(update={"sizes": sizes})})


def _with_columns(config: Config, columns: list[str]) -> Config:
    """`config` with a parameter for each further column of its points file that the model takes."""
    for name, values in config.parameters.items():
        if values and name.lower() in map(str.lower, columns):
            raise InputError(f"{name} has values both in the config and in a column of {config.points}. Remove one.")
    arguments = config.model.arguments if config.model else OF_CURIE_WEISS
    lists_columns = "parameters" in config.model_fields_set and not any(config.parameters.values())
    taken = arguments.among(columns, config.parameters, by_keywords=not lists_columns) if arguments else []
    try:
        names = parse_parameters([*config.parameters, *taken])
    except ValueError as error:
        raise InputError(f"the columns of {config.points}: {error}") from None
    return config.model_copy(update={"parameters": names | config.parameters})


def _with_shown_parameters(config: Config) -> Config:
    """`config` with the parameters under `report` spelt as the study has them."""
    if not config.report or not config.report.parameters:
        return config
    try:
        parameters = known_keys(config.report.parameters, ["N0", "j", *config.parameters])
    except ValueError as error:
        raise InputError(f"report: {error}") from None
    return config.model_copy(update={"report": config.report.model_copy(update={"parameters": parameters})})


def _require_critical_couplings(config: Config, points: Points) -> None:
    for key in points.critical_ids:
        smallest = points.at({"j": placeholder(key)}).N0
        require_critical_coupling(smallest, method_in(key), "Remove that size, or give it numbers for j.")
    if config.scaling:
        require_critical_coupling(config.scaling.sizes[0], config.critical.method, "Remove it from scaling.sizes.")


def load_study(layers: Sequence[Layer], config_class: type[Config], callers_path: Sequence[str] = ()) -> Study:
    """Validate merged layers against `config_class`, a Config with the optional steps' sections.

    `callers_path` is sys.path where pqcore.run was called. The user's code may import from there.
    """
    merged = _merge(layers)
    rows = merged.get("points")  # the name of a file, or else its text
    try:
        config = config_class.read(merged | {"points": rows.name} if isinstance(rows, NamedText) else merged)
    except ValueError as error:
        source = " + ".join(layer.source for layer in layers)
        raise InputError(f"{source}: {error}" if source else str(error)) from None
    config = _with_sizes_to_search(_with_code(config, layers, callers_path))
    if config.points:
        if not isinstance(rows, NamedText):
            path = _find_file(layers, "points", config.points)
            rows = NamedText(str(path), read_text(path, caps.MAX_POINTS_FILE_BYTES))
        file = PointsFile(rows)
        config = _with_columns(config, file.further_columns)
        points, columns = file.points(config), file.further_columns
        config = config.model_copy(update={"sizes": tuple(points.sizes)})
    else:
        points, columns = grid_points(config), []
    _require_critical_couplings(config, points)
    if any(config.parameters.values()):
        points = at_each_value(points, config.parameters)
    config = _with_shown_parameters(config)
    written = {key: value for key, value in merged.items() if key not in (*FILE_KEYS, "batch_seconds")}
    study = Study(config, points, _resolved(config, merged), written, columns)
    model = config.model
    if model and model.found and model.arguments and model.found.code.is_plain(model.name):
        study.require_suitable(model.arguments)
    return study
