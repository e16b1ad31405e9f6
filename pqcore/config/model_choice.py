"""The config's `model`: Curie-Weiss, or a function of the user's."""

from collections.abc import Callable
from dataclasses import dataclass

from pqcore.config import schema
from pqcore.config.model import Kind, Model, Parameters
from pqcore.config.numbers import shown
from pqcore.config.sections import is_word, known_keys
from pqcore.config.user_functions import FoundFunction, UserFunction, parse_function

CURIE_WEISS = "curie_weiss"
_EXAMPLE = "curie_weiss, {energy: FILE.py:FUNCTION} or {mean_spin: FILE.py:FUNCTION}"
MODEL_SCHEMA = schema.either(
    schema.words(CURIE_WEISS),
    schema.mapping(["energy"], energy=schema.USER_FUNCTION),
    schema.mapping(["mean_spin"], mean_spin=schema.USER_FUNCTION),
)


@dataclass(frozen=True)
class UserModel:
    """An energy or a mean spin. In `solve`, the function may be the callable itself."""

    kind: Kind
    function: UserFunction | Callable[..., object]

    @property
    def name(self) -> str:
        """The name of the function."""
        if isinstance(self.function, UserFunction):
            return self.function.function
        return getattr(self.function, "__name__", "function")

    @property
    def found(self) -> FoundFunction | None:
        """The function with its code, once its file has been read."""
        return self.function if isinstance(self.function, FoundFunction) else None

    def at(self, parameters: Parameters) -> Model:
        """The model at some values of its parameters."""
        return Model(self.kind, tuple(sorted(parameters)), self.name, self.found.code.digest if self.found else "")


def parse_model(value: object) -> UserModel | None:
    """The `model` setting. None stands for Curie-Weiss."""
    if is_word(value, CURIE_WEISS):
        return None
    if not isinstance(value, dict) or len(value) != 1:
        raise ValueError(f"{shown(value)} is not a model. Write {_EXAMPLE}.")
    ((kind, function),) = known_keys(value, ["energy", "mean_spin"]).items()
    return UserModel(Kind(kind), function if callable(function) else parse_function(function))


def model_as_config(model: UserModel | None) -> str | dict[str, str]:
    """The value of the `model` key."""
    if model is None:
        return CURIE_WEISS
    text = model.function.as_config() if isinstance(model.function, UserFunction) else model.name
    return {str(model.kind): text}
