"""A study given as a dict. It is written as YAML and read back, so that it means what that file would."""

import os
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from enum import Enum
from numbers import Real
from typing import Any

import numpy as np
import yaml

from dispsim.methods.base import Method
from dispsim.study.document import Document, Steps, key_path, parse_document
from dispsim.support import limits
from dispsim.support.errors import InputError


def dict_document(study: Mapping[str, Any]) -> tuple[Document, list[type[Method]]]:
    """Also returns the classes that stand in it for methods' names."""
    values = _Values()
    text = yaml.safe_dump(values.plain(study, ()), allow_unicode=True, sort_keys=False, default_flow_style=None)
    return parse_document(text, None), list(dict.fromkeys(values.classes))


@dataclass
class _Values:
    classes: list[type[Method]] = field(default_factory=list)

    def plain(self, value: object, steps: Steps) -> object:
        if len(steps) > limits.MAX_NESTING:
            raise InputError(f"{key_path(steps[:1])}: nested deeper than the limit of {limits.MAX_NESTING} levels")
        if isinstance(value, np.ndarray | np.generic):
            return self.plain(value.tolist(), steps)
        if isinstance(value, Enum):
            return self.plain(value.value, steps)
        if value is None or type(value) in (bool, int, float):
            return value
        if isinstance(value, str | os.PathLike | Real):
            return str(value)
        if isinstance(value, type) and issubclass(value, Method):
            self.classes.append(value)
            return getattr(value, "name", value.__name__)
        if isinstance(value, Method):
            fields = type(value).model_fields
            options = {
                fields[name].alias or name: getattr(value, name) for name in fields if name in value.model_fields_set
            }
            return self.plain({type(value): options} if options and steps[:1] != ("against",) else type(value), steps)
        if isinstance(value, Mapping):
            names = [str(self.plain(key, steps)) for key in value]
            return {name: self.plain(item, (*steps, name)) for name, item in zip(names, value.values(), strict=True)}
        if isinstance(value, Collection) and not isinstance(value, bytes | type):
            if len(value) > limits.MAX_YAML_VALUES:
                raise InputError(f"{key_path(steps)}: holds more than the limit of {limits.MAX_YAML_VALUES:,} values")
            items = sorted(value, key=str) if isinstance(value, set | frozenset) else value
            return [self.plain(item, (*steps, position)) for position, item in enumerate(items)]
        raise InputError(
            f"{key_path(steps)}: a study cannot hold a {type(value).__name__}; use text, numbers, lists, dicts and "
            "subclasses of dispsim.Method"
        )
