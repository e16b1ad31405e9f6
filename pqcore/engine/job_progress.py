"""Progress from a long job: lines for its log, and a fraction for the bar of `pqcore run`."""

import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

SECONDS_BETWEEN_LINES = 10.0
_SECONDS_BETWEEN_FRACTIONS = 1.0


class JobProgress:
    """Says where a job has got to, now and then."""

    def __init__(self, fraction_file: Path, clock: Callable[[], float] = time.monotonic) -> None:
        self._file = fraction_file
        self._clock = clock
        self._started = self._printed = self._written = clock()
        self._place = ""
        # Fractions of the job's estimated time.
        self._before_table = 0.0
        self._table_share = 0.0
        self._fraction = 0.0

    def at_table(self, share: float) -> None:
        """The next table begins, which will take this share of the job's time."""
        self._before_table += self._table_share
        self._table_share = share

    def at_point(self, place: str, fraction_of_table: float) -> None:
        """A point begins, after this fraction of its table."""
        self._place = place
        self._fraction = self._before_table + self._table_share * fraction_of_table
        self._report("")

    def at_stage(self, T: int) -> None:
        """The work within the point has reached stage T."""
        self._report(f", stage {T}")

    def _report(self, detail: str) -> None:
        now = self._clock()
        if now - self._printed >= SECONDS_BETWEEN_LINES:
            self._printed = now
            print(f"{self._place}{detail}, {now - self._started:.0f} s", flush=True)
        if now - self._written >= _SECONDS_BETWEEN_FRACTIONS:
            self._written = now
            with suppress(OSError):
                self._file.write_text(f"{self._fraction:.4f}")
