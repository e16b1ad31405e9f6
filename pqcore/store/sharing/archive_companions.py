"""What a reader of an archive needs beside the results."""

import csv
import platform
import re
from collections import defaultdict
from importlib import metadata
from pathlib import Path
from typing import Any

import jinja2
import yaml

from pqcore.config.loading import POINTS_FILE
from pqcore.config.observables import CODE_FOLDER
from pqcore.config.points import is_critical, method_in
from pqcore.errors import StudyError
from pqcore.physics.curie_weiss.critical import METHOD_DESCRIPTIONS
from pqcore.store.files.arrays import POINT_AXES
from pqcore.store.files.netcdf import open_file
from pqcore.store.format.manifest import MANIFEST, Manifest
from pqcore.units import abridged
from pqcore.version import FORMAT_VERSION, __version__


def _as_text(words: object) -> str:
    """Markdown that shows `words` as they are."""
    return re.sub(r"([\\`*\[\]<&|#~$]|(?<!\w)_|_(?!\w))", r"\\\1", " ".join(str(words).split()))


def _product_variables(manifest: Manifest) -> dict[str, list[tuple[str, tuple[str, ...], str]]]:
    """By file, the name, dimensions and meaning of each variable that no table above it has described."""
    described = {(name, each.description) for name, each in (manifest.variables | POINT_AXES | manifest.axes).items()}
    by_file = defaultdict(list)
    for name in (name for product in manifest.content["products"].values() for name in product["files"]):
        if name.endswith(".nc"):
            with open_file(manifest.results / name) as file:
                for label, variable in file.variables.items():
                    meaning = getattr(variable, "description", variable.long_name)
                    if (label, meaning) not in described:
                        described.add((label, meaning))
                        by_file[name].append((label, variable.dimensions, meaning))
    return by_file


def _readme(manifest: Manifest) -> str:
    environment = jinja2.Environment(trim_blocks=True, keep_trailing_newline=True, undefined=jinja2.StrictUndefined)
    environment.filters |= {"text": _as_text, "abridged": abridged}
    template = environment.from_string(Path(__file__).with_name("archive_readme.md.jinja").read_text(encoding="utf-8"))
    config, keys = manifest.content["config"], {key for of_size in manifest.points.values() for key in of_size}
    methods = dict.fromkeys([config["critical"]["method"], *sorted(map(method_in, filter(is_critical, keys)))])
    return template.render(
        version=__version__,
        format_version=FORMAT_VERSION,
        manifest=manifest,
        deposit=deposit_of(manifest),
        points=sum(len(manifest.couplings(N0)) for N0 in manifest.points),
        couplings=sorted(float(key) for key in keys if not is_critical(key)),
        named=sorted(map(method_in, filter(is_critical, keys))),
        methods={method: METHOD_DESCRIPTIONS[method] for method in methods},
        reference=config["critical"]["reference"],
        code=manifest.content.get("code", {}),
        step_of={name: table.step for table in manifest.tables for name in manifest.layout_of(table).variables},
        axes=POINT_AXES | manifest.axes,
        example=next(table for table in manifest.tables if table.step == "pq"),
        products=_product_variables(manifest),
    )


def deposit_of(manifest: Manifest) -> dict[str, Any]:
    """The depositor's title, authors and licence, as far as the config gives them."""
    deposit = manifest.content["config"].get("deposit")
    return {name: value for name, value in deposit.items() if value} if isinstance(deposit, dict) else {}


def _write_index(manifest: Manifest, path: Path) -> None:
    """A variable with origins, thresholds or the like may lie in several files for one point."""
    public, keys = set(manifest.public_variables), {N0: set(of_size) for N0, of_size in manifest.points.items()}
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["variable", "N0", "j", "file"])
        for table in sorted(manifest.tables, key=lambda table: table.N0):
            couplings = sorted({manifest.coupling(table.N0, key) for key in keys[table.N0].intersection(table.keys)})
            for name in filter(public.__contains__, manifest.layout_of(table).variables):
                writer.writerows((name, table.N0, j, f"results/{table.path}") for j in couplings)


def write_companions(manifest: Manifest, folder: Path, citation: Path) -> None:
    """Write them into `folder`."""
    main = manifest.content["critical_key"]
    points = [
        f"{N0},{'critical' if key == main else method_in(key) if is_critical(key) else key}"
        for N0, keys in manifest.points.items()
        for key in keys
    ]
    packages = sorted({f"{package.name}=={package.version}" for package in metadata.distributions()}, key=str.lower)
    config = {"results": "results"} | manifest.content["config"]
    texts = {
        "README.md": _readme(manifest),
        "config.yaml": yaml.safe_dump(config, sort_keys=False, default_flow_style=None, allow_unicode=True),
        POINTS_FILE: "\n".join(["N0,j", *points, ""]),
        "versions.txt": "\n".join([f"# Python {platform.python_version()}, when the archive was made", *packages, ""]),
        citation.name: citation.read_text(encoding="utf-8"),
    }
    for name, source in manifest.content.get("code", {}).items():
        if Path(name).is_absolute() or ".." in Path(name).parts:
            raise StudyError(f"{manifest.results / MANIFEST} names code outside the study. Delete it, and run again.")
        # The text is stored in UTF-8, whatever its first lines declared.
        texts[f"{CODE_FOLDER}/{name}"] = re.sub(r"\A((?:.*\n)??\s*#.*?coding[:=]\s*)[-\w.]+", r"\1utf-8", source)
    for name, text in texts.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")
    _write_index(manifest, folder / "index.csv")
