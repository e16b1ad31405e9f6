"""A results folder in place of a config, or an earlier study in one.

Its functions run from the user's own files while those are there and unchanged, since new points may need data that no
job has read yet. Otherwise they run from the copies in the results.
"""

import atexit
import os
import shlex
import shutil
import sys
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from pqcore.common.errors import InputError
from pqcore.config.loading import Layer, load_study
from pqcore.config.study import Study
from pqcore.model.input_files import WORK, InputFile
from pqcore.model.user_code import UserCode
from pqcore.model.user_functions import MODEL, FoundFunction, files_of_functions
from pqcore.steps.config import config_class
from pqcore.store.format.inputs import files_in
from pqcore.store.originals import find_original
from pqcore.store.sharing.stored_config import StoredFiles, manifest_with_config


def _scratch_folder(is_for_a_run: bool) -> Path:
    """A new folder that lasts as long as this process."""
    parent = None
    if is_for_a_run:  # the nodes of a cluster see Snakemake's folder, but not this machine's temporary one
        parent = Path(".snakemake").absolute()
        parent.mkdir(exist_ok=True)
    folder = tempfile.mkdtemp(prefix="stored-", dir=parent)
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)


def _stored_layer(results: Path, stored: StoredFiles, is_for_a_run: bool) -> Layer:
    """The config of the last run, with copies of the files that it needs."""
    folder = working_folder = Path()
    if stored.users_files:
        folder = _scratch_folder(is_for_a_run)
        stored.write(folder, with_points=False)
    for file, places in stored.not_copied.items():  # the user may have brought it into the current folder
        for link in (folder / place for place in places):
            if not os.path.lexists(link) and link.parent.resolve().is_relative_to(folder.resolve()):
                link.parent.mkdir(parents=True, exist_ok=True)
                link.symlink_to(Path(str(file)).absolute())
    if any(name.startswith(f"{WORK}:") for file in files_in(stored.inputs.values()) for name in file.names):
        working_folder = folder
    return Layer(f"the config of {results}", stored.settings(), folder, is_stored=True, working_folder=working_folder)


def _edited_file(original: UserCode, function: FoundFunction, files: Sequence[InputFile]) -> str | None:
    """A file of the user's that is there, and differs from the one behind the results."""
    if original.digest != function.code.digest:
        return original.path
    for file in files:
        if file.has_changed(original) and not file.is_missing(original):
            return str(file)
    return None


def _refusal(results: Path, study: Study, name: str, original: UserCode, edited: str) -> InputError:
    functions = study.config.functions
    if name == MODEL:
        (key,) = study.resolved["model"]
        setting = f"model={{{key}: {original.path}:{functions[name].function}}}"
    else:
        paths = {each: (find_original(results, each, found) or found.code).path for each, found in functions.items()}
        listed = ", ".join(f"{paths[each]}:{each}" for each in study.config.user_functions)
        setting = f"observables=[{listed}]"
    folder = shlex.quote(str(results))
    return InputError(
        f"{edited} differs from the one that {results} was computed with.\n"
        f"To recompute with your files as they are now, run the study's own config or call again, or add: "
        f"--config {shlex.quote(setting)}\n"
        f"To go on with the stored ones, run `pqcore init --from {folder} DIR`, and then `pqcore run` in DIR."
    )


def stored_study(path: Path, further: Sequence[Layer], callers_path: Sequence[str], is_for_a_run: bool) -> Study:
    """The study at `path`, under `further` layers.

    A run of a results folder is refused if its code has been edited. To name an earlier study is to ask for its code.
    """
    manifest = manifest_with_config(path)
    results, stored = manifest.results, StoredFiles.of_results(manifest)
    refuses_edits = is_for_a_run and not manifest.is_earlier
    study = load_study([_stored_layer(path, stored, is_for_a_run), *further], config_class(), callers_path)
    functions = study.config.functions
    for name, place in files_of_functions(manifest.config).items():  # where `restore` has put it
        if name in functions and functions[name].code.is_stored_copy:
            functions[name] = replace(functions[name], path=place)
    study = study.with_functions(functions)
    stored_names = [each.code.name for each in functions.values() if each.code.is_stored_copy]
    for name, function in list(functions.items()):
        if not function.code.is_stored_copy:  # a setting names another file
            continue
        files = stored.inputs[name].files if name in stored.inputs else ()
        try:
            original = find_original(results, name, function)
        except InputError:  # it has been edited into something that is not Python
            if refuses_edits:
                raise
            continue
        if original is None:
            continue
        if edited := _edited_file(original, function, files):
            if refuses_edits:
                raise _refusal(results, study, name, original, edited)
        elif not any(file.is_copied and file.is_missing(original) for file in files):
            functions[name] = replace(function, code=original)
    if stored_names and is_for_a_run:
        is_original = not any(each.code.is_stored_copy for each in functions.values())
        print(
            f"pqcore: {path} has its own copy of {', '.join(dict.fromkeys(stored_names))}. This run executes "
            f"{'the files that it was made from, which are unchanged' if is_original else 'that code'}. "
            f"To read or edit the copy, run: pqcore init --from {shlex.quote(str(path))} DIR",
            file=sys.stderr,
        )
    return study.with_functions(functions)
