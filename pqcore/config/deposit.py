"""The section `deposit`: who has made a study, and on what terms others may use it."""

import re
from contextlib import suppress
from typing import Annotated, Self

from packaging.licenses import InvalidLicenseExpression, canonicalize_license_expression
from pydantic import AfterValidator, ConfigDict, Field, model_validator

from pqcore.common.phrases import shown
from pqcore.config.common_sections import Line
from pqcore.config.sections import WITHOUT_REPEATS, Section

_ORCID = re.compile(r"(?:(?:https?://)?(?:www\.)?orcid\.org/)?((?:\d{4}-){3}\d{3}[\dX])/?", re.IGNORECASE | re.ASCII)


def _orcid(text: str) -> str:
    """The bare identifier. Its last character is a check digit by ISO 7064 MOD 11-2, which shows most typos."""
    match = _ORCID.fullmatch(text)
    if not match:
        raise ValueError(f"{shown(text)} is not an ORCID. Write its four groups of four digits, joined by hyphens.")
    orcid = match[1].upper()
    digits = [10 if each == "X" else int(each) for each in orcid.replace("-", "")]
    if sum(digit * 2**place for place, digit in enumerate(reversed(digits))) % 11 != 1:
        raise ValueError(f"{orcid} is not an ORCID, since its check digit does not fit. Look for a typo.")
    return orcid


def _spdx_identifier(text: str) -> str | None:
    """As SPDX spells it. Repositories take neither an expression, such as "MIT OR 0BSD", nor a LicenseRef."""
    if re.fullmatch(r"[\w.-]+", text) and not text.lower().startswith("licenseref"):
        with suppress(InvalidLicenseExpression):
            return canonicalize_license_expression(text)
    return None


def _licence(text: str) -> str:
    if identifier := _spdx_identifier(text):
        return identifier
    close = _spdx_identifier(text.replace(" ", "-"))
    advice = f"Did you mean {close}?" if close else "Write one, such as CC-BY-4.0, CC0-1.0 or MIT."
    raise ValueError(f"{shown(text)} is not the SPDX identifier of a licence. {advice}")


class Author(Section):
    """A person, or with `name` alone any author. Plain text stands for that name."""

    # The keys are those of a CITATION.cff.
    model_config = ConfigDict(
        validate_by_name=True, serialize_by_alias=True, json_schema_extra={"type": ["object", "string"]}
    )

    name: Line | None = Field(default=None, description="The whole name, as of a group.")
    family_names: Line | None = Field(default=None, alias="family-names", description="A person's family names.")
    given_names: Line | None = Field(default=None, alias="given-names", description="That person's given names.")
    orcid: Annotated[Line, AfterValidator(_orcid)] | None = Field(default=None, description="That person's ORCID.")
    affiliation: Line | None = Field(default=None, description="That person's institution.")

    @model_validator(mode="before")
    @classmethod
    def _may_be_a_plain_name(cls, value: object) -> object:
        return value if isinstance(value, dict) else {"name": value}

    @model_validator(mode="after")
    def _has_one_kind_of_name(self) -> Self:
        is_plain = self.name and not any((self.family_names, self.given_names, self.orcid, self.affiliation))
        is_person = self.family_names and not self.name
        if not is_plain and not is_person:
            raise ValueError("write a plain name, or {family-names: ..., given-names: ...} with any further keys.")
        return self

    @property
    def listed_name(self) -> str:
        """The name as a list of references has it."""
        return self.name or ", ".join(filter(None, (self.family_names, self.given_names)))


class Deposit(Section):
    """The depositor's words, for the archive."""

    title: Line | None = Field(default=None, description="The title of the data set.")
    description: Line | None = Field(default=None, description="What it is for.")
    authors: Annotated[tuple[Author, ...], WITHOUT_REPEATS] = Field(default=(), description="Its authors.")
    license: Annotated[Line, AfterValidator(_licence)] | None = Field(
        default=None, description="The SPDX identifier of its licence, such as CC-BY-4.0."
    )
