"""The `methods` key: names, options, labels and fixed thresholds."""

from collections.abc import Iterable, Iterator

from dispsim import limits
from dispsim.designs.design import Design
from dispsim.errors import InputError, at, shown
from dispsim.methods.base import EstimatesMethod, Method
from dispsim.methods.registry import DEFAULT_METHODS
from dispsim.numerals import parse_number
from dispsim.plugins import Methods
from dispsim.study.document import Document, Steps
from dispsim.study.schema import validate
from dispsim.study.study import Entrant
from dispsim.study.values import as_list, parse_label


def named_entrants(names: Iterable[str], methods: Methods) -> list[Entrant]:
    """The methods that `--method` names, or the default four, without options."""
    chosen = [methods.find(name) for name in names]
    for method in chosen:
        for option, field in method.model_fields.items():
            if field.is_required():
                raise InputError(f"method {method.name} needs its option {option!r}; give that a default")
    return [Entrant(method.name, method()) for method in dict.fromkeys(chosen or DEFAULT_METHODS)]


def read_entrants(value: object, document: Document, design: Design, methods: Methods) -> list[Entrant]:
    entrants: dict[str, Entrant] = {}
    for name, options, steps in _entries(value, document):
        entrant = _entrant(name, options, steps, document, methods)
        with document.at(*steps):
            entrant.method.check(design)
            if entrant.label.casefold() in entrants:
                raise InputError(
                    f"method {shown(entrant.label)} is listed twice; tell them apart with {{label: another-name}}"
                )
            if len(entrants) == limits.MAX_METHODS:
                raise InputError(f"more than the limit of {limits.MAX_METHODS} methods; split the study")
        entrants[entrant.label.casefold()] = entrant
    return list(entrants.values())


def _entries(value: object, document: Document) -> Iterator[tuple[str, object, Steps]]:
    if not value:
        raise InputError(
            f"{document.place('methods')}: lists no method; name one, or remove the key for the usual four"
        )
    for position, item in enumerate(as_list(value)):
        if isinstance(item, str):
            yield item, None, ("methods", position)
        elif isinstance(item, dict) and (len(item) == 1 or item is value):
            for name, options in item.items():
                yield name, options, ("methods", position, name)
        else:
            raise InputError(
                f"{document.place('methods', position)}: expected one method, alone or with its options; "
                "write it like `- BP91: {pooled: 0.6}`"
            )


def _entrant(name: str, options: object, steps: Steps, document: Document, methods: Methods) -> Entrant:
    with document.at(*steps):
        kind = methods.find(name)
        if not isinstance(options, dict | None):
            raise InputError(f"the options of {kind.name} need names; write them like `{kind.name}: {{threshold: 2}}`")
    given = dict(options or {})
    with document.at(*steps, "label"), at("label"):
        label = parse_label(given.pop("label", kind.name))
    with document.at(*steps, "threshold"), at("threshold"):
        threshold = _threshold(given.pop("threshold"), kind) if "threshold" in given else None
    for option, field in kind.model_fields.items():
        if option in given and field.annotation in (int, float):
            with document.at(*steps, option), at(option):
                number = parse_number(given[option])
            given[option] = int(number) if number.is_integer() else number
    return Entrant(label, validate(kind, given, document, *steps, also=("threshold", "label")), threshold)


def _threshold(value: object, kind: type[Method]) -> float:
    threshold = parse_number(value)
    if kind.is_probability and not 0 <= threshold < 1:
        raise InputError(f"the statistic of {kind.name} is a probability; use a value from 0 to below 1")
    if threshold <= 0 and issubclass(kind, EstimatesMethod) and not kind.is_probability:
        raise InputError(f"the statistic of {kind.name} is positive; use a value above 0")
    return threshold
