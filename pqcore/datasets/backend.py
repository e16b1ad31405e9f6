"""xarray's engine "pqcore". xarray imports this to list its engines, so the store is imported on first use."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import xarray as xr
from xarray.backends import BackendEntrypoint

from pqcore.store.disk import do_without_file_locks


class StudyBackend(BackendEntrypoint):
    """Opens a results folder."""

    description = "Open the results folder of a pqcore study"

    def open_dataset(
        self,
        filename_or_obj: Any,
        *,
        drop_variables: str | Iterable[str] | None = None,
        partial: bool = False,
        mask_and_scale: Any = None,
        decode_times: Any = None,
        decode_timedelta: Any = None,
        decode_coords: Any = None,
        concat_characters: Any = None,
        use_cftime: Any = None,
    ) -> xr.Dataset:
        """The current study, with no table opened yet. It holds nothing encoded, so the decoders change nothing."""
        do_without_file_locks()
        from pqcore.datasets.accessor import register_accessor
        from pqcore.store.reading.dataset import lazy_dataset

        register_accessor()
        dropped = [drop_variables] if isinstance(drop_variables, str) else list(drop_variables or ())
        return lazy_dataset(Path(filename_or_obj).expanduser(), dropped, partial)

    def guess_can_open(self, filename_or_obj: Any) -> bool:
        """Whether it is a folder that holds a study."""
        return isinstance(filename_or_obj, str | os.PathLike) and all(
            os.path.exists(os.path.join(filename_or_obj, name)) for name in ("study.json", "tables")
        )
