"""Create and open NetCDF-4 files, and explain why that failed."""

import json
import mmap
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

import netCDF4

from pqcore.common.errors import StudyError, describe
from pqcore.common.identity import Json
from pqcore.common.versions import FORMAT_VERSION, __version__
from pqcore.model.critical_couplings import CriticalCouplings
from pqcore.store.disk import atomic
from pqcore.store.format.layout import Layout
from pqcore.store.format.point_lists import critical_to_json
from pqcore.store.format.records import RUN_AGAIN, matches_its_record, require_known_format

Attributes = Mapping[str, str | int]

_PROBE_BYTES = 2**22


def file_attributes(title: str, method: str, parameters: Mapping[str, object]) -> dict[str, str | int]:
    """What every file says about itself."""
    return {
        "title": title,
        "method": method,
        "parameters": json.dumps(parameters),
        "format_version": FORMAT_VERSION,
        "pqcore_version": __version__,
    }


def table_parameters(layout: Layout, critical: Mapping[str, CriticalCouplings], settings: Json) -> Json:
    """The `parameters` of a table's file. `critical` has each j_crit that its values depend on, by id."""
    return {
        "N0": layout.N0,
        "critical": critical_to_json(critical),
        "numerics_versions": layout.versions,
        **settings,
        **layout.model.json_entry(),
    }


def _unwritable(path: Path, error: Exception) -> StudyError:
    """The libraries do not say why a write failed, so a plain write finds out whether the disk is the cause."""
    try:
        with path.open("ab") as file:  # the half-written file, which is about to be deleted
            file.write(os.urandom(_PROBE_BYTES))
            file.flush()
            os.fsync(file.fileno())
    except OSError as cause:
        return StudyError(f"cannot write in {path.parent}: {describe(OSError(cause.errno, cause.strerror))}")
    return StudyError(
        f"cannot write in {path.parent} ({str(error)[:60]}). The disk has space now. Unless it was full for a moment, "
        f"h5py and netCDF4 {netCDF4.__version__} may clash: upgrade both, then run the same command again."
    )


@contextmanager
def explaining_a_failed_write(path: Path) -> Iterator[None]:
    """NetCDF calls a full disk "Permission denied" or "HDF error". No other error may pass through here."""
    try:
        yield
    except (OSError, RuntimeError) as error:
        raise _unwritable(path, error) from None


@contextmanager
def writing(path: Path, attributes: Attributes) -> Iterator[netCDF4.Dataset]:
    """A new file at exactly `path`. Use `create` unless the caller does the rename."""
    with explaining_a_failed_write(path):
        file = netCDF4.Dataset(path, "w")
    try:
        file.setncatts(dict(attributes))
        yield file
        file.close()
    except RuntimeError as error:
        if not str(error).startswith("NetCDF"):
            raise
        raise _unwritable(path, error) from None
    finally:
        with suppress(RuntimeError):
            if file.isopen():
                file.close()


@contextmanager
def create(path: Path, attributes: Attributes) -> Iterator[netCDF4.Dataset]:
    """A new file that appears at `path` once it is whole."""
    with atomic(path) as temporary, writing(temporary, attributes) as file:
        yield file


def not_computed(path: Path) -> StudyError:
    """The error for a result that is not there."""
    return StudyError(f"{path} is missing or not computed yet. Run `pqcore run` to compute it.")


def unreadable(path: Path, cause: str) -> StudyError:
    """Why a result cannot be read. Only a file that fails its checksum is called damaged."""
    try:
        is_sound = matches_its_record(path)
    except OSError as error:
        return StudyError(f"cannot read {describe(error)}")
    if is_sound is False:
        return StudyError(f"{path} is damaged ({cause}). Delete it, then {RUN_AGAIN}.")
    verdict = "Its checksum holds, so keep it" if is_sound else "It has no checksum yet"
    return StudyError(
        f"cannot read {path} ({cause}). {verdict}. Check the free memory, the limit on open files, and "
        "whether the file system allows locks; if not, set HDF5_USE_FILE_LOCKING=FALSE before Python starts."
    )


def _open_without_lock(path: Path) -> netCDF4.Dataset:
    with path.open("rb") as file:
        return netCDF4.Dataset(path.name, memory=mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ))


def open_file(path: Path) -> netCDF4.Dataset:
    """Open a result for reading, with NaN in place of masks."""
    try:
        file = netCDF4.Dataset(path)
    except FileNotFoundError:
        raise not_computed(path) from None
    except OSError as error:
        try:  # if netCDF4 was imported before pqcore, HDF5 takes locks, and the file system may refuse them
            file = _open_without_lock(path)
        except (OSError, ValueError):
            raise unreadable(path, error.strerror or "") from None
    require_known_format(file.format_version, path)
    file.set_auto_mask(False)
    return file


def read_parameters(path: Path) -> Json:
    """The settings that a file says it was made with."""
    with open_file(path) as file:
        return dict(json.loads(file.parameters))


def read_comments(path: Path) -> dict[str, str]:
    """Why each variable of a file is NaN or in doubt somewhere, for those that are."""
    with open_file(path) as file:
        return {name: each.comment for name, each in file.variables.items() if "comment" in each.ncattrs()}
