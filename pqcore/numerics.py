"""The version of each step's numerics. It is part of the name of everything that the step writes.

numerics.json pins each version to a digest of the step's code, and a test fails when they part.
"""

import json
from functools import cache
from pathlib import Path
from typing import Any

PINS_FILE = Path(__file__).with_name("numerics.json")


@cache
def _pins() -> dict[str, Any]:
    return dict(json.loads(PINS_FILE.read_text()))


def numerics_version(step: str) -> int:
    """The current version; 1 for a step that is not pinned yet."""
    return int(_pins().get(step, {"version": 1})["version"])
