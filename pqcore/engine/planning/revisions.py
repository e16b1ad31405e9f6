"""Which stored tables belong to the user's code and data as they are now.

A *revision* of a function is its code together with all that it reads, and its id is part of each layout. So a change
gives new tables beside the old ones, and undoing it brings those back. Each record lists the files that its job read.
A stored revision holds if none of those has changed, and unless a replay of its values has failed.
"""

import os
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from importlib.util import decode_source
from pathlib import Path

from pqcore.common.errors import InputError
from pqcore.common.identity import digest
from pqcore.config.study import Study
from pqcore.model.code_digest import code_digest
from pqcore.model.input_files import InputFile, file_digest, input_file
from pqcore.model.user_code import UserCode
from pqcore.model.user_functions import FoundFunction, Revision
from pqcore.store.format.inputs import Inputs, InputsByFunction, files_in
from pqcore.store.format.manifest import last_manifest
from pqcore.store.format.records import TableRecord
from pqcore.store.originals import read_originals


@dataclass
class Replayed:
    """What running the user's code has shown, by function. A plan that runs no code has none of it."""

    at_import: dict[str, list[InputFile]] = field(default_factory=dict)  # what its file reads as it is imported
    failed: dict[tuple[str, str], str] = field(default_factory=dict)  # by function and revision: what differed
    wrong_tables: set[str] = field(default_factory=set)  # by path, though their revision holds
    warnings: set[str] = field(default_factory=set)


def declared_files(study: Study, code: UserCode) -> list[InputFile]:
    """The files that the config lists under `data`."""
    files = []
    for name in study.config.data:
        path = Path(os.path.normpath(Path(code.working_folder, os.path.expanduser(name))))
        checksum = file_digest(path)
        if checksum is None:
            raise InputError(f"data: cannot read the file {name}. Put it there, or correct the path.")
        files.append(input_file(path, checksum, code, is_by_full_path=True))
    return [file for file in files if file]


def _first_id(code: UserCode, files: Sequence[InputFile]) -> str:
    """The id of a new revision, from the files that are known before any job. Other folders arrive at the same."""
    modules, data = {}, []
    for file in files:
        if file.is_module:
            modules[str(file)] = decode_source(file.path(code).read_bytes())
        elif file.digest:
            data.append(file.digest)
    of_code = code_digest(code.source, modules)
    return digest([of_code, sorted(set(data))]) if data else of_code


class _History:
    """The revisions that a results folder has tables of."""

    def __init__(self, study: Study, records: Sequence[TableRecord], replayed: Replayed) -> None:
        self._study = study
        self._replayed = replayed
        self._recorded: dict[str, list[Inputs]] = defaultdict(list)
        self._unconfirmed: dict[str, list[Inputs]] = defaultdict(list)
        for record in records:
            for name, inputs in record.inputs.items():
                self._recorded[name].append(inputs)
            for name, revision in record.unconfirmed.items():  # it is the digest of a file that imports no module
                self._unconfirmed[name].append(Inputs(revision=revision, source=revision, files=()))

    @cached_property
    def _of_last_run(self) -> InputsByFunction:
        manifest = last_manifest(self._study.results)
        return (manifest.inputs or manifest.unconfirmed_inputs) if manifest else {}

    def _candidates(self, name: str, code: UserCode) -> dict[str, tuple[InputFile, ...]]:
        """The files of each revision that has the same code in the function's own file. That of the last run leads."""
        by_revision: dict[str, list[Inputs]] = defaultdict(list)
        for inputs in (*self._recorded[name], *self._unconfirmed[name]):
            if inputs.source == code.digest:
                by_revision[inputs.revision].append(inputs)
        found = {revision: files_in(each) for revision, each in by_revision.items()}
        if len(found) < 2 and not self._unconfirmed[name]:  # a large manifest is slow to read
            return found
        last = self._of_last_run.get(name)
        if last and last.revision in found:
            return {last.revision: found.pop(last.revision)} | found
        if last and last.source == code.digest and last.revision in {each.revision for each in self._unconfirmed[name]}:
            has_changed = any(file.has_changed(code) and not file.is_missing(code) for file in last.files)
            return found if has_changed else {last.revision: ()} | found
        return found

    def _refusal(self, name: str, function: FoundFunction, last: Revision) -> str:
        """Why a run cannot go on, if the changed files have no copy, and have not simply been edited in place."""
        code = function.code
        changed = [file for file in last.files if file.has_changed(code)]
        if any(file.is_copied or not file.digest for file in changed):
            return ""
        has_run_here = not code.is_stored_copy and name in read_originals(self._study.results)
        for file in changed:
            if file.is_missing(code) or not has_run_here:
                state = "is missing" if file.is_missing(code) else "differs"
                return (
                    f"the tables of {function.function} were computed from {file}, which {state} here. The results "
                    f"have only its checksum, {file.digest}. Put that file there, or set `results` to a new folder."
                )
        return ""

    def _reason(self, name: str, revision: Revision, code: UserCode) -> str | None:
        """Why a stored revision does not hold."""
        for file in revision.files:
            if file.has_changed(code):
                if file.digest is None:
                    return f"{file} has appeared"
                return f"{file} has gone" if file.is_missing(code) else f"{file} has changed"
        digests = {file.digest for file in revision.files}
        for file in revision.declared:
            if revision.is_recorded and file.digest not in digests:
                return f"`data` has gained {file}"
        return self._replayed.failed.get((name, revision.id))

    def revision_of(self, name: str, function: FoundFunction) -> Revision:
        """The stored revision that holds, or else a new one."""
        code = function.code
        declared = tuple(declared_files(self._study, code))
        at_import = tuple(self._replayed.at_import.get(name, ()))
        recorded = {inputs.revision for inputs in self._recorded[name]}
        stored = [
            Revision(each, files, declared, each in recorded) for each, files in self._candidates(name, code).items()
        ]
        reasons = []
        for revision in stored:
            reason = self._reason(name, revision, code)
            if reason is None:
                return replace(revision, files=tuple(dict.fromkeys(revision.files + at_import)))
            reasons.append(reason)
        if stored and (refusal := self._refusal(name, function, stored[0])):
            return replace(stored[0], refusal=refusal)

        new = _first_id(code, at_import + declared)
        while new in recorded or (name, new) in self._replayed.failed:
            new = digest(new)
        return Revision(new, at_import, declared, reason=reasons[0] if reasons else "")


def with_revisions(study: Study, records: Sequence[TableRecord], replayed: Replayed) -> Study:
    """The study, with the revision that each of the user's functions has now."""
    if not study.config.functions:
        return study
    history = _History(study, records, replayed)
    functions = study.config.functions
    return study.with_functions(
        {name: replace(each, revision=history.revision_of(name, each)) for name, each in functions.items()}
    )
