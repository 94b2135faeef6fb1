"""A method's options as JSON that names them all, and is the same in every process."""

import dataclasses
import hashlib
import inspect
import json
import math
from collections.abc import Mapping
from enum import Enum

import cloudpickle
import numpy as np
from pydantic import BaseModel
from pydantic_core import to_jsonable_python


def described_options(method: BaseModel) -> dict[str, object]:
    """The part of a method's identity that its options make.

    Released keys hash pydantic's dump, and that release's workers validated the dump again. So the dump stays
    wherever that was sound. Elsewhere the key must differ, since work saved under the old one may be wrong.
    """
    values = _Values()
    exact = values.fields(method)
    if not values.eludes_dump and (dump := _sound_dump(method, exact)) is not None:
        return {"options": dump}
    return {"options": exact, "exact_options": True}


def _sound_dump(method: BaseModel, exact: dict[str, object]) -> dict[str, object] | None:
    dump = None
    try:
        dump = method.model_dump(mode="json")
        again = type(method).model_validate(dump)
    except Exception:  # whatever a plugin's validators raise
        # A worker would have stopped here, so only the user's own process saved any work.
        return dump if dump == exact else None
    return dump if _Values().fields(again) == exact else None


class _Values:
    """Reads the values themselves, past any serialiser."""

    eludes_dump = False  # something is left out of pydantic's dump, or is ordered by chance in it

    def fields(self, model: BaseModel) -> dict[str, object]:
        self.eludes_dump |= any(field.exclude for field in type(model).model_fields.values())
        values = {name: getattr(model, name) for name in type(model).model_fields} | (model.model_extra or {})
        return {name: self.of(value) for name, value in values.items()}

    def of(self, value: object) -> object:
        if isinstance(value, Enum):
            return self.of(value.value)
        if isinstance(value, np.ndarray | np.generic):
            return self.of(value.tolist())
        if isinstance(value, float) and not math.isfinite(value):
            self.eludes_dump = True
            return repr(value)
        if value is None or isinstance(value, str | int | float):
            return value
        if isinstance(value, list | tuple):
            return [self.of(item) for item in value]
        if isinstance(value, set | frozenset):
            self.eludes_dump |= len(value) > 1 and not all(map(_has_fixed_hash, value))
            return sorted(map(self.of, value), key=json.dumps)
        if isinstance(value, Mapping):
            return {key if type(key) is str else json.dumps(self.of(key)): self.of(item) for key, item in value.items()}
        return self._object(value)

    def _object(self, value: object) -> object:
        if isinstance(value, BaseModel):
            return [type(value).__qualname__, self.fields(value)]
        if inspect.isroutine(value) or inspect.isclass(value) or isinstance(value, np.ufunc):
            name = getattr(value, "__qualname__", value.__name__)
            if "<" not in name:  # a lambda or a closure is more than its name
                return f"{getattr(value, '__module__', '')}.{name}"
        elif dataclasses.is_dataclass(value):
            fields = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
            return [type(value).__qualname__, self.of(fields)]
        elif reveal := getattr(value, "get_secret_value", None):
            return hashlib.sha256(repr(reveal()).encode()).hexdigest()
        if inspect.isfunction(value):
            held = [cell.cell_contents for cell in value.__closure__ or ()]
            return [value.__qualname__, value.__code__.co_firstlineno, self.of([value.__defaults__, held])]
        try:
            return to_jsonable_python(value)
        except ValueError:
            return hashlib.sha256(cloudpickle.dumps(value)).hexdigest()


def _has_fixed_hash(value: object) -> bool:
    return all(map(_has_fixed_hash, value)) if isinstance(value, tuple) else type(value) in (int, float, bool)
