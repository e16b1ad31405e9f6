"""The user's code in a job: what the plan says about it, and the loader that runs and watches it."""

import os
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path

from pqcore.engine.jobs import PlannedCode, read_job_file, write_job_file
from pqcore.model.input_files import InputFile, changed_during_the_run, first_conflict
from pqcore.model.loading import CodeLoader
from pqcore.model.watching import Watch
from pqcore.physics.cache import cache_root


@cache
def _send_other_caches_to(scratch: Path) -> list[str]:
    """A program that the user's code starts must not keep a numba cache either. Returns the folders of the caches.

    Our kernels keep theirs, by a link.
    """
    ours = cache_root()
    with suppress(OSError):  # without the link, a worker compiles our kernels again
        if ours:
            (scratch / ours.name).symlink_to(ours.absolute(), target_is_directory=True)
    os.environ["NUMBA_CACHE_DIR"] = str(scratch)
    os.environ.pop("NUMBA_CACHE_LOCATOR_CLASSES", None)
    return [str(scratch), *([str(ours.absolute())] if ours else [])]


def code_described_in(description: Path) -> tuple[PlannedCode, CodeLoader]:
    """The same loader serves a job and the processes that its code spawns, so they share a description and a log."""
    planned, our_paths = read_job_file(description)
    watch = Watch(planned.code, description.with_suffix(".log"), our_paths)
    return planned, CodeLoader(planned.code, planned.texts, watch, for_workers=str(description))


class JobCode:
    """One file of the user's in one job."""

    def __init__(self, planned: PlannedCode, our_paths: list[str], scratch: Path) -> None:
        """The job itself reads `our_paths`. `scratch` is a folder that lasts as long as the job."""
        self.planned = planned
        scratch.mkdir(exist_ok=True)
        description = Path(tempfile.mkdtemp(dir=scratch), "code.job")
        write_job_file(description, (planned, our_paths + _send_other_caches_to(scratch)))
        _, self.loader = code_described_in(description)

    def files_read(self) -> list[InputFile]:
        """Those that the code has read so far."""
        assert self.loader.watch is not None
        return self.loader.watch.files()

    def files_of_table(self, of_sources: tuple[InputFile, ...] = ()) -> tuple[InputFile, ...]:
        """All that a table depends on. StudyError if it would mix two versions of a file."""
        planned = self.planned
        files = tuple(dict.fromkeys([*self.files_read(), *of_sources, *planned.declared]))
        for file in planned.declared:
            if file.has_changed(planned.code):
                raise changed_during_the_run(file)
        if changed := first_conflict([*planned.files, *files]):
            raise changed_during_the_run(changed)
        return files
