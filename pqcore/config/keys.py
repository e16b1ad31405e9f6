"""The keys of config.yaml."""

from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    InstanceOf,
    PlainSerializer,
    ValidationInfo,
    WithJsonSchema,
    model_validator,
)

from pqcore.common import limits
from pqcore.common.identity import Json
from pqcore.config import schema
from pqcore.config.common_sections import Critical, Deposit, Fits, Origin, Scaling, ShownPoint
from pqcore.config.numbers import real
from pqcore.config.ranges import as_list, whole_list
from pqcore.config.sections import (
    Parsed,
    Section,
    is_blank,
    is_word,
    section_or_switch,
    switch,
)
from pqcore.config.step_sections import OPTIONAL_STEPS, FiniteRate, Recycling, Relaxation, Stopping, Trajectories
from pqcore.config.values import (
    COUPLING_NAMES,
    CRITICAL_METHODS,
    MODEL_SCHEMA,
    PARAMETERS_SCHEMA,
    Couplings,
    ParameterValues,
    StageChoice,
    model_as_config,
    parse_couplings,
    parse_model,
    parse_observables,
    parse_parameters,
    parse_path,
    require_critical_coupling,
    stage_choice,
)
from pqcore.config.yaml_reader import plain_word
from pqcore.model.critical_keys import PEAK_METHOD
from pqcore.model.models import FIELD
from pqcore.model.user_functions import MODEL, FoundFunction, UserFunction, UserModel


def _origins(value: object) -> list[object]:
    origins = [] if is_blank(value) or is_word(value, "false") else as_list(value)
    if len(origins) > limits.MAX_LIST_LENGTH:
        raise ValueError(f"{len(origins):,} origins pass the limit of {limits.MAX_LIST_LENGTH:,}. List fewer.")
    return origins


def _points_file(value: object) -> str | None:
    return None if is_blank(value) else parse_path(value)


def _data_files(value: object) -> tuple[str, ...]:
    return () if is_blank(value) or is_word(value, "false") else tuple(dict.fromkeys(map(parse_path, as_list(value))))


def _critical_section(value: object) -> object:
    """A method's name alone stands for the section with that method."""
    return {"method": value} if isinstance(value, str) else value


def _report_section(value: object, info: ValidationInfo) -> object:
    """`true` stands for the section with its defaults, and `false` for none. A parameter may stand beside N0 and j."""
    if not isinstance(value, dict):
        return {} if switch(value) else None
    by_word = {name.lower(): name for name in info.data.get("parameters", ())}
    section = {key: each for key, each in value.items() if plain_word(key) not in by_word}
    beside = {by_word[plain_word(key)]: each for key, each in value.items() if key not in section}
    if not beside:
        return section
    if "parameters" in section:
        raise ValueError("it has parameters both beside N0 and j, and under `parameters`. Keep one of the two.")
    return section | {"parameters": beside}


def _job_seconds(value: object) -> float | None:
    return None if is_word(value, "auto") else real(value, 0, 86400)


# How each key of Config is parsed, and what the JSON schema says about it.
_RESULTS = Parsed(parse_path, "The results folder.", {"type": ["string", "integer"]})
_SIZES = whole_list(1, limits.MAX_SIZE, limits.MAX_SIZES, "N0, the numbers of spins.")
_COUPLINGS = Parsed(
    parse_couplings,
    "j. `critical` is j_crit of each size, and {scaled: x} is 1 + x / sqrt(N0).",
    schema.one_or_list(
        schema.number(-limits.MAX_COUPLING, limits.MAX_COUPLING),
        schema.words(*COUPLING_NAMES),
        schema.RANGE,
        schema.mapping(["scaled"], scaled=schema.one_or_list(schema.number(), schema.RANGE)),
    ),
)
_POINTS = Parsed(
    _points_file, "A CSV file with the columns N0 and j, in place of sizes and couplings.", {"type": ["string", "null"]}
)
_STAGES = Parsed(
    stage_choice,
    "The T to store: a word, a count, a list, or fractions of N0.",
    schema.either(
        schema.words("auto", "all", "final"),
        schema.mapping(["fractions"], fractions=schema.one_or_list(schema.number(0, 1), schema.RANGE)),
        schema.one_or_list(schema.number(0, kind="integer"), schema.RANGE),
    ),
)
_CRITICAL = BeforeValidator(
    _critical_section, json_schema_input_type=Critical | Annotated[str, WithJsonSchema(schema.words(*CRITICAL_METHODS))]
)
_PROPAGATORS = BeforeValidator(_origins, json_schema_input_type=list[Origin] | Origin | Literal[False] | None)
_REPORT = BeforeValidator(
    _report_section, json_schema_input_type=ShownPoint | Annotated[bool, WithJsonSchema(schema.SWITCH)]
)
_OBSERVABLES = Parsed(
    parse_observables,
    "Functions of one point, each as FILE.py:FUNCTION.",
    schema.one_or_list(schema.USER_FUNCTION),
)
_DATA = Parsed(
    _data_files,
    "Files that your code depends on, and that a job cannot be seen to read, such as those of a subprocess.",
    schema.one_or_list({"type": "string"}),
)
_BATCH_SECONDS = Parsed(
    _job_seconds,
    "The intended length of a job. It never changes a value.",
    schema.either(schema.words("auto"), schema.number(0, 86400)),
)
_MODEL = Parsed(
    parse_model, "Curie-Weiss, or your own energy or mean spin. An energy that takes T is a protocol.", MODEL_SCHEMA
)
_PARAMETERS = Parsed(
    parse_parameters, "The values of the field h, or of your model's own arguments.", PARAMETERS_SCHEMA
)
_AS_TEXTS = PlainSerializer(lambda observables: [each.as_config() for each in observables])


def _default_couplings(earlier_keys: Json) -> Couplings:
    if earlier_keys.get("model"):
        return Couplings(fixed=(1.0,))
    return Couplings(fixed=(0.8, 1.0, 1.2), named=("critical",))


def _scaling_of_the_model(scaling: Scaling | None, earlier_keys: Json) -> Scaling | None:
    """The section, if it suits the paper's scaling, or else that of `critical.between`."""
    if scaling is None or "critical" not in earlier_keys:  # then `critical` has an error of its own
        return scaling
    if not earlier_keys["critical"].between:
        scaling.require_sizes_in_window()
        return scaling
    if "fit_window" in scaling.model_fields_set:
        raise ValueError("fit_window belongs to the paper's scaling, which `critical.between` replaces. Remove it.")
    return scaling


def _default_scaling(earlier_keys: Json) -> Scaling | None:
    critical = earlier_keys.get("critical")
    if earlier_keys.get("model") and not (critical and critical.between):
        return None
    return _scaling_of_the_model(Scaling.model_construct(), earlier_keys)


_SCALING = AfterValidator(lambda scaling, earlier: _scaling_of_the_model(scaling, earlier.data))


class Config(Section):
    """A study of progressive and recycled quenching. docs/configuration.md describes each key."""

    results: Annotated[str, _RESULTS] = "results"
    model: Annotated[InstanceOf[UserModel] | None, _MODEL, PlainSerializer(model_as_config)] = None
    parameters: Annotated[ParameterValues, _PARAMETERS] = Field(default_factory=dict)
    sizes: Annotated[tuple[int, ...], _SIZES] = (32, 64, 128, 256, 512, 1024)
    couplings: Annotated[InstanceOf[Couplings], _COUPLINGS, PlainSerializer(Couplings.as_config)] = Field(
        default_factory=_default_couplings
    )
    points: Annotated[str | None, _POINTS] = None
    stages: Annotated[StageChoice, _STAGES] = "auto"
    critical: Annotated[Critical, _CRITICAL] = Critical.model_construct()
    propagators: Annotated[tuple[Origin, ...], _PROPAGATORS] = ()
    scaling: Annotated[Scaling | None, section_or_switch(Scaling), _SCALING] = Field(default_factory=_default_scaling)
    report: Annotated[ShownPoint | None, _REPORT] = ShownPoint.model_construct()
    observables: Annotated[tuple[InstanceOf[UserFunction], ...], _OBSERVABLES, _AS_TEXTS] = ()
    data: Annotated[tuple[str, ...], _DATA] = ()
    fits: Annotated[Fits | None, section_or_switch(Fits)] = None
    deposit: Annotated[Deposit | None, section_or_switch(Deposit)] = None
    batch_seconds: Annotated[float | None, _BATCH_SECONDS] = None
    # "all", "scalars", or names. steps/config.py adds the parser, since only the steps know the names.
    variables: str | tuple[str, ...] = "all"
    relaxation: Annotated[Relaxation | None, section_or_switch(Relaxation)] = None
    stopping: Annotated[Stopping | None, section_or_switch(Stopping)] = None
    finite_rate: Annotated[FiniteRate | None, section_or_switch(FiniteRate)] = None
    trajectories: Annotated[Trajectories | None, section_or_switch(Trajectories)] = None
    recycling: Annotated[Recycling | None, section_or_switch(Recycling)] = None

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
        return self.variables == "scalars" and not self.propagators and not any(map(self.section, OPTIONAL_STEPS))

    def require_named_coupling(self, name: str, key: str) -> None:
        """Refuse a name in place of j that the model has no value for."""
        if self.model and not (self.critical.between and self.critical.method_of(name) == PEAK_METHOD):
            fix = "Write critical" if self.critical.between else "Set critical.between"
            raise ValueError(
                f"{key}: {name!r} is a coupling of Curie-Weiss, and the study has another model. "
                f"{fix}, or give a number."
            )

    @model_validator(mode="after")
    def _fits_the_model(self) -> Self:
        if not self.model:
            if unknown := [name for name in self.parameters if name != FIELD]:
                raise ValueError(
                    f"parameters: Curie-Weiss has no {unknown[0]}. Its one parameter is the field {FIELD}. "
                    "Correct the name, or name a `model` that takes it."
                )
            if self.critical.between and self.critical.between[0] < 0:
                raise ValueError("critical.between: Curie-Weiss orders at a positive j. Start the range at 0 or above.")
            return self
        if self.critical.between:
            for name in self.couplings.named:
                self.require_named_coupling(name, "couplings")
            return self
        of_curie_weiss = [f"{name!r} from couplings" for name in self.couplings.named]
        if "critical" in self.model_fields_set:
            of_curie_weiss.append("the key critical")
        if self.scaling:
            of_curie_weiss.append("the key scaling")
        if of_curie_weiss:
            raise ValueError(
                f"the critical coupling and its scaling belong to Curie-Weiss, and the model is {self.model.name}. "
                f"Remove {', and '.join(of_curie_weiss)}. "
                "To find those of your model, write `critical: {between: [LOW, HIGH]}` with a range of j."
            )
        return self

    @model_validator(mode="after")
    def _parameters_have_values(self) -> Self:
        for name, values in self.parameters.items():
            if not values and not self.points:
                raise ValueError(
                    f"parameters: {name} has no values. Write them, as in {{{name}: [0, 0.1]}}, "
                    f"or name a `points` file with a column {name}."
                )
        return self

    @model_validator(mode="after")
    def _data_have_a_reader(self) -> Self:
        if self.data and not self.model and not self.observables:
            raise ValueError(
                "data: it lists files for a model or an observable of yours, and there is none. Remove it."
            )
        return self

    @model_validator(mode="after")
    def _has_one_source_of_points(self) -> Self:
        if self.points and (grid_keys := sorted({"sizes", "couplings"} & self.model_fields_set)):
            raise ValueError(f"points: {self.points!r} replaces {' and '.join(grid_keys)}. Remove one or the other.")
        return self

    @model_validator(mode="after")
    def _critical_couplings_exist(self) -> Self:
        method = self.critical.method
        if not self.points:  # the rows of a points file are checked as they are read
            for name in self.couplings.named:
                fix = f"Remove it from sizes, or {name!r} from couplings."
                require_critical_coupling(self.sizes[0], self.critical.method_of(name), fix)
        if self.scaling:
            require_critical_coupling(self.scaling.sizes[0], method, "Remove it from scaling.sizes.")
        return self
