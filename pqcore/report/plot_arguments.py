"""The arguments of `study.pq.plot` that name labels, read as a Choice."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pqcore.common.errors import InputError
from pqcore.common.phrases import abridged
from pqcore.config.from_python import plain_settings
from pqcore.config.sections import is_word
from pqcore.config.values import coupling_or_name, parse_couplings
from pqcore.drawing.choice import Choice, Scaled
from pqcore.drawing.view import StudyView
from pqcore.store.labels import is_text
from pqcore.store.reading.selection import find_coupling, find_label, one_number


def _couplings(value: Any) -> list[Any]:
    """What one item of the argument j stands for: a number, a name, or as in a config {"scaled": x}."""
    if not isinstance(value, str | dict):
        return [float(one_number("j", value))]
    try:
        if isinstance(value, str):
            return [coupling_or_name(value)]
        couplings = parse_couplings(plain_settings({"j": value})["j"])
    except ValueError as error:
        raise InputError(f"j: {error}") from None
    return [*couplings.fixed, *map(Scaled, couplings.scaled)]


def with_exact_couplings(view: StudyView, choice: Choice) -> Choice:
    """`choice` with the study's own digits for each number among its couplings. A figure finds its one j itself."""
    if "j" not in choice:
        return choice
    held, named = view.points.labels("j"), [view.named_couplings(view.shown)]
    exact = [find_coupling(j, held, named, "in the study") if isinstance(j, float) else j for j in choice["j"]]
    return {**choice, "j": exact}


def _labels(view: StudyView, dim: str, value: Any) -> list[Any]:
    """The labels that one item of an argument stands for."""
    if dim == "j":
        return _couplings(value)
    if dim == "T":  # each size has its own stages, so they are found later
        return ["final" if is_word(value, "final") else value]
    if dim in view.points.columns:
        return [find_label(dim, one_number(dim, value), view.points.labels(dim))]
    if dim not in view.axes:
        raise InputError(f"the study has no parameter {dim}. It has {', '.join(view.points.parameters) or 'none'}.")
    held = view.labels_at(view.points.sizes[-1], dim)
    if not is_text(held):
        return [find_label(dim, one_number(dim, value), held)]
    if value not in held:
        raise InputError(f"{dim} = {value!r} is not in the study. Choose from: {abridged(held.tolist())}.")
    return [value]


def choice_of(view: StudyView, arguments: Mapping[str, Any]) -> Choice:
    """The labels that the user's arguments choose. Each argument is one value, a list of them, or None."""
    choice = {}
    for dim, argument in arguments.items():
        if argument is None:
            continue
        labels = []
        for value in np.ravel(np.array(argument, dtype=object)).tolist():
            labels += _labels(view, dim, value)
        if not labels:
            raise InputError(f"{dim}: the list is empty. Give a value, or leave {dim} out.")
        choice[dim] = list(dict.fromkeys(labels))
    return choice


def is_one_point(view: StudyView, choice: Choice) -> bool:
    """Whether a choice is one that any figure takes: a single point, and some of its stages."""
    for dim, labels in choice.items():
        is_a_plain_label = dim in view.points.columns and len(labels) == 1 and not isinstance(labels[0], Scaled)
        if dim != "T" and not is_a_plain_label:
            return False
    return True
