"""What an archive says about itself in standard forms: CITATION.cff 1.2.0, and the deposit metadata of Zenodo.

Zenodo's are documented at https://developers.zenodo.org/#representation.
"""

import html
import json
from datetime import date

import yaml

from pqcore.common.errors import InputError
from pqcore.common.identity import Json
from pqcore.common.phrases import abridged, counted
from pqcore.common.shipped import CITATION
from pqcore.common.versions import __version__
from pqcore.config.deposit import Author, Deposit
from pqcore.store.format.manifest import Manifest, study_title

ZENODO = ".zenodo.json"


def deposit_of(manifest: Manifest) -> Deposit:
    """The study's `deposit`, with a title in any case."""
    stored = manifest.config.get("deposit")
    try:
        return Deposit.read({"title": study_title(manifest)} | (stored if isinstance(stored, dict) else {}))
    except ValueError as error:
        raise InputError(f"deposit: {error} Correct the config, and run the study again.") from None


def lacking_for_zenodo(deposit: Deposit) -> list[str]:
    """The keys without which there is no file for Zenodo. It requires authors, and would assume the licence CC0."""
    return [f"deposit.{key}" for key in ("authors", "license") if not getattr(deposit, key)]


def _paragraphs(manifest: Manifest, deposit: Deposit) -> list[str]:
    contents = (
        f"{study_title(manifest)}: values at {counted(len(manifest.points), 'point')}, for N0 = "
        f"{abridged(manifest.sizes)}. Archived by pqcore {__version__} as NetCDF files in a BagIt bag, whose "
        "data/README.md describes every variable."
    )
    return [deposit.description, contents] if deposit.description else [contents]


def _cff_author(author: Author) -> Json:
    entry = author.model_dump(exclude_none=True)
    return entry | {"orcid": f"https://orcid.org/{author.orcid}"} if author.orcid else entry


def _citation(manifest: Manifest, deposit: Deposit, paper: Json, software: Json) -> Json:
    return {
        "cff-version": "1.2.0",
        "message": "If you use these data, please cite them, and the works under `references`.",
        "type": "dataset",
        "title": deposit.title,
        "abstract": "\n".join(_paragraphs(manifest, deposit)),
        "authors": list(map(_cff_author, deposit.authors)) or [{"name": "anonymous"}],  # the format requires one
        "date-released": date.today().isoformat(),
        **({"license": deposit.license} if deposit.license else {}),
        "references": [paper, software],
    }


def _zenodo(manifest: Manifest, deposit: Deposit, paper: Json, software: Json) -> Json:
    of_paper = "; ".join(Author.read(author).listed_name for author in paper["authors"])
    return {
        "upload_type": "dataset",
        "publication_date": date.today().isoformat(),
        "title": deposit.title,
        "creators": [
            {"name": author.listed_name} | author.model_dump(include={"orcid", "affiliation"}, exclude_none=True)
            for author in deposit.authors
        ],
        "description": "".join(f"<p>{html.escape(text)}</p>" for text in _paragraphs(manifest, deposit)),
        "access_right": "open",
        "license": deposit.license,
        "references": [f"{of_paper}. {paper['title']}.", f"{software['title']}, version {software['version']}."],
    }


def metadata_files(manifest: Manifest) -> dict[str, str]:
    """The text of each, by its name."""
    deposit = deposit_of(manifest)
    ours = yaml.safe_load(CITATION.read_bytes())
    cited = ours["preferred-citation"], {key: ours[key] for key in ("type", "title", "version", "authors")}
    files = {CITATION.name: yaml.safe_dump(_citation(manifest, deposit, *cited), sort_keys=False, allow_unicode=True)}
    if not lacking_for_zenodo(deposit):
        files[ZENODO] = json.dumps(_zenodo(manifest, deposit, *cited), indent=2, ensure_ascii=False) + "\n"
    return files
