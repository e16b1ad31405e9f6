"""JSON files that carry a digest of themselves, so that damage shows."""

import json
from contextlib import suppress
from pathlib import Path

from pqcore.errors import InputError, StudyError
from pqcore.identity import Json, digest
from pqcore.store.disk import write_json
from pqcore.version import FORMAT_VERSION, __version__, format_version

RUN_AGAIN = "run `pqcore run` to recompute it"


def require_known_format(format_version: int, path: Path) -> None:
    """Refuse a file that a later pqcore wrote."""
    if format_version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {format_version}, and pqcore {__version__} reads up to "
            f"version {FORMAT_VERSION}. Upgrade pqcore."
        )


def write_sealed(path: Path, content: Json, is_general: bool = False) -> None:
    """Write `content` with the format version and a digest of both."""
    content = {"format_version": format_version(is_general), **content}
    write_json(path, content | {"seal": digest(content)})


def read_sealed(path: Path) -> Json:
    """Read what write_sealed wrote, or raise StudyError if it has changed."""
    with suppress(json.JSONDecodeError, UnicodeDecodeError, KeyError, TypeError):
        content = dict(json.loads(path.read_bytes()))
        require_known_format(content["format_version"], path)
        if content.pop("seal") == digest(content):
            return content
    raise StudyError(f"{path} is damaged. Delete it, then {RUN_AGAIN}.")
