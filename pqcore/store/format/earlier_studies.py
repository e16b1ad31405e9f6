"""The finished studies that later runs have displaced. Each is a copy of its study.json, with its config and code.

Their tables stay where they are, so the copy is all that it takes to read such a study or to run it again.
"""

import re
import shlex
import shutil
from pathlib import Path

from pqcore.common.errors import InputError
from pqcore.store.disk import atomic, sha256
from pqcore.store.format.manifest import EARLIER, MANIFEST, PLANNED, Manifest, read_manifest
from pqcore.store.format.records import has_finished_record

_NAME = re.compile(r"study-(\d+)\.json")


def _number(path: Path) -> int:
    return int(path.stem.removeprefix("study-"))


def is_earlier_study(path: Path) -> bool:
    """Whether a path has the form RESULTS/earlier/study-1.json."""
    return path.parent.name == EARLIER and bool(_NAME.fullmatch(path.name))


def earlier_studies(results: Path) -> list[Path]:
    """The file of each, from the oldest."""
    return sorted(filter(is_earlier_study, results.glob(f"{EARLIER}/*")), key=_number)


def _is_the_current_one(copy: Path) -> bool:
    current = copy.parent.parent / MANIFEST
    return current.exists() and sha256(copy) == sha256(current)


def keep_if_finished(results: Path) -> None:
    """Copy study.json, if its study has passed its checks."""
    current = results / MANIFEST
    if not has_finished_record(results, "verdict") or not current.exists():
        return
    kept = earlier_studies(results)
    if kept and _is_the_current_one(kept[-1]):
        return
    number = _number(kept[-1]) + 1 if kept else 1
    with atomic(results / EARLIER / f"study-{number}.json") as copy:
        shutil.copyfile(current, copy)


def last_finished_study(results: Path) -> Path | None:
    """The newest earlier study, unless the current one has passed its checks."""
    kept = earlier_studies(results)
    return kept[-1] if kept and not has_finished_record(results, "verdict") else None


def way_back(results: Path) -> str:
    """For the end of a message about an unfinished study: where the last finished one is, if that is another."""
    path = last_finished_study(results)
    if path is None or (_is_the_current_one(path) and not (results / PLANNED).exists()):
        return ""
    return (
        f"\nThe last finished study is kept. pqcore.open_study({str(path)!r}) reads it, and "
        f"`pqcore run {shlex.quote(str(path))}` brings it back."
    )


def read_study(path: Path) -> Manifest:
    """The manifest of a results folder, or of an earlier study in one."""
    if not is_earlier_study(path):
        return read_manifest(path)
    results = path.parent.parent
    if not path.is_file():
        raise InputError(f"{path} does not exist. `pqcore prune` lists the earlier studies that {results} still has.")
    return read_manifest(results, f"{EARLIER}/{path.name}")
