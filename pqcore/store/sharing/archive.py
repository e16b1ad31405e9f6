"""Write a study as a BagIt bag (RFC 8493) in one tar file, with what a reader needs beside the results."""

import re
import shutil
import tarfile
import tempfile
from collections import defaultdict
from pathlib import Path

import bagit
import jinja2
import numpy as np

from pqcore.common.errors import InputError, StudyError
from pqcore.common.phrases import abridged, listing, readable_bytes
from pqcore.common.versions import __version__
from pqcore.config.loading import POINTS_FILE
from pqcore.model.critical_ids import method_in
from pqcore.model.models import ZERO_IF_EVEN
from pqcore.physics.curie_weiss.critical import METHOD_DESCRIPTIONS
from pqcore.store.copies import copy_name
from pqcore.store.disk import atomic, sha256, write_text
from pqcore.store.files.netcdf import open_file
from pqcore.store.format.completeness import outdated_problems, readable_records, recorded_inputs, require_intact
from pqcore.store.format.inputs import files_in
from pqcore.store.format.manifest import Manifest, study_title
from pqcore.store.format.records import Record
from pqcore.store.reading.index import StudyIndex
from pqcore.store.sharing.metadata import deposit_of, metadata_files
from pqcore.store.sharing.packages import versions_text
from pqcore.store.sharing.stored_config import StoredFiles, csv_lines, points_text

BAG_NAME = "pqcore-study"


def _as_text(words: object) -> str:
    """Markdown that shows `words` as they are."""
    return re.sub(r"([\\`*\[\]<&|#~$]|(?<!\w)_|_(?!\w))", r"\\\1", " ".join(str(words).split()))


def _product_variables(index: StudyIndex) -> dict[str, list[tuple[str, tuple[str, ...], str]]]:
    """By file, the name, dimensions and meaning of each variable that the README has not yet described."""
    described = {(name, each.description) for name, each in (index.variables | index.axes).items()}
    files: list[str] = []
    for product in index.manifest.products.values():
        files += [name for name in product.files if name.endswith(".nc")]
    by_file = defaultdict(list)
    for file_name in files:
        with open_file(index.manifest.results / file_name) as file:
            for name, variable in file.variables.items():
                meaning = getattr(variable, "description", variable.long_name)
                if (name, meaning) not in described:
                    described.add((name, meaning))
                    by_file[file_name].append((name, variable.dimensions, meaning))
    return by_file


def _readme(index: StudyIndex, stored: StoredFiles) -> str:
    manifest = index.manifest
    environment = jinja2.Environment(trim_blocks=True, keep_trailing_newline=True, undefined=jinja2.StrictUndefined)
    environment.filters |= {"text": _as_text, "abridged": abridged}
    template = environment.from_string(Path(__file__).with_name("archive_readme.md.jinja").read_text(encoding="utf-8"))
    named = sorted(method_in(id_) for id_ in manifest.points.critical_ids)
    methods = (manifest.critical_method, *named) if manifest.has_j_crit else ()
    step_of = dict.fromkeys(ZERO_IF_EVEN, "pq")
    for table in manifest.tables:
        for name in index.observations.layout_of(table).variables:
            step_of[name] = table.step
    return template.render(
        version=__version__,
        model=manifest.user_model,
        is_general=manifest.is_general,
        parameters={name: index.labels[name].tolist() for name in manifest.parameters},
        point_dims=tuple(index.point_axes),
        list_dim=index.point_dim,
        lists_points=not all(table.points.is_one_line for table in manifest.tables),
        deposit=deposit_of(manifest),
        points=len(index.points),
        sizes=manifest.sizes,
        couplings=manifest.points.typed_couplings,
        named=named,
        methods={method: METHOD_DESCRIPTIONS[method] for method in methods},
        reference=manifest.setting("critical", "reference"),
        between=manifest.setting("critical", "between"),
        users_files=stored.users_files,
        not_copied=list(stored.not_copied),
        variables=index.variables,
        step_of=step_of,
        axes=index.axes,
        example=next(table for table in manifest.tables if table.step == "pq"),
        products=_product_variables(index),
    )


def _write_index(index: StudyIndex, path: Path) -> None:
    """Write index.csv. A variable with origins, thresholds or the like may lie in several files for one point."""
    manifest = index.manifest
    with path.open("w", newline="", encoding="utf-8") as file:
        columns = [f"{dim} (parameter)" if dim in ("variable", "file") else dim for dim in index.point_axes]
        print("variable", *columns, "file", sep=",", file=file)
        for table in sorted(manifest.tables, key=lambda table: table.N0):
            names = [name for name in index.observations.layout_of(table).variables if name in index.public_variables]
            if not names:
                continue
            in_study = manifest.points.take(np.sort(manifest.points.positions_of(table.points)))
            points, _ = in_study.resolved(manifest.critical_value)
            lines = csv_lines(points[dim].tolist() for dim in points.dims)
            for name in names:
                file.writelines(f"{name},{line},results/{table.path}\n" for line in lines)


def write_companions(manifest: Manifest, stored: StoredFiles, folder: Path) -> None:
    """Write the README, config, points, index, versions, metadata and user's files of an archive into `folder`."""
    index = StudyIndex(manifest)
    texts = {
        "README.md": _readme(index, stored),
        "config.yaml": stored.config_text(results="results"),
        POINTS_FILE: points_text(manifest),
        "versions.txt": versions_text(stored.contents(with_points=False)),
        **metadata_files(manifest),
    }
    of_results = [f"results/{name}" for names in manifest.records().values() for name in names]
    stored.require_free([*texts, "index.csv", *of_results])
    stored.write(folder, with_points=False)
    for name, text in texts.items():
        write_text(folder / name, text)
    _write_index(index, folder / "index.csv")


def _make_bag(folder: Path, manifest: Manifest, checksums: dict[str, str]) -> None:
    """Bag `folder`, and list the results in its manifest without copying them there."""
    deposit = deposit_of(manifest)
    information = {
        "External-Description": f"{study_title(manifest)}; see data/README.md",
        "Title": deposit.title,
        "Author": [author.listed_name for author in deposit.authors],
        "License": deposit.license,
    }
    given = {label: text for label, text in information.items() if text}
    bag = bagit.make_bag(str(folder), given, checksums=["sha256"])
    # The library declares the draft 0.97, although this bag meets the RFC.
    (folder / "bagit.txt").write_text("BagIt-Version: 1.0\nTag-File-Character-Encoding: UTF-8\n")
    with (folder / "manifest-sha256.txt").open("a", encoding="utf-8") as bag_manifest:
        bag_manifest.writelines(f"{checksum}  data/results/{name}\n" for name, checksum in checksums.items())
    size, count = map(int, bag.info["Payload-Oxum"].split("."))
    size += sum((manifest.results / name).stat().st_size for name in checksums)
    bag.info["Payload-Oxum"] = f"{size}.{count + len(checksums)}"
    bag.save()


def _add(tar: tarfile.TarFile, path: Path, name: str) -> None:
    member = tarfile.TarInfo(f"{BAG_NAME}/{name}")  # built by hand, to leave out the owner and follow links
    member.size = path.stat().st_size
    member.mtime = int(path.stat().st_mtime)
    with path.open("rb") as file:
        tar.addfile(member, file)


def write_archive(results: Path, out: Path) -> None:
    """Stream the current study into `out`. StudyError if it is unfinished, damaged or outdated."""
    manifest = require_intact(results)
    if problems := outdated_problems(manifest, readable_records(manifest)):
        raise StudyError(listing(problems))
    checksums: dict[str, str] = {}
    for record in manifest.records():
        checksums |= Record(results, record).checksums
        checksums[record] = sha256(results / record)
    stored = StoredFiles(manifest, recorded_inputs(manifest))
    for name in {copy_name(file) for file in files_in(stored.inputs.values()) if file.is_copied}:
        checksums[name] = sha256(results / name)
    with tempfile.TemporaryDirectory() as scratch, atomic(out) as temporary:
        size = sum((results / name).stat().st_size for name in checksums)
        free = shutil.disk_usage(out.parent).free
        if size > free:
            raise InputError(
                f"the archive needs {readable_bytes(size)}, and {out.parent} has {readable_bytes(free)} free. "
                "Write it to another disk."
            )
        folder = Path(scratch)
        write_companions(manifest, stored, folder)
        _make_bag(folder, manifest, checksums)
        with tarfile.open(temporary, "w") as tar:
            tag_files = sorted(folder.glob("*.txt"))
            companions = sorted(path for path in folder.glob("data/**/*") if path.is_file())
            # The tag files lead, so that even a truncated archive says what it should hold.
            for path in tag_files + companions:
                _add(tar, path, path.relative_to(folder).as_posix())
            for name in checksums:
                _add(tar, results / name, f"data/results/{name}")
