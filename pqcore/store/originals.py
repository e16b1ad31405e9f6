"""originals.json: where the user's files lay in the last run. It names local folders, so no archive has it."""

import json
import os
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from pqcore.common.identity import Json
from pqcore.model.user_code import UserCode, read_user_code
from pqcore.model.user_functions import FoundFunction
from pqcore.store.disk import write_json

ORIGINALS = "originals.json"


def read_originals(results: Path) -> Json:
    """By function. It is empty for a study that has not run here, such as one that was just restored."""
    try:
        return dict(json.loads((results / ORIGINALS).read_bytes()))
    except (OSError, ValueError):
        return {}


def write_originals(results: Path, functions: Mapping[str, FoundFunction]) -> None:
    """Note the place of each function. One that runs from the results' own copy keeps its earlier entry."""
    earlier = read_originals(results)
    entries = dict(earlier)
    for name, function in functions.items():
        code = function.code
        if not code.is_stored_copy:
            paths = [code.file, code.working_folder, *code.callers_path]
            entries[name] = {"absolute": paths, "relative": [os.path.relpath(path, results) for path in paths]}
    if entries != earlier and results.is_dir():
        with suppress(OSError):  # a finished study may be read-only
            write_json(results / ORIGINALS, entries)


def find_original(results: Path, name: str, function: FoundFunction) -> UserCode | None:
    """The file that a stored function was copied from, if it is still there. The results may have moved without it."""
    if entry := read_originals(results).get(name):
        places = [[os.path.join(results, path) for path in entry["relative"]], entry["absolute"]]
    else:  # then it can only be guessed: where `restore` puts it, or where it mostly lies
        folders = os.path.join(results, os.pardir), os.curdir
        places = [
            [os.path.join(folder, path), folder] for path in (function.path, function.code.name) for folder in folders
        ]
    for place in places:
        file, working_folder, *callers_path = map(os.path.abspath, place)
        if os.path.isfile(file) and os.path.isdir(working_folder):
            return read_user_code(Path(os.path.relpath(file)), Path(working_folder), callers_path)
    return None
