"""Errors whose message is all that a user needs: the cause and the fix."""

import errno

BAD_INPUT_STATUS = 2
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
    """A study past a limit, which fewer stages or variables may cure."""


class ModelError(InputError):
    """A model's function has failed, or has returned what no model can have."""


class StudyError(RuntimeError):
    """Results that are unfinished, damaged, in use or failing a check. Commands exit with status 1."""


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
