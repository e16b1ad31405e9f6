"""The JSON files of formats 1 to 3, turned into those of today as they are read. No other module knows a release.

NetCDF files stay as they are, and so do the names of the tables. docs/format.md lists the differences.

Two gaps cannot be filled from the files, and are marked for the next run:

- Up to pqcore 1.8, no record had `inputs`. A function's revision was the digest of its file and of the modules that it
  imported, and data files were not followed. Such a table is `unconfirmed` until the function gives its values again.
- Up to 1.8, `largest_rq_distance` of a mean spin left out each stage at which RQ has several stationary distributions.
  Such a table `may_hold_lower_bounds`.
"""

import json
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path, PurePosixPath

from pqcore.common.identity import Json, digest
from pqcore.model.code_digest import code_digest
from pqcore.model.critical_ids import is_searched, method_in, placeholder
from pqcore.model.input_files import MODULE, InputFile
from pqcore.model.models import LARGEST_DISTANCE, Kind
from pqcore.model.points import Place, Points
from pqcore.model.user_functions import MODEL, files_of_functions
from pqcore.store.format.inputs import Inputs, inputs_to_json
from pqcore.store.format.layout import Layout
from pqcore.store.format.observed import point_name
from pqcore.store.format.point_lists import as_packed


def _line(N0: int, keys: Sequence[str], parameters: Place) -> Points:
    """Formats 1 and 2 list the couplings of a line as text: numbers, and critical ids."""
    critical = [key for key in keys if key.startswith("critical")]
    return Points.of(N0, [placeholder(key) if key in critical else float(key) for key in keys], parameters, critical)


def _parameters(old: Json) -> Place:
    """A layout or a table of format 2 has one value of each parameter. From format 3 on, that is null."""
    values = old.get("model", {}).get("parameters", {})
    return {name: values[name] for name in sorted(values) if values[name] is not None}


def _layout(old: Json) -> Layout:
    settings = old["settings"]
    if "sees" in settings:  # the layouts that an observable is given
        settings = settings | {"sees": [_layout(each).to_json() for each in settings["sees"]]}
    return Layout.from_json(old | {"step": old["stage"], "settings": settings})


def _variables(old: Json) -> Json:
    return {
        name: each | {"description": each["long_name"], "long_name": each.get("label", "")}
        for name, each in old.items()
    }


def _table(old: Json, layout_id: str, point_lists: Json) -> Json:
    """The id of a layout may have changed, so a table's name no longer follows from it."""
    table = {key: value for key, value in old.items() if key not in ("stage", "keys")}
    table |= {"step": old["stage"], "layout": layout_id}
    if "keys" in old:
        points = _line(old["N0"], old["keys"], _parameters(old))
        point_lists[points.digest] = as_packed(points)
        table |= {"name": digest([old["layout"], old["keys"], old["items"]]), "points": points.digest}
    return table


def _returned(old: Json) -> Json:
    """pqcore 1.1 wrote only the layout and the variables. Format 2 names a point by its key alone."""
    parameters = _parameters(old["layout"])
    digests = {
        name: {point_name(key, parameters): each for key, each in by_key.items()}
        for name, by_key in old.get("digests", {}).items()
    }
    return {
        "axes": {},
        "fixed": {},
        "self_described": [],
        "all_nan": [],
        **old,
        "layout": _layout(old["layout"]).to_json(),
        "variables": _variables(old["variables"]),
        "coordinates": _variables(old.get("coordinates", {})),
        "digests": digests,
    }


def _revisions(layouts: Iterable[Layout]) -> dict[str, str]:
    """The revision of each of the user's functions behind some layouts."""
    revisions = {}
    for layout in layouts:
        if layout.model.function:
            revisions[MODEL] = layout.model.code
        if layout.function:
            revisions[layout.function] = layout.settings["code"]
    return revisions


def _may_hold_lower_bounds(layout: Layout) -> bool:
    return layout.model.kind is Kind.MEAN_SPIN and not layout.function and LARGEST_DISTANCE in layout.variables


def _table_record(old: Json) -> Json:
    """pqcore 1.0 wrote no layout here, 1.1 no `made_from`, and 1.3 no `also_saw`."""
    layout = _layout(old["layout_content"]) if "layout_content" in old else None
    point_lists = dict(old.get("point_lists", {}))
    record = _table(old, layout.id if layout else old["layout"], point_lists)
    record |= {"layout_content": layout and layout.to_json(), "point_lists": point_lists}
    record["failed"] = {
        path: listed if isinstance(listed, dict) else as_packed(_line(old["N0"], listed, _parameters(old)))
        for path, listed in old.get("failed", {}).items()
    }
    if "returned" in old:
        record["returned"] = _returned(old["returned"])
    if layout and not old.get("inputs"):
        record |= {"unconfirmed": _revisions([layout]), "may_hold_lower_bounds": _may_hold_lower_bounds(layout)}
    return record


def _points(old: Json | list[Json]) -> Json:
    if isinstance(old, list):  # format 2, with parameters
        lines = [_line(each["N0"], each["keys"], dict(each["parameters"])) for each in old]
    elif "columns" in old:
        return old
    else:
        lines = [_line(int(N0), keys, {}) for N0, keys in old.items()]
    return as_packed(Points.joined(*lines))


def _modules_beside(own: PurePosixPath, texts: dict[str, str], main_files: Iterable[PurePosixPath]) -> list[InputFile]:
    """The stored files that `own` may have imported, under each name that they could have had."""
    files = []
    for path in texts.keys() - map(str, main_files):
        roots = [root for root in own.parents if PurePosixPath(path).is_relative_to(root)]
        names = tuple(f"{MODULE}:{PurePosixPath(path).relative_to(root)}" for root in roots)
        files.append(InputFile(names, code_digest(texts[path]), is_copied=False))
    return files


def _unconfirmed_inputs(config: Json, code: dict[str, str], revisions: dict[str, str]) -> Json:
    """`code` has all modules. It does not say which function has imported which, so each gets them all."""
    own_files = {name: PurePosixPath(path.partition("/")[2]) for name, path in files_of_functions(config).items()}
    inputs = {}
    for name, own in own_files.items():
        with suppress(KeyError, SyntaxError):
            files = tuple(_modules_beside(own, code, own_files.values()))
            inputs[name] = Inputs(revision=revisions[name], source=code_digest(code[str(own)]), files=files)
    return inputs_to_json(inputs)


def _written(config: Json, critical_id: str) -> Json:
    """Up to 1.8, only the config with its defaults was stored. That of `scaling` would be in the way of an override."""
    has_none = "model" in config and not is_searched(critical_id)
    default = False if has_none else {"sizes": [2**power for power in range(5, 31)], "fit_window": [32, 8192]}
    return {key: value for key, value in config.items() if (key, value) != ("scaling", default)}


def _manifest(old: Json) -> Json:
    layouts = {old_id: _layout(each) for old_id, each in old["layouts"].items()}
    requested = [layouts[old_id] for old_id in old.get("requested", layouts)]
    point_lists = dict(old.get("point_lists", {}))
    j_crit = {method_in(old["critical_key"]): old["j_crit"]} if "j_crit" in old else {}
    config = dict(old["config"])
    for key in config.keys() & {"model", "observables"}:  # an archive cannot hold a file with % in its name
        config[key] = json.loads(json.dumps(config[key]).replace("%", "_percent_"))
    code = {name.replace("%", "_percent_"): text for name, text in old.get("code", {}).items()}
    manifest = {
        "unstored_variables": [],
        "descriptions": {},
        "inputs": {},
        "written": _written(config, old["critical_key"]),
        **old,
        "config": config,
        "critical_id": old["critical_key"],
        "code": code,
        "is_general": old["format_version"] > 1,
        "points": _points(old["points"]),
        "j_crit": j_crit | old.get("j_crit_by_other_methods", {}),
        "layouts": {layout.id: layout.to_json() for layout in layouts.values()},
        "requested": list(dict.fromkeys(layout.id for layout in requested)),
        "tables": [_table(table, layouts[table["layout"]].id, point_lists) for table in old["tables"]],
        "point_lists": point_lists,
        "variables": _variables(old["variables"]),
        "axes": {dim: each | {"description": each["long_name"]} for dim, each in old["axes"].items()},
    }
    if not manifest["inputs"]:
        manifest["unconfirmed_inputs"] = _unconfirmed_inputs(config, code, _revisions(requested))
        manifest["may_hold_lower_bounds"] = any(map(_may_hold_lower_bounds, requested))
    return manifest


def migrated(old: Json) -> Json:
    """The content of a manifest, of a table's record or of a product's."""
    if "layouts" in old:
        return _manifest(old)
    return _table_record(old) if "layout" in old else old  # that of a product has not changed


def layout_in_file(path: Path, record: Json) -> Layout | None:
    """The layout of a table of pqcore 1.0, whose record has only its id. None if the file is lost or damaged."""
    import netCDF4  # here, since planning otherwise does without it

    with suppress(OSError, KeyError), netCDF4.Dataset(path) as file:
        settings = json.loads(file.parameters)
        versions = settings.pop("numerics_versions")
        del settings["N0"], settings["critical"]
        axes = {}
        for dim in (dim for dim in file.dimensions if dim not in ("N0", "j")):
            parts = [each[:].tolist() for each in file.variables.values() if each.dimensions == (dim,)]
            axes[dim] = parts[0] if len(parts) == 1 else [f"{T},{M}" for T, M in zip(*parts, strict=True)]
        layout = Layout(
            step=record["step"],
            N0=record["N0"],
            versions=versions,
            axes=dict(axes),
            variables=tuple(name for name, each in file.variables.items() if each.dimensions[:2] == ("N0", "j")),
            settings=settings,
            item_axis=next((dim for dim, labels in axes.items() if labels == record["items"]), None),
        )
        if layout.id == record["layout"]:
            return Layout.from_json(layout.to_json())  # which turns runs of labels into ranges
    return None
