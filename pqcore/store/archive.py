"""Write a study as a BagIt bag (RFC 8493) in one tar file."""

import platform
import shutil
import tarfile
import tempfile
from importlib import metadata
from pathlib import Path

import bagit
import jinja2
import yaml

from pqcore.config.loading import POINTS_FILE
from pqcore.config.points import is_critical, method_in
from pqcore.errors import InputError
from pqcore.store.files import atomic, sha256
from pqcore.store.integrity import require_intact
from pqcore.store.manifest import Manifest
from pqcore.store.netcdf import POINT_AXES, open_file
from pqcore.store.records import Record
from pqcore.units import readable_bytes
from pqcore.version import FORMAT_VERSION, __version__

BAG_NAME = "pqcore-study"


def _described_variables(path: Path) -> list[tuple[str, tuple[str, ...], str]]:
    with open_file(path) as file:
        return [(name, variable.dimensions, variable.long_name) for name, variable in file.variables.items()]


def _readme(manifest: Manifest) -> str:
    step_of = {name: layout.step for layout in manifest.layouts.values() for name in layout.variables}
    products = [name for product in manifest.content["products"].values() for name in product["files"]]
    template = jinja2.Template(
        Path(__file__).with_name("archive_readme.md.jinja").read_text(encoding="utf-8"),
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    return template.render(
        version=__version__,
        format_version=FORMAT_VERSION,
        manifest=manifest,
        points=sum(len(manifest.couplings(N0)) for N0 in manifest.points),
        step_of=step_of,
        axes=POINT_AXES | manifest.axes,
        example=next(table for table in manifest.tables if table.step == "pq"),
        products={name: _described_variables(manifest.results / name) for name in products if name.endswith(".nc")},
    )


def _write_companions(manifest: Manifest, folder: Path, citation: Path) -> None:
    """What a reader needs beside the results."""
    main = manifest.content["critical_key"]
    points = [
        f"{N0},{'critical' if key == main else method_in(key) if is_critical(key) else key}"
        for N0, keys in manifest.points.items()
        for key in keys
    ]
    packages = sorted({f"{package.name}=={package.version}" for package in metadata.distributions()}, key=str.lower)
    texts = {
        "README.md": _readme(manifest),
        "config.yaml": yaml.safe_dump(
            {"results": "results"} | manifest.content["config"], sort_keys=False, default_flow_style=None
        ),
        POINTS_FILE: "\n".join(["N0,j", *points, ""]),
        "versions.txt": "\n".join([f"# Python {platform.python_version()}, when the archive was made", *packages, ""]),
        citation.name: citation.read_text(encoding="utf-8"),
    }
    for name, text in texts.items():
        (folder / name).write_text(text, encoding="utf-8")


def _make_bag(folder: Path, results: Path, checksums: dict[str, str]) -> None:
    """Bag `folder`, and list the results in its manifest without copying them there."""
    description = "Progressive and recycled quenching of the Curie-Weiss model; see data/README.md"
    bag = bagit.make_bag(str(folder), {"External-Description": description}, checksums=["sha256"])
    # The library declares the draft 0.97, although this bag meets the RFC.
    (folder / "bagit.txt").write_text("BagIt-Version: 1.0\nTag-File-Character-Encoding: UTF-8\n")
    with (folder / "manifest-sha256.txt").open("a", encoding="utf-8") as listing:
        listing.writelines(f"{checksum}  data/results/{name}\n" for name, checksum in checksums.items())
    size, count = map(int, bag.info["Payload-Oxum"].split("."))
    size += sum((results / name).stat().st_size for name in checksums)
    bag.info["Payload-Oxum"] = f"{size}.{count + len(checksums)}"
    bag.save()


def _add(tar: tarfile.TarFile, path: Path, name: str) -> None:
    member = tarfile.TarInfo(f"{BAG_NAME}/{name}")  # built by hand, to leave out the owner and follow links
    member.size, member.mtime = path.stat().st_size, int(path.stat().st_mtime)
    with path.open("rb") as file:
        tar.addfile(member, file)


def write_archive(results: Path, out: Path, citation: Path) -> None:
    """Stream the current study into `out`. StudyError if it is unfinished or damaged."""
    manifest = require_intact(results)
    checksums: dict[str, str] = {}
    for record in manifest.records():
        checksums |= {name: entry["sha256"] for name, entry in Record(results, record).files.items()}
        checksums[record] = sha256(results / record)
    with tempfile.TemporaryDirectory() as scratch, atomic(out) as temporary:
        size, free = (
            sum((results / name).stat().st_size for name in checksums),
            shutil.disk_usage(out.parent).free,
        )
        if size > free:
            raise InputError(
                f"the archive needs {readable_bytes(size)}, and {out.parent} has {readable_bytes(free)} free. "
                "Write it to another disk."
            )
        folder = Path(scratch)
        _write_companions(manifest, folder, citation)
        _make_bag(folder, results, checksums)
        with tarfile.open(temporary, "w") as tar:
            # The tag files lead, so that even a truncated archive says what it should hold.
            for path in (*sorted(folder.glob("*.txt")), *sorted(folder.glob("data/*"))):
                _add(tar, path, path.relative_to(folder).as_posix())
            for name in checksums:
                _add(tar, results / name, f"data/results/{name}")
