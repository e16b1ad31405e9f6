"""versions.txt: pqcore, the packages that the user's code imports, and all that those require."""

import ast
import platform
from collections.abc import Iterable, Iterator
from contextlib import suppress
from importlib import metadata
from pathlib import PurePosixPath

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from pqcore.common.versions import __version__


def _imported_names(source: bytes) -> Iterator[str]:
    with suppress(SyntaxError, ValueError):  # the code may have read it as data
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.Import):
                yield from (alias.name.partition(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
                yield node.module.partition(".")[0]


def _installed_with_requirements(names: Iterable[str]) -> dict[str, str]:
    """The version of each, by name."""
    versions = {}
    seen = set()
    waiting = [(name, "") for name in names]  # each with one of its extras, or none
    while waiting:
        name, extra = waiting.pop()
        if (canonicalize_name(name), extra) in seen:
            continue
        seen.add((canonicalize_name(name), extra))
        with suppress(metadata.PackageNotFoundError):
            package = metadata.distribution(name)
            versions[package.name] = package.version
            for needed in map(Requirement, package.requires or ()):
                if not needed.marker or needed.marker.evaluate({"extra": extra}):
                    waiting += [(needed.name, each) for each in ("", *needed.extras)]
    return versions


def versions_text(users_files: Iterable[tuple[str, bytes]]) -> str:
    """The content of the file, given the place and the content of each of the user's files."""
    own: set[str] = set()
    imported: set[str] = set()
    for place, content in users_files:
        if place.endswith(".py"):
            own.update(PurePosixPath(place.removesuffix(".py")).parts[1:])
            imported.update(_imported_names(content))
    by_module = metadata.packages_distributions() if imported else {}
    names = [name for module in imported - own for name in by_module.get(module, ())]
    versions = _installed_with_requirements(["pqcore", *names]) | {"pqcore": __version__}
    lines = sorted((f"{name}=={version}" for name, version in versions.items()), key=str.lower)
    return "\n".join([f"# Python {platform.python_version()}, when the archive was made", *lines]) + "\n"
