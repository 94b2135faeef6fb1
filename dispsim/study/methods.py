"""The `methods` key: names, options, labels and fixed thresholds."""

from collections.abc import Iterator

from dispsim.designs.design import Design
from dispsim.methods.base import EstimatesMethod, Method
from dispsim.methods.dispersion.sequential import LocationModel, SequentialTest
from dispsim.methods.labelled import LabelledMethod
from dispsim.methods.plugins import MethodCatalogue
from dispsim.methods.registry import names_of
from dispsim.study.document import Document, Steps
from dispsim.study.schema import validate
from dispsim.study.values import as_list, parse_label
from dispsim.support import limits
from dispsim.support.errors import InputError, at, listed, shown
from dispsim.support.names import folded
from dispsim.support.numerals import parse_number


def read_methods(value: object, document: Document, design: Design, methods: MethodCatalogue) -> list[LabelledMethod]:
    chosen: dict[str, LabelledMethod] = {}
    for name, options, steps in _entries(value, document):
        labelled = _labelled(name, options, steps, document, methods)
        with document.at(*steps):
            labelled.method.check(design)
            if labelled.label.casefold() in chosen:
                raise InputError(
                    f"method {shown(labelled.label)} is listed twice; tell them apart with {{label: another-name}}"
                )
            if len(chosen) == limits.MAX_METHODS:
                raise InputError(f"more than the limit of {limits.MAX_METHODS} methods; split the study")
        chosen[labelled.label.casefold()] = labelled
    return list(chosen.values())


def read_against(names: list[str], chosen: list[LabelledMethod], document: Document) -> tuple[str, ...]:
    """The labels of the methods that the others are compared with."""
    labels: list[str] = []
    for position, name in enumerate(names):
        with document.at("against", position), at("against"):
            reference = _listed(name, chosen)
            finds = reference.method.finds
            if reference.label in labels:
                raise InputError(f"{reference.label} is named twice; keep one")
            if sum(each.method.finds == finds for each in chosen) == 1:
                raise InputError(f"no method but {reference.label} finds {finds} effects; add one to `methods`")
        labels.append(reference.label)
    return tuple(labels)


def _listed(name: str, chosen: list[LabelledMethod]) -> LabelledMethod:
    matches = [each for each in chosen if each.label.casefold() == name.casefold()]
    matches = matches or [each for each in chosen if folded(name) in map(folded, names_of(type(each.method)))]
    if len(matches) > 1:
        raise InputError(f"{shown(name)} could be any of {listed(each.label for each in matches)}; give the label")
    if not matches:
        labels = listed(each.label for each in chosen)
        raise InputError(f"{shown(name)} is not among the study's methods ({labels}); name one of them, or add it")
    return matches[0]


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


def _labelled(name: str, options: object, steps: Steps, document: Document, methods: MethodCatalogue) -> LabelledMethod:
    with document.at(*steps):
        kind = methods.find(name)
        if not isinstance(options, dict | None):
            raise InputError(f"the options of {kind.name} need names; write them like `{kind.name}: {{threshold: 2}}`")
    given = dict(options or {})
    with document.at(*steps, "label"), at("label"):
        label = parse_label(given.pop("label", kind.name))
    with document.at(*steps, "threshold"), at("threshold"):
        threshold = _threshold(given.pop("threshold"), kind) if "threshold" in given else None
    if issubclass(kind, SequentialTest) and "location" in given:
        given["location"] = _location_model(given["location"], (*steps, "location"), document, methods)
    for field_name, field in kind.model_fields.items():
        option = field.alias or field_name
        if option in given and field.annotation in (int, float):
            with document.at(*steps, option), at(option):
                number = parse_number(given[option])
            given[option] = int(number) if number.is_integer() else number
    return LabelledMethod(label, validate(kind, given, document, *steps, also=("threshold", "label")), threshold)


def _location_model(value: object, steps: Steps, document: Document, methods: MethodCatalogue) -> LocationModel:
    """`known`, or a location method written as under `methods`."""
    if isinstance(value, list) and len(value) == 1:
        (value,) = value
    if isinstance(value, str) and value.strip().casefold() == "known":
        return LocationModel()
    if isinstance(value, str):
        inner = _labelled(value, None, steps, document, methods)
    elif isinstance(value, dict) and len(value) == 1:
        ((name, options),) = value.items()
        inner = _labelled(name, options, (*steps, name), document, methods)
    else:
        raise InputError(
            f"{document.place(*steps)}: location: expected `known` or one location method; "
            "write it like `location: BP91` or `location: {BP91: {threshold: 18.93}}`"
        )
    if inner.method.finds != "location":
        raise InputError(
            f"{document.place(*steps)}: location: {inner.method.name} finds dispersion effects; "
            "name a method that finds location effects, or `known`"
        )
    return LocationModel(inner.method, inner.threshold)


def _threshold(value: object, kind: type[Method]) -> float:
    threshold = parse_number(value)
    if kind.is_probability and not 0 <= threshold < 1:
        raise InputError(f"the statistic of {kind.name} is a probability; use a value from 0 to below 1")
    if threshold <= 0 and issubclass(kind, EstimatesMethod | SequentialTest) and not kind.is_probability:
        raise InputError(f"the statistic of {kind.name} is positive; use a value above 0")
    return threshold
