"""The keys of config.yaml."""

from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, InstanceOf, PlainSerializer, model_validator

from pqcore.common import caps
from pqcore.common.errors import InputError
from pqcore.common.identity import Json
from pqcore.config import values
from pqcore.config.common_sections import Critical, Fits, Origin, Scaling, ShownPoint
from pqcore.config.deposit import Deposit
from pqcore.config.numbers import real
from pqcore.config.ranges import number_list
from pqcore.config.sections import WITHOUT_REPEATS, Section, is_word
from pqcore.config.values import Couplings, parse_path
from pqcore.model.critical_ids import PEAK_METHOD, formula_id, searched_id
from pqcore.model.models import FIELD
from pqcore.model.user_functions import MODEL, FoundFunction, UserFunction, UserModel


def critical_section(value: object) -> object:
    """A method's name alone stands for the section with that method, and with no search."""
    return {"method": value, "between": None} if isinstance(value, str) else value


def _job_seconds(value: object) -> float | str:
    return "auto" if is_word(value, "auto") else real(value, 0, 86400)


def _default_couplings(earlier_keys: Json) -> Couplings:
    if earlier_keys.get("model"):
        return Couplings(fixed=(1.0,))
    return Couplings(fixed=(0.8, 1.0, 1.2), named=("critical",))


def _default_scaling(earlier_keys: Json) -> Scaling | None:
    critical = earlier_keys.get("critical")
    return None if earlier_keys.get("model") and not (critical and critical.between) else Scaling()


# The keys that have a grammar of their own. The second argument of a validator is what a user types, for the schema.
FilePath = Annotated[str, BeforeValidator(parse_path, str | int)]
FunctionText = Annotated[str, Field(pattern=r"\.py:\w+$")]
ModelKey = Annotated[
    InstanceOf[UserModel] | None,
    BeforeValidator(values.parse_model, Literal["curie_weiss"] | dict[values.ModelKind, FunctionText]),
    PlainSerializer(values.model_as_config),
]
ParametersKey = Annotated[
    values.ParameterValues,
    BeforeValidator(values.parse_parameters, values.ParameterValues | tuple[str, ...]),
]
CouplingsKey = Annotated[
    InstanceOf[Couplings],
    BeforeValidator(values.parse_couplings, tuple[values.Coupling | values.CouplingName | values.ScaledCouplings, ...]),
    PlainSerializer(Couplings.as_config),
]
StagesKey = Annotated[
    values.StageChoice,
    BeforeValidator(values.stage_choice, values.StageWord | values.StageFractions | tuple[values.Stage, ...]),
]
Observable = Annotated[
    InstanceOf[UserFunction],
    BeforeValidator(values.parse_function, FunctionText),
    PlainSerializer(lambda function: function.as_config()),
]


class Config(Section):
    """A study of progressive and recycled quenching. docs/configuration.md describes each key."""

    results: FilePath = Field(default="results", description="The results folder.")
    model: ModelKey = Field(
        default=None, description="Curie-Weiss, or your own energy or mean spin. An energy that takes T is a protocol."
    )
    parameters: ParametersKey = Field(
        default={}, description="The values of the field h, or of your model's own arguments."
    )
    sizes: Annotated[tuple[values.Size, ...], number_list(caps.MAX_SIZES)] = Field(
        default=(32, 64, 128, 256, 512, 1024), description="N0, the numbers of spins."
    )
    couplings: CouplingsKey = Field(default_factory=_default_couplings, description="j. `critical` is j_crit.")
    points: FilePath | None = Field(default=None, description="A CSV file of N0, j and parameters, in place of a grid.")
    stages: StagesKey = Field(
        default="auto", description="The T to store: a word, a count, a list, or fractions of N0."
    )
    critical: Annotated[Critical, BeforeValidator(critical_section, Critical | values.CriticalMethod)] = Field(
        default_factory=Critical
    )
    propagators: tuple[Origin, ...] = Field(default=(), max_length=caps.MAX_LIST_LENGTH)
    scaling: Scaling | None = Field(default_factory=_default_scaling)
    report: ShownPoint | None = Field(default_factory=ShownPoint)
    observables: Annotated[tuple[Observable, ...], WITHOUT_REPEATS] = Field(
        default=(), description="Functions of one point, each as FILE.py:FUNCTION."
    )
    data: Annotated[tuple[Annotated[str, BeforeValidator(parse_path)], ...], WITHOUT_REPEATS] = Field(
        default=(), description="Files that your code depends on, and that a job cannot be seen to read."
    )
    fits: Fits | None = None
    deposit: Deposit | None = None
    batch_seconds: Annotated[float | Literal["auto"], BeforeValidator(_job_seconds)] = Field(
        default="auto", description="The intended length of a job. It never changes a value."
    )
    # "all", "scalars", or names. steps/config.py adds the parser, since only the steps know the names.
    variables: str | tuple[str, ...] = "all"
    # It also adds a section for each of these.
    optional_steps: ClassVar[tuple[str, ...]] = ()

    def stores(self, variable: str) -> bool:
        """Whether `variables` chooses a variable of the core steps."""
        return self.variables == "all" if isinstance(self.variables, str) else variable in self.variables

    def section(self, step: str) -> Any:
        """The section of an optional step, or None if the step is off."""
        return getattr(self, step)

    @property
    def user_functions(self) -> dict[str, FoundFunction]:
        """The observables with their code, by the function's name. load_study has read their files."""
        return {each.function: each for each in self.observables if isinstance(each, FoundFunction)}

    @property
    def functions(self) -> dict[str, FoundFunction]:
        """The same, after the model's function, which stands under MODEL."""
        found = self.model.found if self.model else None
        return ({MODEL: found} if found else {}) | self.user_functions

    @property
    def has_j_crit(self) -> bool:
        """Whether the study has a critical coupling: that of Curie-Weiss, or one from a search."""
        return self.model is None or self.critical.between is not None

    @property
    def has_only_scalars(self) -> bool:
        """Whether it stores nothing of PQ but the scalars, and has no propagator or optional step."""
        return self.variables == "scalars" and not self.propagators and not any(map(self.section, self.optional_steps))

    def critical_id(self, name: str = "critical") -> str:
        """The id of j_crit, or of a method's. It names all that the value depends on, but N0 and the parameters."""
        method = self.critical.method_of(name)
        if self.critical.between and method == PEAK_METHOD:
            return searched_id(self.critical.between, self.model.taking(self.parameters) if self.model else None)
        return formula_id(method, self.critical.reference)

    def id_of(self, name: str) -> str:
        """The critical id of a name in place of j, if the model has such a coupling."""
        if self.model and not (self.critical.between and self.critical.method_of(name) == PEAK_METHOD):
            fix = "Write critical" if self.critical.between else "Set `critical: {between: [LOW, HIGH]}`"
            raise InputError(
                f"{name!r} is a coupling of Curie-Weiss, and the study has another model. {fix}, or give a number."
            )
        return self.critical_id(name)

    @model_validator(mode="after")
    def _fits_the_model(self) -> Self:
        between = self.critical.between
        if not self.model and (unknown := [name for name in self.parameters if name != FIELD]):
            raise ValueError(
                f"parameters: Curie-Weiss has no {unknown[0]}. Its one parameter is the field {FIELD}. "
                "Correct the name, or name a `model` that takes it."
            )
        if not self.model and between and between[0] < 0:
            raise ValueError("critical.between: Curie-Weiss orders at a positive j. Start the range at 0 or above.")
        if not self.has_j_crit and (self.scaling or "critical" in self.model_fields_set):
            raise ValueError(
                "the methods of `critical` and their `scaling` belong to Curie-Weiss. Remove those keys, "
                "or find the critical point of your model with `critical: {between: [LOW, HIGH]}`."
            )
        if self.scaling:
            self.scaling.require_window(is_fitted=not between)
        return self

    @model_validator(mode="after")
    def _keys_go_together(self) -> Self:
        for name, given in self.parameters.items():
            if not given and not self.points:
                raise ValueError(
                    f"parameters: {name} has no values. Write them, as in {{{name}: [0, 0.1]}}, "
                    f"or name a `points` file with a column {name}."
                )
        if self.data and not self.model and not self.observables:
            raise ValueError(
                "data: it lists files for a model or an observable of yours, and there is none. Remove it."
            )
        if self.points and (grid_keys := sorted({"sizes", "couplings"} & self.model_fields_set)):
            raise ValueError(f"points: {self.points!r} replaces {' and '.join(grid_keys)}. Remove one or the other.")
        return self
