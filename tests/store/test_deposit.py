"""The metadata of an archive. The keys that each format requires are from its own documentation."""

import json
import tarfile
from datetime import date
from importlib import metadata

import pytest
import yaml

from pqcore.common.errors import InputError
from pqcore.common.shipped import CITATION
from tests.config.test_config import load, schema_errors
from tests.project import SMALL

ORCID = "0000-0002-1825-0097"  # the example in ORCID's documentation
PERSON = {"family-names": "Family", "given-names": "Given", "orcid": ORCID, "affiliation": "An institute"}
DEPOSIT = {
    "title": "Spins: <b>all</b>",
    "description": "For j < 1 & <script>",
    "authors": ["A group", PERSON],
    "license": "cc-by-4.0",
}
PAPER = "Martingale-induced local invariance in progressive quenching"
MINE = "import numpy\nfrom execnet import gateway\nimport xdist\ndef one(point):\n    return 1"


def files_in(archive):
    with tarfile.open(archive) as tar:
        companions = [member for member in tar if member.name.count("/") == 2]
        return {member.name.rpartition("/")[2]: tar.extractfile(member).read().decode() for member in companions}


@pytest.fixture
def deposited(finished, command):
    files = {"mine.py": MINE, "xdist.py": ""}  # the second has the name of an installed package
    project = finished("deposited", SMALL | {"deposit": DEPOSIT, "observables": "mine.py:one"}, files)
    assert "It names 2 authors: A group; Family, Given" in command("archive", project.results, "study.tar")
    return files_in("study.tar")


def test_the_citation_is_that_of_the_data_and_refers_to_the_paper_and_to_pqcore(deposited):
    cited = yaml.safe_load(deposited["CITATION.cff"])
    assert {"cff-version", "message", "title", "authors"} <= cited.keys() and "preferred-citation" not in cited
    assert (cited["type"], cited["title"], cited["license"]) == ("dataset", DEPOSIT["title"], "CC-BY-4.0")
    assert cited["authors"] == [{"name": "A group"}, PERSON | {"orcid": f"https://orcid.org/{ORCID}"}]
    assert cited["abstract"].startswith(DEPOSIT["description"])
    assert [(each["type"], each["title"]) for each in cited["references"]] == [
        ("article", PAPER),
        ("software", "pqcore"),
    ]
    assert cited["references"][1]["version"] == metadata.version("pqcore")
    assert yaml.safe_load(CITATION.read_text())["preferred-citation"]["title"] == PAPER


def test_zenodo_gets_every_key_that_it_requires(deposited):
    found = json.loads(deposited[".zenodo.json"])
    assert date.fromisoformat(found.pop("publication_date")) <= date.today()
    assert found.pop("description").startswith("<p>For j &lt; 1 &amp; &lt;script&gt;</p>")  # it is HTML there
    assert PAPER in found.pop("references")[0]
    assert found == {
        "upload_type": "dataset",
        "title": DEPOSIT["title"],
        "creators": [{"name": "A group"}, {"name": "Family, Given", "orcid": ORCID, "affiliation": "An institute"}],
        "access_right": "open",
        "license": "CC-BY-4.0",
    }


def test_no_author_or_licence_is_made_up(small, command):
    assert "set deposit.authors and deposit.license" in command("archive", small.results, "study.tar")
    files = files_in("study.tar")
    cited = yaml.safe_load(files["CITATION.cff"])
    assert ".zenodo.json" not in files and "license" not in cited and cited["authors"] == [{"name": "anonymous"}]


def test_the_versions_are_those_of_the_packages_that_the_study_uses(deposited):
    versions = dict(line.split("==") for line in deposited["versions.txt"].splitlines()[1:])
    assert all(metadata.version(name) == version for name, version in versions.items())
    assert {"pqcore", "numba", "llvmlite", "snakemake", "execnet"} <= versions.keys()
    assert versions.keys().isdisjoint({"pytest", "pytest-xdist", "hypothesis", "pip"})


def test_the_archived_config_reads_as_it_was_written(deposited):
    stored = yaml.safe_load(deposited["config.yaml"])["deposit"]
    assert stored == DEPOSIT | {"authors": [{"name": "A group"}, PERSON], "license": "CC-BY-4.0"}
    assert schema_errors({"deposit": stored}) == schema_errors({"deposit": DEPOSIT}) == []


@pytest.mark.parametrize(
    ("typed", "names"),
    [
        ("Family, Given", ["Family, Given"]),
        ('["Family, Given"]', ["Family, Given"]),
        ("[Given Family, Other Name]", ["Given Family", "Other Name"]),
        ("[G. Family, O. Name]", ["G. Family", "O. Name"]),
        ('["Group", "Lab"]', ["Group", "Lab"]),
        ("\n  - Group\n  - Lab", ["Group", "Lab"]),
        (f"[Group, {{Family_Names: Family, orcid: 'https://orcid.org/{ORCID}'}}]", ["Group", "Family"]),
    ],
)
def test_authors_that_have_one_reading(typed, names):
    assert [author.listed_name for author in load(f"deposit:\n  authors: {typed}").config.deposit.authors] == names


@pytest.mark.parametrize(
    ("typed", "message"),
    [
        ("authors: [Family, Given]", "Family, Given is ambiguous"),
        ("authors: [van der Family, Given]", "is ambiguous"),
        ("authors: [van Family, G. H.]", "is ambiguous"),
        ("authors: [A group, Family, Two Given]", "is ambiguous"),
        ("authors: [{given-names: Given}]", "write a plain name, or"),
        (f"authors: [{{name: A group, orcid: {ORCID}}}]", "write a plain name, or"),
        ("authors: [{family-names: Family, orcid: 1825}]", "is not an ORCID"),
        ("authors: [{family-names: Family, orcid: 0000-0002-1852-0097}]", "check digit"),
        ("license: CC BY 4.0", "Did you mean CC-BY-4.0"),
        ("license: CC-BY", "not the SPDX identifier"),
        ("license: MIT OR 0BSD", "not the SPDX identifier"),
        ("license: LicenseRef-mine", "not the SPDX identifier"),
    ],
)
def test_a_deposit_that_a_repository_would_misread_is_refused(typed, message):
    with pytest.raises(InputError, match=message):
        load(f"deposit: {{{typed}}}")
