"""Where numba caches the user's functions: in a scratch folder, which no later run reads.

numba looks only at a function's own file. After an edit to a helper, its usual cache would give the old machine code.
"""

import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

from numba.core.caching import CacheImpl

from pqcore.identity import digest
from pqcore.physics.cache import cache_root

_OUR_FOLDER = Path(__file__).parent.parent


def cache_in(scratch: Path) -> Callable[[], None]:
    """Cache all functions but our own kernels in `scratch`. Returns the function that undoes this.

    numba.config.CACHE_DIR would not do: the user's code may set it, and numba resets it when its environment changes.
    """

    class ScratchLocator:
        """numba asks each class of a list where a function's cache is, and takes the first answer."""

        def __init__(self, function: Any, file: str) -> None:
            self._py_file = file  # numba names it in a warning
            self._line = function.__code__.co_firstlineno

        @classmethod
        def from_function(cls, function: Any, file: str) -> Self | None:
            return None if Path(file).is_relative_to(_OUR_FOLDER) else cls(function, file)

        def get_cache_path(self) -> str:
            return str(scratch / digest(self._py_file))

        def ensure_cache_path(self) -> None:
            os.makedirs(self.get_cache_path(), exist_ok=True)

        def get_source_stamp(self) -> int:
            return 0

        def get_disambiguator(self) -> str:
            return str(self._line)

    CacheImpl._locator_classes.insert(0, ScratchLocator)
    return lambda: CacheImpl._locator_classes.remove(ScratchLocator)


def cache_of_workers_in(scratch: Path) -> None:
    """Send there too the cache of any process that the user's code starts. Our kernels keep theirs, by a link."""
    ours = cache_root()
    with suppress(OSError):  # without the link, a worker compiles our kernels again
        scratch.mkdir(exist_ok=True)
        if ours:
            (scratch / ours.name).symlink_to(ours.absolute(), target_is_directory=True)
    os.environ["NUMBA_CACHE_DIR"] = str(scratch)
