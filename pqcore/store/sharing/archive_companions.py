"""What a reader of an archive needs beside the results."""

import csv
import platform
import re
from collections import defaultdict
from importlib import metadata
from pathlib import Path

import jinja2
import yaml

from pqcore.config.loading import POINTS_FILE
from pqcore.config.model import ZERO_IF_EVEN
from pqcore.config.points import as_typed, distinct_couplings, method_in
from pqcore.errors import StudyError
from pqcore.physics.curie_weiss.critical import METHOD_DESCRIPTIONS
from pqcore.store.files.netcdf import open_file
from pqcore.store.format.manifest import MANIFEST, Manifest, study_title
from pqcore.store.reading.index import StudyIndex
from pqcore.units import abridged
from pqcore.version import __version__, format_version

# A comment such as "# coding: latin-1" on the first or second line.
_DECLARED_ENCODING = re.compile(r"\A((?:.*\n)??\s*#.*?coding[:=]\s*)[-\w.]+")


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


def _readme(index: StudyIndex) -> str:
    manifest = index.manifest
    environment = jinja2.Environment(trim_blocks=True, keep_trailing_newline=True, undefined=jinja2.StrictUndefined)
    environment.filters |= {"text": _as_text, "abridged": abridged}
    template = environment.from_string(Path(__file__).with_name("archive_readme.md.jinja").read_text(encoding="utf-8"))
    numbers, critical = distinct_couplings(manifest.points)
    named = sorted(method_in(key) for key in critical)
    methods = (manifest.critical_method, *named) if manifest.has_j_crit else ()
    step_of = dict.fromkeys(ZERO_IF_EVEN, "pq")
    for table in manifest.tables:
        for name in index.observations.layout_of(table).variables:
            step_of[name] = table.step
    return template.render(
        version=__version__,
        format_version=format_version(manifest.is_general),
        title=study_title(manifest),
        model=manifest.user_model,
        is_general=manifest.is_general,
        parameters={name: index.labels[name].tolist() for name in manifest.parameters},
        point_dims=tuple(index.point_axes),
        code_folder=manifest.code_folder,
        deposit=deposit_of(manifest),
        points=index.point_count,
        sizes=manifest.sizes,
        couplings=numbers,
        named=named,
        methods={method: METHOD_DESCRIPTIONS[method] for method in methods},
        reference=manifest.setting("critical", "reference"),
        code=manifest.code,
        variables=index.variables,
        step_of=step_of,
        axes=index.axes,
        example=next(table for table in manifest.tables if table.step == "pq"),
        products=_product_variables(index),
    )


def deposit_of(manifest: Manifest) -> dict[str, str | list[str]]:
    """The depositor's title, authors and licence, as far as the config gives them."""
    deposit = {name: manifest.setting("deposit", name) for name in ("title", "authors", "license")}
    return {name: value for name, value in deposit.items() if value}


def _write_index(index: StudyIndex, path: Path) -> None:
    """Write index.csv. A variable with origins, thresholds or the like may lie in several files for one point."""
    manifest = index.manifest
    keys = {system: set(of_system) for system, of_system in manifest.points.items()}
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        columns = [f"{dim} (parameter)" if dim in ("variable", "file") else dim for dim in index.point_axes]
        writer.writerow(["variable", *columns, "file"])
        for table in sorted(manifest.tables, key=lambda table: table.N0):
            system = manifest.system_of(table)
            in_study = keys[system].intersection(table.keys)
            couplings = sorted({manifest.coupling(table.N0, key) for key in in_study})
            for name in index.observations.layout_of(table).variables:
                if name in index.public_variables:
                    writer.writerows((name, *system.labels.values(), j, f"results/{table.path}") for j in couplings)


def _points_file(manifest: Manifest) -> str:
    lines = [",".join(["N0", "j", *manifest.parameters])]
    for system, keys in manifest.points.items():
        values = "".join(f",{value!r}" for _, value in system.parameters)
        lines += [f"{system.N0},{as_typed(key, manifest.critical_key)}{values}" for key in keys]
    return "\n".join(lines) + "\n"


def _versions() -> str:
    packages = {f"{package.name}=={package.version}" for package in metadata.distributions()}
    lines = [f"# Python {platform.python_version()}, when the archive was made", *sorted(packages, key=str.lower)]
    return "\n".join(lines) + "\n"


def write_companions(manifest: Manifest, folder: Path, citation: Path) -> None:
    """Write the README, config, points, index, versions, citation and user's code of an archive into `folder`."""
    index = StudyIndex(manifest)
    config = {"results": "results"} | manifest.config
    texts = {
        "README.md": _readme(index),
        "config.yaml": yaml.safe_dump(config, sort_keys=False, default_flow_style=None, allow_unicode=True),
        POINTS_FILE: _points_file(manifest),
        "versions.txt": _versions(),
        citation.name: citation.read_text(encoding="utf-8"),
    }
    for name, source in manifest.code.items():
        if Path(name).is_absolute() or ".." in Path(name).parts:
            raise StudyError(f"{manifest.results / MANIFEST} names code outside the study. Delete it, and run again.")
        if "%" in name:  # only the index of an earlier release has such a name
            raise StudyError(f"an archive cannot hold {name}. Run `pqcore run`, which gives it another name there.")
        # The text is stored in UTF-8, whatever its first lines declared.
        texts[f"{manifest.code_folder}/{name}"] = _DECLARED_ENCODING.sub(r"\1utf-8", source)
    for name, text in texts.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")
    _write_index(index, folder / "index.csv")
