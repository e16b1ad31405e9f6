"""A figure is quick to build and slow to save. So it is always built, and saved only if it has changed."""

import hashlib
import io
import pickle
from contextlib import suppress
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from pqcore.common.identity import digest
from pqcore.common.versions import __version__
from pqcore.drawing.style import save
from pqcore.store.earlier_files import take_earlier


class _AddressFinder(pickle.Pickler):
    """Collects the memory address of each object."""

    def __init__(self) -> None:
        super().__init__(io.BytesIO())
        self.addresses: set[int] = set()

    def reducer_override(self, value: object) -> Any:
        """Pickle's hook for each instance of a class."""
        self.addresses.add(id(value))
        return NotImplemented  # so it is pickled as usual


class _PicklerWithoutAddresses(pickle.Pickler):
    """matplotlib files some objects under their addresses, which differ in every process."""

    def __init__(self, file: io.BytesIO, addresses: set[int]) -> None:
        super().__init__(file)
        self._addresses = addresses

    def persistent_id(self, value: object) -> str | None:
        """Pickle's hook for what it is to write in place of a value."""
        return "address" if type(value) is int and value in self._addresses else None


def content_digest(canvas: Figure) -> str:
    """A digest of all that a figure holds: its values, texts and styles, and the version of matplotlib.

    A pickle must have all of that, so no change can be missed. The pickle is never stored or loaded.
    """
    finder = _AddressFinder()
    finder.dump(canvas)
    pickled = io.BytesIO()
    _PicklerWithoutAddresses(pickled, finder.addresses).dump(canvas)
    return hashlib.sha256(pickled.getbuffer()).hexdigest()


def save_or_reuse(canvas: Figure, results: Path, files: list[str]) -> dict[str, str]:
    """Give a figure its `files`: the earlier ones if they show the same. Return the digest of each one's content."""
    digests = {}
    with suppress(pickle.PicklingError, AttributeError, TypeError):  # a figure that holds a lambda is saved every time
        content = content_digest(canvas)
        digests = {name: digest([content, name, __version__]) for name in files}
    if digests and all(take_earlier(results, name, digests[name]) for name in files):
        print(f"Kept {files[0]}")
    else:
        save(canvas, [results / name for name in files])
    return digests
