"""The versions of the package, of the files that it writes, and of each step's numerics.

A step's version is part of the name of everything that it writes. Raise it in numerics.json when the step's values
change, and users' results are computed again. A test fails if the values change and the version does not.
"""

import json
from functools import cache
from pathlib import Path

__version__ = "1.9.0"

# That of every file that is written. store/migrate.py reads the earlier ones.
FORMAT_VERSION = 4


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
