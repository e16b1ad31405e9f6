"""Stable names for settings."""

import hashlib
import json
from typing import Any


def digest(content: Any) -> str:
    """16 hex digits that depend on the JSON value of `content` alone."""
    return hashlib.sha256(json.dumps(content, sort_keys=True, separators=(",", ":")).encode()).hexdigest()[:16]
