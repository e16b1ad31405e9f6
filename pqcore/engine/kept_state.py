"""Notice a user's function that keeps state. Its values would depend on which points a job has computed before."""

import hashlib
import pickle
import random
from collections.abc import Iterable, Iterator
from contextlib import suppress
from types import FunctionType, ModuleType

import numpy as np

from pqcore.physics.lattice import Floats

SEED_BY_THE_POINT = (
    "It may keep nothing from one call to the next. Make any random generator inside the function, and seed it by "
    "the point, as in np.random.default_rng([int(N0), int(seed)]) with a parameter `seed` for the disorder."
)
# A function's last digits may differ between machines, and even between calls if it sums by several threads.
REPLAY_TOLERANCE = 1e-12


def are_the_same(first: Floats, second: Floats) -> bool:
    """Whether two calls have returned the same values, to within rounding."""
    if np.array_equal(first, second):
        return True
    if first.shape != second.shape:
        return False
    scale = np.abs(first[np.isfinite(first)]).max(initial=0.0)
    return np.allclose(first, second, rtol=0.0, atol=REPLAY_TOLERANCE * scale, equal_nan=True)


def _digest(values: Iterable[object]) -> str:
    state = hashlib.sha256()
    for value in values:
        with suppress(Exception):  # such as a module or an open file, which cannot be pickled
            state.update(pickle.dumps(value))
    return state.hexdigest()


def _kept_by(module: ModuleType) -> Iterator[object]:
    """The module's variables, and those that its functions and classes hold."""
    for name, value in list(vars(module).items()):
        if name.startswith("__"):
            continue
        if isinstance(value, FunctionType):
            yield from (value.__defaults__, value.__kwdefaults__, vars(value))
            for cell in value.__closure__ or ():
                with suppress(ValueError):  # it is empty
                    yield cell.cell_contents
        elif isinstance(value, type):
            yield from list(vars(value).values())  # pickling one may add another
        else:
            yield value


def state_of(modules: Iterable[ModuleType]) -> str:
    """A digest of what some modules keep between calls."""
    return _digest(value for module in modules for value in _kept_by(module))


def state_of_shared_generators() -> str:
    """A digest of the generators behind np.random.rand, random.random and the like."""
    return _digest([np.random.get_state(), random.getstate()])
