"""Progress lines from a long job."""

import time
from collections.abc import Callable

SECONDS_BETWEEN_LINES = 10.0


class ProgressLog:
    """Prints where a batch has got to, now and then."""

    def __init__(self, name: str, points: int, clock: Callable[[], float] = time.monotonic) -> None:
        self._name, self._points, self._clock = name, points, clock
        self._started = self._printed = clock()
        self._point = 0

    def next_point(self) -> None:
        """A point begins."""
        self._point += 1
        self._report("")

    def at_stage(self, T: int) -> None:
        """A sweep within the point has reached stage T."""
        self._report(f", stage {T}")

    def _report(self, detail: str) -> None:
        if (now := self._clock()) - self._printed >= SECONDS_BETWEEN_LINES:
            self._printed = now
            print(
                f"{self._name}: point {self._point} of {self._points}{detail}, {now - self._started:.0f} s",
                flush=True,
            )
