"""Read a user's text file, whatever saved it."""

import json
import reprlib
import unicodedata
from pathlib import Path
from typing import NamedTuple

from pqcore.common.errors import InputError
from pqcore.common.phrases import readable_bytes

UNREADABLE = "\N{REPLACEMENT CHARACTER}"


class NamedText(NamedTuple):
    """What a file holds or would hold, and what a message calls it."""

    name: str
    text: str


def require_readable(text: str) -> None:
    """ValueError unless `text` is one line of any script. str.isprintable would refuse joiners and newer emoji."""
    for character in text:
        category = unicodedata.category(character)
        if character == UNREADABLE or category == "Cs":  # half of a surrogate pair
            raise ValueError(f"{reprlib.repr(text)} is not printable UTF-8. Save the config as UTF-8.")
        if category in ("Cc", "Zl", "Zp"):
            raise ValueError(f"{reprlib.repr(text)} is not printable: it has the character {character!r}. Remove it.")


def read_text(path: Path, limit: int) -> str:
    """The text with Unix line ends. The letters of a code page become UNREADABLE, since a guess could misspell them."""
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}. Check the path.") from None
    if len(data) > limit:
        raise InputError(
            f"{path} is larger than the limit of {readable_bytes(limit)}. "
            "Write long lists as ranges, or split the study."
        )
    text = data.decode(json.detect_encoding(data), errors="replace").rstrip("\x1a")
    if "\0" in text:
        raise InputError(f"{path} is not a text file. Save it as plain text (YAML or CSV) in UTF-8.")
    return text.replace("\r\n", "\n").replace("\r", "\n")
