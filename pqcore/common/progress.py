"""How progress is shown: as one bar in a terminal or a notebook, and otherwise as a line now and then."""

import sys
import time
from contextlib import suppress
from typing import TextIO

from tqdm import tqdm

from pqcore.common.phrases import readable_seconds

_FIRST_PAUSE = 3.0
_LONGEST_PAUSE = 600.0


def _is_notebook() -> bool:
    return type(sys.stdout).__module__.startswith("ipykernel")


def progress_stream() -> TextIO:
    """Where a bar goes. A notebook paints stderr red, as if it were a warning."""
    return sys.stdout if _is_notebook() else sys.stderr


class ProgressDisplay:
    """The progress of one run. The bar is plain text, so a notebook needs no widgets for it."""

    def __init__(self) -> None:
        self._started = time.monotonic()
        self._bar: tqdm | None = None
        self._pause = _FIRST_PAUSE
        self._next_line = _FIRST_PAUSE

    def show(self, fraction: float, text: str) -> None:
        """Show the `fraction` that is done, and a `text` about what is left."""
        with suppress(BrokenPipeError):  # the run goes on without a reader
            if _is_notebook() or sys.stderr.isatty():
                self._show_bar(fraction, text)
            else:
                self._show_line(fraction, text)

    def _show_bar(self, fraction: float, text: str) -> None:
        if self._bar is None:
            layout = "{percentage:3.0f}% |{bar:20}| {elapsed}, {desc}"
            self._bar = tqdm(
                total=1.0, desc=text, bar_format=layout, leave=False, dynamic_ncols=True, file=progress_stream()
            )
        self._bar.n = fraction
        self._bar.set_description_str(text)

    def _show_line(self, fraction: float, text: str) -> None:
        elapsed = time.monotonic() - self._started
        if elapsed >= self._next_line:
            print(f"{fraction:4.0%} after {readable_seconds(elapsed)}, {text}", file=sys.stderr, flush=True)
            self._pause = min(_LONGEST_PAUSE, 1.2 * self._pause)  # ever rarer, so that a long run's log stays short
            self._next_line = elapsed + self._pause

    def show_failure(self, cause: str) -> None:
        """Say why a job has failed."""
        tqdm.write(cause, file=sys.stderr)

    def close(self) -> None:
        """Take the bar away."""
        if self._bar is not None:
            self._bar.close()
