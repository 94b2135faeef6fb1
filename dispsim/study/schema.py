"""The keys of a scenario file, and messages for the ones that are wrong."""

from itertools import product
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainValidator,
    TypeAdapter,
    ValidationError,
    model_validator,
)
from pydantic_core import ErrorDetails

from dispsim.model import Errors
from dispsim.study.document import Document, Steps
from dispsim.study.values import (
    GRID,
    Beta,
    Count,
    Delta,
    EffectCount,
    EPower,
    ErrorShape,
    Faulty,
    Level,
    Name,
    NullReplicates,
    Precision,
    Replicates,
    Seed,
    Text,
    as_list,
    one_of,
)
from dispsim.support import limits
from dispsim.support.errors import InputError, shown, suggestion
from dispsim.support.numerals import parse_count

_MOST_PROBLEMS = 8
_NAMES = TypeAdapter(list[Text])
_BETAS = TypeAdapter[list[float]](Annotated[list[Beta], GRID])
_BETA_OF_EACH = TypeAdapter(dict[Text, Beta])
_ONE_OR_MORE = BeforeValidator(as_list, json_schema_input_type=str | list[str])
_WHAT_IS_EXPECTED = {
    "model_type": "expected keys and values, like {key: value}",
    "list_type": "expected a list",
    "dict_type": "expected keys and values, like {key: value}",
}

Effects = list[str] | dict[str, float]
Checked = TypeVar("Checked", bound=BaseModel)


def _effects(sizes: TypeAdapter[dict[str, float]]) -> PlainValidator:
    def read(value: object) -> Effects:
        if isinstance(value, dict) and value:
            return sizes.validate_python(value)
        return _NAMES.validate_python([] if value in (None, {}) else as_list(value))

    return PlainValidator(read, json_schema_input_type=str | list[str] | dict[str, float | str] | None)


def _betas(value: object) -> list[float] | dict[str, float]:
    return _BETA_OF_EACH.validate_python(value) if value and isinstance(value, dict) else _BETAS.validate_python(value)


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


class Sizes(Section):
    delta: Annotated[list[Delta], GRID] = Field(default=[], description="Variance ratios of the dispersion effects.")
    epower: Annotated[list[EPower], GRID] = Field(
        default=[], description="Location effect sizes, as the power of a z test."
    )
    beta: Annotated[
        list[float] | dict[str, float],
        PlainValidator(_betas, json_schema_input_type=float | str | list[float | str] | dict[str, float | str]),
    ] = Field(default=[], description="Location effect sizes, in units of σ: a list, or one for each effect.")
    faulty: Annotated[list[Faulty], GRID] = Field(
        default=[], description="How far off one run of each data set is, in its own standard deviations."
    )

    @model_validator(mode="after")
    def _one_kind_of_size(self) -> Self:
        if self.epower and self.beta:
            raise InputError("epower and beta both size the location effects; keep one")
        return self


class Every(Section):
    dispersion: Annotated[list[EffectCount], GRID] = Field(default=[0], description="Numbers of dispersion effects.")
    location: Annotated[list[EffectCount], GRID] = Field(default=[0], description="Numbers of location effects.")

    @property
    def numbers(self) -> list[tuple[int, int]]:
        return list(dict.fromkeys(product(self.dispersion, self.location)))


def _every(value: object) -> object:
    if not (value and isinstance(value, dict)):
        raise InputError("expected numbers of effects, like {dispersion: [0, 1], location: [1, 2]}")
    return value


class Scenario(Sizes):
    dispersion: Annotated[Effects, _effects(TypeAdapter(dict[Text, Delta]))] = Field(
        default=[], description="Effects on the variance: a list, or a Δ for each."
    )
    location: Annotated[Effects, _effects(TypeAdapter(dict[Text, EPower]))] = Field(
        default=[], description="Effects on the mean: a list, or an EPower for each."
    )
    keep: Count = Field(default=0, description="How many replicates to save in full.")
    every: Annotated[Every | None, BeforeValidator(_every)] = Field(
        default=None, description="All cases with these numbers of effects, once each up to relabelling."
    )

    @model_validator(mode="after")
    def _named_or_every(self) -> Self:
        if self.every and (self.dispersion or self.location):
            raise InputError("`every` chooses the effects itself; move the named ones to a scenario of their own")
        return self


class Target(Section):
    ier: Level | None = Field(default=None, description="The individual error rate to hold.")
    eer: Level | None = Field(default=None, description="The experimentwise error rate to hold.")
    under: Annotated[Literal["null", "dispersion"], one_of("null", "dispersion")] | None = Field(
        default=None, description="`dispersion` finds a threshold for each set of dispersion effects and Δ."
    )
    replicates: NullReplicates | None = Field(default=None, description="Null data sets for each threshold.")

    @model_validator(mode="after")
    def _one_rate(self) -> Self:
        if self.ier and self.eer:
            raise InputError("a threshold can hold the IER or the EER, not both; keep one")
        return self

    @property
    def rate(self) -> Literal["ier", "eer"]:
        return "eer" if self.eer else "ier"

    @property
    def level(self) -> float:
        return self.eer or self.ier or 0.05


def _factors(value: object) -> int | list[str]:
    return _NAMES.validate_python(value) if isinstance(value, list) else parse_count(value, 1, limits.MAX_RUNS - 1)


class DesignKeys(Section):
    factors: Annotated[int | list[str] | None, PlainValidator(_factors, json_schema_input_type=int | list[str])] = (
        Field(default=None, description="How many factors, or their names; with `file`, their columns.")
    )
    generators: Annotated[list[str], _ONE_OR_MORE] = []
    file: Text | None = Field(default=None, description="A data file, relative to the scenario file.")
    high: dict[Text, Text] = Field(default={}, description="With `file`, the high level of any factor.")
    sheet: Text | None = None
    encoding: Text | None = None


def _design(value: object) -> str | DesignKeys:
    return DesignKeys.model_validate(value) if isinstance(value, dict) else str(value)


def _scenarios(value: object) -> list[object]:
    if value in (None, []):
        raise InputError("lists no scenario; add one like `- {dispersion: [A], delta: 4}`, or `- {}` for the null")
    return as_list(value)


class ScenarioFile(Sizes):
    """A dispsim study."""

    name: Name | None = Field(default=None, description="The results go to results/<name>. Default: the file's stem.")
    design: Annotated[str | DesignKeys, PlainValidator(_design, json_schema_input_type=str | DesignKeys)] = "2^4"
    replicates: Replicates = Field(default=1825, description="Data sets per cell.")
    precision: Precision | None = Field(
        default=None, description="In place of `replicates`: the largest standard error that a rate may have."
    )
    seed: Seed = 1
    methods: Any = Field(default=None, description="Method names, each alone or with its options.")
    against: Annotated[list[Text], _ONE_OR_MORE] = Field(
        default=[], description="The baselines: one or more methods to compare the others with."
    )
    calibration: Target = Field(default=Target(), description="Sets each threshold that the file does not fix.")
    variance: Annotated[Literal["multiplicative", "additive"], one_of("multiplicative", "additive")] = "multiplicative"
    errors: ErrorShape = Field(default_factory=Errors)
    scenarios: Annotated[
        list[Scenario], BeforeValidator(_scenarios, json_schema_input_type=Scenario | list[Scenario])
    ] = []


_SECTIONS: dict[str, type[BaseModel]] = {
    "scenarios": Scenario,
    "every": Every,
    "calibration": Target,
    "design": DesignKeys,
}


def validate(model: type[Checked], value: object, document: Document, *steps: str | int, also: Steps = ()) -> Checked:
    """`value`, found at `steps`, as a `model`. `also` are further keys to suggest."""
    try:
        return model.model_validate(value)
    except ValidationError as error:
        problems = sorted(
            (document.line(*at), document.place(*at), _cause(problem, model, also))
            for problem in error.errors()[:_MOST_PROBLEMS]
            for at in [(*steps, *problem["loc"])]
        )
        raise InputError("\n".join(f"{place}: {cause}" for _, place, cause in problems)) from None


def _cause(problem: ErrorDetails, model: type[BaseModel], also: Steps) -> str:
    keys = [step for step in problem["loc"] if isinstance(step, str)]
    if problem["type"] == "extra_forbidden":
        section = _SECTIONS.get(keys[-2], model) if len(keys) > 1 else model
        if section is Every and keys[-1] in Scenario.model_fields:
            return f"{keys[-1]!r} goes beside `every`, not inside it; move it out"
        if section is Scenario and keys[-1] in ScenarioFile.model_fields:
            return f"{keys[-1]!r} applies to the whole study; move it to the top level"
        if section is ScenarioFile and keys[-1] in Scenario.model_fields:
            return f"{keys[-1]!r} belongs to a scenario; move it into an item of `scenarios:`"
        kind = "key" if issubclass(model, Section) else "option"
        names = [field.alias or name for name, field in section.model_fields.items()]
        return f"unknown {kind} {shown(keys[-1])}; {suggestion(keys[-1], [*names, *map(str, also)])}"
    if problem["type"] == "value_error":
        cause = str(problem["ctx"]["error"])
    elif problem["type"] == "missing":
        cause = "is required; give it a value"
    else:
        cause = _WHAT_IS_EXPECTED.get(problem["type"]) or f"{problem['msg'].lower()}, not {shown(problem['input'])}"
    return f"{keys[-1]}: {cause}" if keys else cause
