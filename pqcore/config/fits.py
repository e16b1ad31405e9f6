"""The config's `fits`: which scalars get a power law, crossings or a collapse."""

from typing import Annotated, Self

from pydantic import model_validator

from pqcore.config import schema
from pqcore.config.common_sections import WINDOW_SCHEMA, size_window
from pqcore.config.numbers import shown
from pqcore.config.ranges import as_list
from pqcore.config.sections import Parsed, Section, is_blank, is_word

KINDS = ("power_law", "crossings", "collapse")


def _scalar_names(value: object) -> tuple[str, ...]:
    if is_blank(value) or is_word(value, "false"):
        return ()
    for name in as_list(value):
        if not isinstance(name, str) or not name.strip().isidentifier():
            raise ValueError(f"{shown(name)} is not the name of a scalar. Write a list such as [susceptibility].")
    return tuple(dict.fromkeys(name.strip() for name in as_list(value)))


def _scalars(meaning: str) -> Parsed:
    return Parsed(_scalar_names, meaning, schema.one_or_list({"type": "string"}))


class Fits(Section):
    """Finite-size scaling of the study's own scalars, observables included."""

    power_law: Annotated[tuple[str, ...], _scalars("Scalars to fit as amplitude N0^exponent, at each j.")] = ()
    crossings: Annotated[tuple[str, ...], _scalars("Scalars whose curves against j cross near j_c.")] = ()
    collapse: Annotated[tuple[str, ...], _scalars("Scalars to fit as N0^exponent f((j - j_c) N0^width_exponent).")] = ()
    window: Annotated[
        tuple[int, int] | None, Parsed(size_window, "The smallest and largest size of the power laws.", WINDOW_SCHEMA)
    ] = None

    @property
    def scalars(self) -> dict[str, tuple[str, ...]]:
        """The names of the scalars, for each kind of fit that has any."""
        return {kind: getattr(self, kind) for kind in KINDS if getattr(self, kind)}

    @model_validator(mode="after")
    def _names_a_scalar(self) -> Self:
        if not self.scalars:
            raise ValueError(
                "it names no scalar. Write some, as in {power_law: [susceptibility], crossings: [binder]}."
            )
        return self
