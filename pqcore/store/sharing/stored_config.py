"""The config that a results folder holds in its study.json, written out as files with its points, code and data."""

import posixpath
import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Self

import yaml

from pqcore.common.errors import InputError, StudyError
from pqcore.common.identity import Json
from pqcore.config.loading import FILE_KEYS, POINTS_FILE
from pqcore.config.text import NamedText
from pqcore.config.values import path_as_config
from pqcore.model.critical_ids import as_typed, placeholder
from pqcore.model.input_files import CODE, MODULE, WORK, InputFile
from pqcore.model.user_functions import CODE_FOLDER, MODEL, files_of_functions
from pqcore.store.copies import copy_name, problems_of_copies
from pqcore.store.disk import atomic
from pqcore.store.format.completeness import has_every_table, recorded_inputs
from pqcore.store.format.earlier_studies import read_study
from pqcore.store.format.inputs import InputsByFunction, files_in
from pqcore.store.format.manifest import MANIFEST, PLANNED, Manifest, read_manifest
from pqcore.store.format.records import table_records

# A comment such as "# coding: latin-1" on the first or second line.
_DECLARED_ENCODING = re.compile(r"\A((?:.*\n)??\s*#.*?coding[:=]\s*)[-\w.]+")

_ROWS_AT_ONCE = 2**16


def manifest_with_config(path: Path) -> Manifest:
    """The manifest that is to stand for a config: that of a results folder's last run, or of an earlier study."""
    if (path / PLANNED).exists():
        return read_manifest(path, PLANNED)
    if (path / "tables").is_dir() and not (path / MANIFEST).exists():
        raise InputError(
            f"{path} has no {MANIFEST}, so it does not know its config. "
            "Run the config file or the call of pqcore.run that began it; no table is recomputed."
        )
    return read_study(path)


def csv_lines(columns: Iterable[Sequence[object]]) -> list[str]:
    """The rows of some columns. They hold numbers and our own words, which need no quotes."""
    return [",".join(map(str, row)) for row in zip(*columns, strict=True)]


def points_text(manifest: Manifest, without: Collection[str] = ()) -> str:
    """The study's points, as a points file has them. Some parameters may be left out."""
    points = manifest.points_asked_for.with_parameters([name for name in manifest.parameters if name not in without])
    dims = ["N0", "j", *points.parameters]
    words = {placeholder(id_): as_typed(id_, manifest.critical_id) for id_ in points.critical_ids}
    blocks = [",".join(dims)]
    for first in range(0, len(points), _ROWS_AT_ONCE):
        columns = {dim: points[dim][first : first + _ROWS_AT_ONCE].tolist() for dim in dims}
        columns["j"] = [words.get(j, j) for j in columns["j"]]
        blocks.append("\n".join(csv_lines(columns.values())))
    return "\n".join(blocks) + "\n"


def inputs_of_results(manifest: Manifest) -> InputsByFunction:
    """All that the study's functions are known to read, also for tables that it has dropped or has yet to make."""
    if not manifest.inputs:
        return manifest.unconfirmed_inputs
    recorded = recorded_inputs(manifest, table_records(manifest.results)[0])
    if has_every_table(manifest):
        return recorded
    return {name: replace(each, files=files_in([each, manifest.inputs[name]])) for name, each in recorded.items()}


def _places(file: InputFile, root: str) -> list[str]:
    """Where a file goes in a study's folder, whose code is imported from `root`. Some may lead out of it."""
    anchors = {WORK: "", CODE: root, MODULE: root}
    names = [name.partition(":") for name in file.names]
    return [posixpath.normpath(posixpath.join(anchors[anchor], rest)) for anchor, _, rest in names if anchor in anchors]


def _is_inside(place: str) -> bool:
    return not place.startswith("/") and ".." not in place.split("/")


class StoredFiles:
    """A study's config, and the user's code and data, as the files of a folder in which the study can go on."""

    def __init__(self, manifest: Manifest, inputs: InputsByFunction) -> None:
        self.inputs = inputs
        self._manifest = manifest
        files = files_in(inputs.values())
        # Code that reads ../../data needs that many folders around it.
        above = max((name.count("../") for file in files if file.is_copied for name in file.names), default=0)
        top = CODE_FOLDER + "/inner" * (above - 1)
        self.function_paths = {
            name: f"{top}/{path.partition('/')[2]}" for name, path in files_of_functions(manifest.config).items()
        }

        # The text is stored in UTF-8, whatever its first lines declared.
        self._texts = {
            f"{top}/{name}": _DECLARED_ENCODING.sub(r"\1utf-8", text) for name, text in manifest.code.items()
        }
        if not all(map(_is_inside, self._texts)):
            raise StudyError(f"{manifest.results / MANIFEST} names code outside the study. Delete it, and run again.")
        self.copies: dict[str, InputFile] = {}  # by place
        self.not_copied: dict[InputFile, list[str]] = {}  # each with the places in the folder where it is sought
        if not manifest.inputs:  # then its modules are among the texts
            return
        for name, of_function in inputs.items():
            root = "/".join(self.function_paths[name].split("/")[: -1 - of_function.depth])
            for file in of_function.files:
                places = [place for place in _places(file, root) if _is_inside(place) and place not in self._texts]
                if file.is_copied:
                    self.copies |= dict.fromkeys(places, file)
                elif file.digest:
                    self.not_copied[file] = places

    @classmethod
    def of_results(cls, manifest: Manifest) -> Self:
        """With all that the results need to go on as they are."""
        return cls(manifest, inputs_of_results(manifest))

    @property
    def users_files(self) -> list[str]:
        """The places of the user's code and data. The files of the functions lead."""
        return [*self._texts, *sorted(self.copies)]

    @property
    def config(self) -> Json:
        """The study's config, with the places that its functions have here."""
        config = dict(self._manifest.config)
        for kind, text in config.get("model", {}).items():
            config["model"] = {kind: f"{self.function_paths[MODEL]}:{text.rpartition(':')[2]}"}
        if observables := [f"{path}:{name}" for name, path in self.function_paths.items() if name != MODEL]:
            config["observables"] = observables
        return config

    def settings(self) -> Json:
        """The same as its author gave it, so that an override does to it what it would do to theirs."""
        written = self._manifest.written
        settings = written | {key: value for key, value in self.config.items() if key in FILE_KEYS}
        if "points" in settings:
            parameters = written.get("parameters")
            # A parameter that has its values in the config was no column.
            in_config = [name.strip() for name in parameters] if isinstance(parameters, dict) else []
            text = points_text(self._manifest, without=in_config)
            settings["points"] = NamedText(f"the points of {self._manifest.results}", text)
        return settings | {"results": path_as_config(str(self._manifest.results))}

    def config_text(self, results: str) -> str:
        """The study's config.yaml, with `results` as its results folder."""
        config = {"results": path_as_config(results)} | self.config
        return yaml.safe_dump(config, sort_keys=False, default_flow_style=None, allow_unicode=True)

    def require_free(self, names: Collection[str]) -> None:
        """Refuse a file of the user's that is named like one of ours beside it."""
        if taken := sorted(self.copies.keys() & names):
            raise InputError(
                f"the study's code reads a file {taken[0]}, and pqcore writes its own under that name beside the code. "
                "Rename yours, and run again."
            )

    def contents(self, with_points: bool = True) -> Iterator[tuple[str, bytes]]:
        """Each file that the config names or its code reads, by its place."""
        texts = dict(self._texts)
        if with_points and "points" in self._manifest.config:
            self.require_free([POINTS_FILE])
            texts[POINTS_FILE] = points_text(self._manifest)
        for place, text in texts.items():
            yield place, text.encode()
        for place, file in self.copies.items():
            if problems := problems_of_copies(self._manifest.results, [file]):
                raise StudyError(problems[0])
            yield place, (self._manifest.results / copy_name(file)).read_bytes()

    def write(self, folder: Path, with_points: bool = True) -> None:
        """Write those files into `folder`."""
        for place, content in self.contents(with_points):
            with atomic(folder / place) as temporary:
                temporary.write_bytes(content)

    def notes(self, folder: Path) -> list[str]:
        """What someone should know who finds the files in `folder`."""
        notes = []
        if code := [str(folder / place) for place in self.users_files if place.endswith((".py", ".so"))]:
            notes.append(f"The study holds code, which `pqcore run` will execute. Read it first: {', '.join(code)}")
        if self.not_copied:
            notes.append(f"To go on, it needs files of which it has only checksums: {self.names_not_copied}.")
        return notes

    @property
    def names_not_copied(self) -> str:
        """The files that are known by their checksums alone, for a message."""
        return ", ".join(dict.fromkeys(map(str, self.not_copied)))
