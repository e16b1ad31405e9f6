"""The versions of the package, of the files that it writes, and of each step's numerics.

A step's version is part of the name of everything that it writes. Raise it in numerics.json when the step's values
change, and users' results are computed again. A test fails if the values change and the version does not.
"""

import json
from functools import cache
from pathlib import Path

__version__ = "1.9.0"

# The newest format that this release reads and writes.
FORMAT_VERSION = 3


def format_version(is_general: bool, lists_points: bool = False, is_protocol: bool = False) -> int:
    """The oldest format that can hold a file, so that earlier releases read as much as they can.

    Format 1 has the paper's model alone. Format 3 lists whole points, each with its parameters, and knows protocols.
    """
    if lists_points or is_protocol:
        return 3
    return 2 if is_general else 1


@cache
def _versions() -> dict[str, int]:
    entries = json.loads(Path(__file__).with_name("numerics.json").read_text())
    return {step: entry["version"] for step, entry in entries.items()}


def numerics_version(step: str) -> int:
    """The current version. A step that numerics.json does not list has version 1."""
    return _versions().get(step, 1)


def table_versions(step: str) -> dict[str, int]:
    """The versions that a step's tables depend on. Every step starts from the q of meq, so that one counts too."""
    return {"meq": numerics_version("meq"), step: numerics_version(step)}
