"""Put a small error into one function of the physics or the fits, wherever it is called from: also in a check."""

import dataclasses
import inspect
import pkgutil
from contextlib import ExitStack, contextmanager
from functools import cache, lru_cache
from importlib import import_module

import numpy as np
from numba.extending import is_jitted
from numba.types import Number

RESULT = "its result"


def _modules(package):
    names = [each.name for each in pkgutil.walk_packages(package.__path__, f"{package.__name__}.")]
    return [import_module(name) for name in names]


# All that hold a name of some kernel.
MODULES = [
    module
    for name in (
        "pqcore.physics",
        "pqcore.fitting",
        "pqcore.model",
        "pqcore.engine",
        "pqcore.steps",
        "tests.second_methods",
    )
    for module in _modules(import_module(name))
]


@dataclasses.dataclass(frozen=True, eq=False)
class Kernel:
    """A function, a method or a property. `places` has each module or class that holds it, with its name there."""

    name: str
    original: object
    places: list

    @property
    def function(self):
        """What is called, compiled or not."""
        if isinstance(self.original, property):
            return self.original.fget
        return self.original.__func__ if isinstance(self.original, classmethod) else self.original

    @contextmanager
    def replaced_by(self, function):
        if isinstance(self.original, property | classmethod):
            function = type(self.original)(function)
        for owner, name in self.places:
            setattr(owner, name, function)
        try:
            yield
        finally:
            for owner, name in self.places:
                setattr(owner, name, self.original)


def _is_written_as(name, function, module):
    """Whether a class has that method in its own text, with a body."""
    if name.startswith("__") or not inspect.isfunction(function) or hasattr(function, "__isabstractmethod__"):
        return False
    return (function.__module__, function.__name__) == (module.__name__, name)


def _kernels_of(module):
    prefix = module.__name__.removeprefix("pqcore.").removeprefix("physics.")
    for name, value in vars(module).items():
        if getattr(value, "__module__", None) != module.__name__:
            continue
        if inspect.isfunction(value) or is_jitted(value):
            places = [(other, alias) for other in MODULES for alias, each in vars(other).items() if each is value]
            yield Kernel(f"{prefix}.{name}", value, places)
        elif inspect.isclass(value):
            for method, each in vars(value).items():
                kernel = Kernel(f"{prefix}.{name}.{method}", each, [(value, method)])
                if _is_written_as(method, kernel.function, module):
                    yield kernel


_EVERY = [
    kernel
    for module in MODULES
    if module.__name__.startswith(("pqcore.physics.", "pqcore.fitting."))
    for kernel in _kernels_of(module)
]
_COMPILED = [kernel for kernel in _EVERY if is_jitted(kernel.original)]
PRODUCTION = [kernel for kernel in _EVERY if not kernel.name.startswith(("independent.", "cache.", "compiled."))]


def _calls(caller, callee):
    python = caller.original.py_func
    return any(python.__globals__.get(name) is callee.original for name in python.__code__.co_names)


@cache
def _compiled_callers(kernel):
    direct = [caller for caller in _COMPILED if _calls(caller, kernel)]
    return set(direct).union(*map(_compiled_callers, direct))


for _kernel in _EVERY:  # before any is replaced
    _compiled_callers(_kernel)


def _biased(value, error):
    """`value` with every number in it a little off."""
    if isinstance(value, bool | np.bool_):
        return not value
    if isinstance(value, int | np.integer):
        return value - 2  # a step of the lattice
    if isinstance(value, float) or (isinstance(value, np.ndarray) and value.dtype == float):
        return value * (1 + error)
    if isinstance(value, dict):
        return {name: _biased(each, error) for name, each in value.items()}
    if isinstance(value, tuple):
        parts = [_biased(each, error) if isinstance(each, float | np.ndarray | tuple) else each for each in value]
        return value._make(parts) if hasattr(value, "_make") else tuple(parts)
    if dataclasses.is_dataclass(value):
        numbers = {name: each for name, each in vars(value).items() if isinstance(each, float | np.ndarray)}
        fields = {field.name for field in dataclasses.fields(value)}
        return dataclasses.replace(value, **{name: _biased(numbers[name], error) for name in fields & set(numbers)})
    return value


def _is_real(value):
    return isinstance(value, float) or (isinstance(value, np.ndarray) and value.dtype == float)


def _was_written(array, before):
    return (array != before) & ~np.isnan(array)


def _with_wrong_result(function, error):
    def wrong(*arguments, **keywords):
        arrays = [(each, each.copy()) for each in arguments if isinstance(each, np.ndarray) and _is_real(each)]
        result = function(*arguments, **keywords)
        for array, before in arrays:  # a kernel may leave its result in an argument
            if (written := _was_written(array, before)).any():
                array[written] *= 1 + error
        return _biased(result, error)

    return wrong


def _with_wrong_argument(function, position, error):
    """As if the formula had a wrong factor beside that argument."""

    def wrong(*arguments, **keywords):
        if position >= len(arguments):
            return function(*arguments, **keywords)
        given, passed = arguments[position], _biased(arguments[position], error)
        before = np.copy(passed)
        result = function(*arguments[:position], passed, *arguments[position + 1 :], **keywords)
        if np.ndim(given) and (written := _was_written(passed, before)).any():
            given[written] = passed[written]
        return result

    return wrong


@cache
def _as_python(caller, *error_in_it):
    """Python is slow, so a function of plain numbers remembers its results. Each error has its own memory."""
    (signature,) = caller.original.nopython_signatures
    has_plain_numbers = all(isinstance(each, Number) for each in (*signature.args, signature.return_type))
    return lru_cache(2048)(caller.original.py_func) if has_plain_numbers else caller.original.py_func


@contextmanager
def with_error(kernel, where, error):
    """`where` is RESULT, or the position of an argument. Compiled callers run as Python, or they would not see it."""
    if where == RESULT:
        wrong = _with_wrong_result(kernel.function, error)
    else:
        wrong = _with_wrong_argument(kernel.function, where, error)
    with ExitStack() as stack:
        for caller in _compiled_callers(kernel):
            stack.enter_context(caller.replaced_by(_as_python(caller, kernel, where, error)))
        stack.enter_context(kernel.replaced_by(wrong))
        yield


def places_for_errors(compute):
    """Each kernel that `compute` reaches, with RESULT and with the position of each real argument."""
    places = {}

    def spy_on(kernel, function):
        def spy(*arguments, **keywords):
            for where in (RESULT, *(position for position, each in enumerate(arguments) if _is_real(each))):
                places[kernel, where] = None
            return function(*arguments, **keywords)

        return spy

    with ExitStack() as stack:
        for kernel in PRODUCTION:
            has_callees = any(kernel in _compiled_callers(other) for other in _COMPILED)
            function = kernel.original.py_func if has_callees else kernel.function
            stack.enter_context(kernel.replaced_by(spy_on(kernel, function)))
        compute()
    return list(places)
