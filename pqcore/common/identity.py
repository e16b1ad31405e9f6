"""Stable names for settings."""

import hashlib
import json
from typing import Any

# A JSON object, as a `to_json` gives it and a `from_json` takes it. Other code uses their classes.
Json = dict[str, Any]

# The environment variable with the file that describes the user's code in a job, for the processes that it spawns.
CODE_VARIABLE = "PQCORE_CODE"


def digest(content: object) -> str:
    """16 hex digits that depend on the JSON value of `content` alone."""
    text = json.dumps(content, sort_keys=True, separators=(",", ":"))
    return hashlib.sha256(text.encode()).hexdigest()[:16]
