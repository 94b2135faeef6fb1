"""A method under the label, and at the threshold, that a user gave it."""

from collections.abc import Iterable
from dataclasses import dataclass

from dispsim.methods.base import Method
from dispsim.methods.plugins import MethodCatalogue
from dispsim.methods.registry import DEFAULT_METHODS
from dispsim.support.errors import InputError


@dataclass(frozen=True)
class LabelledMethod:
    label: str
    method: Method
    threshold: float | None = None  # None: calibrate it


def named_methods(names: Iterable[str], methods: MethodCatalogue) -> list[LabelledMethod]:
    """The methods that `--method` names, or the default four, without options."""
    chosen = [methods.find(name) for name in names]
    for method in chosen:
        for option, field in method.model_fields.items():
            if field.is_required():
                raise InputError(f"method {method.name} needs its option {option!r}; give that a default")
    return [LabelledMethod(method.name, method()) for method in dict.fromkeys(chosen or DEFAULT_METHODS)]
