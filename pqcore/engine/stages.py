"""From the config's `stages` to the labels of T and M."""

from __future__ import annotations

from fractions import Fraction
from typing import TYPE_CHECKING

from pqcore.errors import InputError
from pqcore.store.format.layout import Axis, Labels

if TYPE_CHECKING:
    from pqcore.config.keys import Config
    from pqcore.config.values import StageChoice

LATTICE_AXES = {"T": Axis("stage: number of quenched spins"), "M": Axis("sum of the quenched spins")}

# What `stages: auto` means.
_ALL_STAGES_UP_TO = 1024
_AUTO_STAGE_COUNT = 65


def _nearest_stage(fraction: Fraction, N0: int) -> int:
    return int(fraction * N0 + Fraction(1, 2))


def _evenly_spaced(count: int, N0: int) -> Labels:
    """So many stages from 0 to N0, each rounded to the nearest."""
    if count > N0:
        return range(N0 + 1)
    gaps = count - 1
    return tuple((2 * number * N0 + gaps) // (2 * gaps) for number in range(count))


def stored_stages(choice: StageChoice, N0: int) -> Labels:
    """The ascending T that a `stages` setting selects at one size."""
    if isinstance(choice, tuple):
        return tuple(T for T in choice if T <= N0)
    if isinstance(choice, dict):
        as_typed = [Fraction(repr(fraction)) for fraction in choice["fractions"]]  # 0.15, not the float beside it
        return tuple(sorted({_nearest_stage(fraction, N0) for fraction in as_typed}))
    if isinstance(choice, int):
        return _evenly_spaced(choice, N0)
    if choice == "final":
        return (N0,)
    if choice == "all" or N0 <= _ALL_STAGES_UP_TO:
        return range(N0 + 1)
    return _evenly_spaced(_AUTO_STAGE_COUNT, N0)


def lattice_axes(config: Config, N0: int) -> dict[str, Labels]:
    """The stored stages, and every M."""
    stages = stored_stages(config.stages, N0)
    if not stages:
        raise InputError(f"stages: every T in the list is above N0 = {N0}. Add a smaller T, or give a count.")
    return {"T": stages, "M": range(-N0, N0 + 1)}
