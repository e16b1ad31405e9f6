"""Call the function of a user's model, and refuse what no model can return.

A function may keep no state. Its values would then depend on which points a job has computed before.
"""

import traceback
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pqcore.common.errors import ModelError
from pqcore.common.phrases import shown
from pqcore.model.arguments import Arguments
from pqcore.model.loading import NO_KEYBOARD, is_from_input, lines_of
from pqcore.model.models import Kind, Model
from pqcore.model.points import Point
from pqcore.model.samples import Sample, is_sampled
from pqcore.physics.energy import STEEPEST_STEP
from pqcore.physics.lattice import Floats

SEED_BY_THE_POINT = (
    "It may keep nothing from one call to the next. Make any random generator inside the function, and seed it by "
    "the point, as in np.random.default_rng([int(N0), int(seed)]) with a parameter `seed` for the disorder."
)
# A function's last digits may differ between machines, and even between calls if it sums by several threads.
REPLAY_TOLERANCE = 1e-12

_ROUNDING = 1e-15  # a mean spin may pass 1 by this much, and then counts as 1


def are_the_same(first: Floats, second: Floats, relative: float = REPLAY_TOLERANCE, absolute: float = 0.0) -> bool:
    """Whether two calls have returned the same values, by default to within rounding of the largest."""
    if first.shape != second.shape:
        return False
    if (first == second).all():
        return True
    scale = np.abs(first[np.isfinite(first)]).max(initial=0.0)
    return np.allclose(first, second, rtol=0.0, atol=relative * scale + absolute, equal_nan=True)


def is_worth_repeating(count: int, T: int, N0: int) -> bool:
    """Whether to call a function twice for its `count`-th row, that of stage T. It may be slow, so few rows are.

    The last stage never is. A job of checks begins with a further call there, and three calls at a stage are enough.
    """
    return count.bit_count() == 1 and T < N0 - 1


class CodeNeeded(Exception):
    """A value cannot be had without the model's code, in a command that never runs it."""


def _advice(error: BaseException) -> str:
    """A hint for the errors that come from treating the array M as a number."""
    text = str(error)
    if "truth value of an array" in text:
        return " M is an array, so write np.where(M > 0, a, b) in place of `if`, and np.maximum in place of max."
    if "converted to Python scalars" in text:
        return " M is an array, so use NumPy's functions, such as np.tanh, in place of those of math."
    if isinstance(error, ZeroDivisionError):
        return " If it divides by T, write max(T, 1)."
    return NO_KEYBOARD if is_from_input(error) else ""


def _own_lines(error: BaseException) -> str:
    """The user's last lines before an exception."""
    frames = traceback.extract_tb(error.__traceback__)[1:]
    return lines_of([frame for frame in frames if "site-packages" not in frame.filename])


class _Where(NamedTuple):
    """One call. Only a failure puts it into words, which would take longer than many a call."""

    model: Model
    point: Point
    T: int | None = None

    def __str__(self) -> str:
        what = "mean spin" if self.model.kind is Kind.MEAN_SPIN else "energy"
        stage = "" if self.T is None else f", T = {self.T}"
        return f"the {what} {self.model.function} at {self.point}{stage}"


def _require_the_same(first: Floats, again: Floats, where: _Where) -> None:
    if not are_the_same(first, again):
        raise ModelError(f"{where} gave other values when it was called again. {SEED_BY_THE_POINT}")


def _as_floats(returned: Any, M: Floats, may_be_constant: bool, where: _Where) -> Floats:
    """Whatever a function has returned, as a float for each M. A masked cell is NaN."""
    try:
        values = np.asarray(returned)
    except ValueError:  # a ragged list
        values = np.asarray(None)
    if values.dtype.kind not in "biuf":
        raise ModelError(f"{where} returned {shown(returned)}. Return real numbers, one for each M.")
    if values.shape != M.shape and not (values.ndim == 0 and may_be_constant):
        raise ModelError(
            f"{where} returned the shape {values.shape}, and M has the shape {M.shape}, "
            f"from M = {M[0]:.0f} to {M[-1]:.0f}. Return one value for each M."
        )
    return np.where(np.ma.getmask(returned), np.nan, np.broadcast_to(values, M.shape)).astype(float)


class ModelFunction:
    """The function of a user's model. `load` gives the callable, and is called when that is first needed.

    The user's code runs only inside `around()`.
    """

    def __init__(
        self,
        load: Callable[[], Callable[..., object]],
        around: Callable[[], AbstractContextManager[None]] = nullcontext,
    ) -> None:
        self._load = load
        self._around = around
        self.is_sampling = False
        self.samples: dict[str, Sample] = {}  # of the calls while it was, by point
        self._names: dict[Model, list[str]] = {}  # those to call the function with

    @cached_property
    def _function(self) -> Callable[..., object]:
        with self._around():
            function = self._load()
        if isinstance(function, np.vectorize):  # left to guess, it would round all to integers if the first is one
            return np.vectorize(function.pyfunc, otypes=[float])
        return function

    @cached_property
    def arguments(self) -> Arguments:
        """Those of the loaded function."""
        return Arguments.of_callable(self._function)

    def _call(self, where: _Where, M: Floats) -> Floats:
        """The function's values at M, as floats of the same shape."""
        model = where.model
        if model not in self._names:
            self._names[model] = self.arguments.to_pass(model)
        names = self._names[model]
        labels = where.point.labels
        integers = self.arguments.made_whole(model)
        for name in integers:
            if labels[name] % 1 == 0:  # a stored table may have points that the study has dropped
                labels[name] = int(labels[name])
        offered = {**labels, "T": where.T, "M": M.copy()}
        try:
            with self._around():
                returned: Any = self._function(**{name: offered[name] for name in names})
        except (Exception, SystemExit) as error:
            cause = f"{type(error).__name__}: {str(error).rstrip('.')}.{_advice(error)}"
            raise ModelError(f"{where} failed with {cause}{_own_lines(error)}") from None
        if type(returned) is np.ndarray and returned.dtype == float and returned.shape == M.shape:  # the usual case
            values = returned.copy()  # the function may fill the same array in its next call
        else:
            # An energy that takes M and gives one number has mostly summed over M by mistake.
            may_be_constant = model.kind is Kind.MEAN_SPIN or "M" not in names
            values = _as_floats(returned, M, may_be_constant, where)
        if self.is_sampling and is_sampled(where.T, where.point.N0, model):
            self.samples.setdefault(str(where.point), Sample.empty(where.point, integers)).add(where.T, values)
        return values

    @np.errstate(all="ignore")
    def repeats(self, model: Model, sample: Sample) -> bool:
        """Whether the calls behind a stored sample give the same again."""
        again = Sample.empty(sample.point, sample.integers)
        for T in sorted(sample.stages, key=lambda T: T or 0):
            spins = T if T is not None and model.kind is Kind.MEAN_SPIN else sample.point.N0
            again.add(T, self._call(_Where(model, sample.point, T), np.arange(-spins, spins + 1, 2.0)))
        return bool(np.abs(again.sums - sample.sums).max() <= REPLAY_TOLERANCE * sample.scale)

    def _values(self, where: _Where, M: Floats, twice: bool) -> Floats:
        """With `twice`, a second call must agree. A replay in another job would repeat a seeded generator's draws."""
        values = self._call(where, M)
        if twice:
            _require_the_same(values, self._call(where, M), where)
        return values

    @np.errstate(all="ignore")  # a value that is not finite is reported below, with its cell
    def energy(self, model: Model, point: Point, T: int | None = None, twice: bool = True) -> Floats:
        """The energy of one point, as a full row of all N0 spins. That of a protocol needs the stage T."""
        where = _Where(model, point, T)
        M = np.arange(-point.N0, point.N0 + 1, 2.0)
        values = self._values(where, M, twice)
        steps = values[1:] - values[:-1]
        cell = int(np.abs(steps).argmax())  # a NaN comes first
        if abs(steps[cell]) <= STEEPEST_STEP:
            return values
        if not np.isfinite(values).all():
            cell = int(np.isfinite(values).argmin())
            raise ModelError(
                f"{where} is {values[cell]} at M = {M[cell]:.0f}. An energy must be finite at every M from -N0 to N0. "
                "To forbid some M, let it rise there by a large, finite step."
            )
        raise ModelError(
            f"{where} is too steep: it changes by {steps[cell]:.6g} from M = {M[cell]:.0f} to "
            f"{M[cell + 1]:.0f}, and the limit is {STEEPEST_STEP:g}. It is in units of kT, so check its powers "
            "of N0, or weaken it."
        )

    def energies(self, model: Model, point: Point) -> list[Floats]:
        """The energy of a protocol at each stage T < N0. Stages share their array for as long as it does not change."""
        energies: list[Floats] = []
        changes = 0
        for T in range(point.N0):
            values = self.energy(model, point, T, twice=False)
            if T and np.array_equal(values, energies[-1]):
                energies.append(energies[-1])
                continue
            changes += 1
            if is_worth_repeating(changes, T, point.N0):  # counting changes, so that a lone kick is among them
                _require_the_same(values, self.energy(model, point, T, twice=False), _Where(model, point, T))
            energies.append(values)
        return energies

    @np.errstate(all="ignore")
    def mean_spin(self, model: Model, point: Point, T: int, twice: bool = False) -> Floats:
        """The full row of m at one stage of one point."""
        where = _Where(model, point, T)
        M = np.arange(-T, T + 1, 2.0)
        spin = self._values(where, M, twice)
        cell = np.abs(spin).argmax()  # a NaN comes first
        if np.isnan(spin[cell]):
            fix = "If it divides by T, write max(T, 1)." if T == 0 else "Give it a value there."
            raise ModelError(f"{where} is NaN at M = {M[cell]:.0f}. {fix}")
        if abs(spin[cell]) > 1.0 + _ROUNDING:
            couplings = "critical.between" if model.between else "the couplings"
            raise ModelError(
                f"{where} is {spin[cell]:.15g} at M = {M[cell]:.0f}, outside -1 to 1, so (1 + m) / 2 is no chance. "
                f"Narrow {couplings} or the parameters, or bound the function, as np.tanh does."
            )
        return spin.clip(-1.0, 1.0)
