"""The version of each step's numerics. It is part of the name of everything that the step writes.

Raise a step's version in numerics.json when its values change, and users' results are computed again.
tests/test_known_values.py fails if the values change and the version does not.
"""

import json
from functools import cache
from pathlib import Path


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
