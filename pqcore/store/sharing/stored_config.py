"""The config that a results folder holds in its study.json, written out as files with its points and its code."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

import yaml

from pqcore.common.errors import InputError, StudyError
from pqcore.config.loading import POINTS_FILE
from pqcore.model.critical_keys import as_typed, stand_in
from pqcore.store.disk import write_text
from pqcore.store.format.manifest import MANIFEST, Manifest, read_manifest

# A comment such as "# coding: latin-1" on the first or second line.
_DECLARED_ENCODING = re.compile(r"\A((?:.*\n)??\s*#.*?coding[:=]\s*)[-\w.]+")

_ROWS_AT_ONCE = 2**16


def manifest_with_config(results: Path) -> Manifest:
    """The manifest of a results folder that is to stand for a config."""
    if (results / "tables").is_dir() and not (results / MANIFEST).exists():
        raise InputError(
            f"{results} has no {MANIFEST}, so it does not know its config. "
            "Run the config file or the call of pqcore.run that began it; no table is recomputed."
        )
    return read_manifest(results)


def config_text(manifest: Manifest, results: str) -> str:
    """The study's config.yaml, with `results` as its results folder."""
    config = {"results": results} | manifest.config
    return yaml.safe_dump(config, sort_keys=False, default_flow_style=None, allow_unicode=True)


def code_texts(manifest: Manifest) -> dict[str, str]:
    """The user's Python files, by the paths that the config gives them."""
    texts = {}
    for name, source in manifest.code.items():
        if Path(name).is_absolute() or ".." in Path(name).parts:
            raise StudyError(f"{manifest.results / MANIFEST} names code outside the study. Delete it, and run again.")
        # The text is stored in UTF-8, whatever its first lines declared.
        texts[f"{manifest.code_folder}/{name}"] = _DECLARED_ENCODING.sub(r"\1utf-8", source)
    return texts


def csv_lines(columns: Iterable[Sequence[object]]) -> list[str]:
    """The rows of some columns. They hold numbers and our own words, which need no quotes."""
    return [",".join(map(str, row)) for row in zip(*columns, strict=True)]


def points_text(manifest: Manifest) -> str:
    """The study's points, as a points file has them."""
    dims = ["N0", "j", *manifest.parameters]
    points = manifest.points_asked_for
    words = {stand_in(key): as_typed(key, manifest.critical_key) for key in points.critical_keys}
    blocks = [",".join(dims)]
    for first in range(0, len(points), _ROWS_AT_ONCE):
        columns = {dim: points[dim][first : first + _ROWS_AT_ONCE].tolist() for dim in dims}
        columns["j"] = [words.get(j, j) for j in columns["j"]]
        blocks.append("\n".join(csv_lines(columns.values())))
    return "\n".join(blocks) + "\n"


def named_files(manifest: Manifest) -> dict[str, str]:
    """The text of each file that the config names: the user's code, and the points unless they are a grid."""
    texts = code_texts(manifest)
    if "points" in manifest.config:
        texts[POINTS_FILE] = points_text(manifest)
    return texts


def write_texts(texts: dict[str, str], folder: Path) -> None:
    """Write some files, whose texts are given by their paths in `folder`."""
    for name, text in texts.items():
        write_text(folder / name, text)
