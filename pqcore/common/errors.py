"""Errors whose message is all that a user needs: the cause and the fix."""

import errno
import signal
from typing import Literal

Resource = Literal["seconds", "disk", "memory"]

BAD_INPUT_STATUS = 2
# With this a run stops itself. SIGINT would not do, since a shell's background job ignores it.
LOCK_LOST_SIGNAL = signal.SIGUSR1
_FIXES: dict[int | None, str] = {
    errno.ENOSPC: "Free some disk space",
    errno.EDQUOT: "Free some of your quota",
    errno.EFBIG: "Raise the limit on file size",
    errno.EROFS: "Make the folder writable",
    errno.EACCES: "Fix the permissions",
}


class InputError(ValueError):
    """A bad config, argument or file name. Commands exit with status 2."""


class TooLargeError(InputError):
    """A study past a limit, which fewer stages or variables may cure. `excess` is what it takes too much of."""

    def __init__(self, message: str, excess: Resource) -> None:
        super().__init__(message)
        self.excess = excess


class ModelError(InputError):
    """A model's function has failed, or has returned what no model can have."""


class StudyError(RuntimeError):
    """Results that are unfinished, damaged, in use or failing a check. Commands exit with status 1."""


class Terminated(KeyboardInterrupt):
    """SIGTERM has come. It is a KeyboardInterrupt, so that everything stops as it does at Ctrl-C."""


class LockLost(KeyboardInterrupt):
    """The results folder is no longer this run's, so it must stop writing there."""


def exit_status(error: Exception) -> int:
    """The exit status that reports `error`."""
    return BAD_INPUT_STATUS if isinstance(error, InputError) else 1


def messages_in(output: str) -> list[str]:
    """The notes and the error that one of our processes has printed. Each begins a line with "pqcore: "."""
    _, *messages = f"\n{output}".split("\npqcore: ")
    return [message.strip() for message in messages]


def describe(error: Exception) -> str:
    """The message of `error`, with a fix added to those that the operating system raises."""
    if not isinstance(error, OSError):
        return str(error)
    fix = _FIXES.get(error.errno, "Check the path")
    where = f"{error.filename}: " if error.filename else ""
    return f"{where}{error.strerror or error}. {fix}, then run the same command again."
