"""A hash of a class and of all that it uses, which is the same in every run of the same script.

A notebook has no source file, so this reads the objects: bytecode, constants, closures and the globals that are
named, down to what is installed. An installed function or class goes by its name.
"""

import copyreg
import dis
import hashlib
import inspect
import io
import sys
import sysconfig
import threading
import uuid
from collections.abc import Iterator, Mapping
from functools import cached_property, reduce
from importlib import import_module
from importlib.util import find_spec, resolve_name
from operator import itemgetter
from pathlib import Path
from types import CodeType, FunctionType, MappingProxyType, MethodType, ModuleType
from typing import Any

import numpy as np
from pydantic import BaseModel
from pydantic.fields import ModelPrivateAttr

from dispsim.methods.robust.methods import RobustPriorMethod

_PLAIN = (type(None), bool, int, float, complex, str, bytes, type(...))
_STATELESS = (type(threading.Lock()), type(threading.RLock()), io.IOBase)
# What Python and pydantic derive from the rest, and what only says where a definition stands.
_DERIVED = ("__pydantic", "_abc_", "__abstractmethods__", "__signature__", "__dataclass_", "__annot", "__slotnames__")
_PLACES = {"__dict__", "__weakref__", "__doc__", "__module__", "__firstlineno__", "__builtins__", "__cached__"}
_PLACES |= {"__file__", "__loader__", "__spec__", "__path__", "__warningregistry__"}
_PLACES |= {"__classdictcell__"}  # since Python 3.14, a NamedTuple keeps this handle on its own namespace


class Fingerprint:
    def __init__(self, root: type) -> None:
        self.modules: set[str] = set()  # the user's own, that the class draws on
        self.models: list[type[BaseModel]] = []  # the user's own pydantic classes
        self.unreadable: set[str] = set()  # types of object. With any, the hash is new each time
        self._home = root.__module__
        self._seen: dict[int, tuple[object, bytes]] = {}  # holds each object, so that no id is used twice
        self.text = self._of(root).hex()[:32]

    def _of(self, value: object) -> bytes:
        if type(value) in _PLAIN:
            return _hashed(value if isinstance(value, bytes) else repr(value).encode(), type(value).__name__.encode())
        if id(value) not in self._seen:
            self._seen[id(value)] = value, _hashed(b"itself")
            self._seen[id(value)] = value, _hashed(type(value).__name__.encode(), *self._hashes(value))
        return self._seen[id(value)][1]

    def _hashes(self, value: Any) -> list[bytes]:
        if isinstance(value, set | frozenset):
            return sorted(map(self._of, value))
        return [self._of(part) for part in self._parts(value)]

    def _parts(self, value: Any) -> list[object]:
        if type(value) in (list, tuple):
            return list(value)
        if type(value) is dict or isinstance(value, MappingProxyType):
            return list(value.items())
        if type(value) is np.ndarray and not value.dtype.hasobject:
            return [value.dtype.descr, value.shape, value.tobytes()]
        if isinstance(value, CodeType):
            arguments = value.co_varnames, value.co_argcount, value.co_kwonlyargcount
            return [value.co_code, value.co_consts, value.co_names, value.co_exceptiontable, arguments]
        if isinstance(value, ModuleType):
            return [_members(vars(value))] if self._is_own(value.__name__) else [value.__name__]
        if name := self._installed_name(value):
            return [name]
        if isinstance(value, FunctionType):
            return self._function(value)
        if isinstance(value, type):
            return self._class(value)
        if (state := _state(value)) is None:
            self.unreadable.add(type(value).__name__)
            return [uuid.uuid4().hex]
        return state

    def _function(self, function: FunctionType) -> list[object]:
        held = [_contents(cell) for cell in function.__closure__ or ()]
        own = self._is_own(function.__globals__.get("__name__") or "__main__")
        used = list(self._named_in(function.__code__, function.__globals__)) if own else []
        return [function.__code__, function.__defaults__, function.__kwdefaults__, held, vars(function), used]

    def _named_in(self, code: CodeType, namespace: Mapping[str, Any]) -> Iterator[object]:
        """The globals that it reads, and the user's modules that it imports."""
        steps = list(dis.get_instructions(code))
        for place, step in enumerate(steps):
            if step.opname in ("LOAD_GLOBAL", "LOAD_NAME") and step.argval in namespace:
                yield step.argval, namespace[step.argval]
            elif step.opname == "IMPORT_NAME":
                level = steps[place - 2].argval
                name = resolve_name("." * (level or 0) + step.argval, namespace.get("__package__"))
                if self._is_own(name.partition(".")[0]):
                    yield import_module(name)
        for inner in (each for each in code.co_consts if isinstance(each, CodeType)):
            yield from self._named_in(inner, namespace)

    def _class(self, kind: type) -> list[object]:
        self._is_own(kind.__module__)
        fields = {}
        if issubclass(kind, BaseModel):
            self.models.append(kind)
            for name, field in kind.model_fields.items():
                fields[name] = field.annotation, field.default, field.default_factory, field.metadata, field.alias
        if issubclass(kind, RobustPriorMethod) and not kind._declares_own_inflation():
            self._leave_out("inflation", kind, fields)
        return [kind.__bases__, _members(vars(kind)), fields]

    def _leave_out(self, option: str, kind: type, fields: dict[str, Any]) -> None:
        """Released fingerprints lack an option that a built-in base has gained. The method's identity has its value."""
        del fields[option]
        # The `__hash__` that pydantic gives the class names every field too.
        for held in map(_contents, getattr(vars(kind).get("__hash__"), "__closure__", None) or ()):
            if isinstance(held, itemgetter):
                self._seen[id(held)] = held, self._of(itemgetter(*fields))

    def _installed_name(self, value: object) -> str | None:
        module, name = getattr(value, "__module__", None), getattr(value, "__qualname__", None)
        if not (isinstance(module, str) and isinstance(name, str)) or self._is_own(module):
            return None
        found = reduce(lambda owner, part: getattr(owner, part, None), name.split("."), sys.modules.get(module))
        return f"{module}.{name}" if found is value or (isinstance(value, type) and "<" not in name) else None

    def _is_own(self, module: str) -> bool:
        if own := module == self._home or not _is_installed(module):
            self.modules.add(module)
        return own


def _is_installed(name: str) -> bool:
    package = name.partition(".")[0]
    if package in ("__main__", "__mp_main__"):
        return False
    spec = getattr(sys.modules[package], "__spec__", None) if package in sys.modules else find_spec(package)
    if package == "dispsim" or spec is None:
        return package == "dispsim" or package not in sys.modules
    if not (place := spec.origin if spec.has_location else next(iter(spec.submodule_search_locations or ()), None)):
        return True  # built into Python
    path = Path(place)
    return bool({"site-packages", "dist-packages"} & set(path.parts)) or path.is_relative_to(
        sysconfig.get_path("stdlib")
    )


def _members(namespace: Mapping[str, object]) -> dict[str, object]:
    return {name: value for name, value in namespace.items() if name not in _PLACES and not name.startswith(_DERIVED)}


def _contents(cell: Any) -> object:
    try:
        return cell.cell_contents
    except ValueError:  # not yet assigned
        return None


def _state(value: Any) -> list[object] | None:
    """Of any other object: what it wraps, or else what pickling would save."""
    if isinstance(value, MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, property):
        return [value.fget, value.fset]
    if isinstance(value, ModelPrivateAttr):
        return [value.default, value.default_factory]
    if isinstance(value, cached_property):
        return [value.func]
    if (inner := inspect.getattr_static(value, "__wrapped__", None)) is not None:  # as by a cache or by numba
        return [value.__wrapped__ if inspect.ismemberdescriptor(inner) else inner]
    if value is np.random.mtrand._rand:  # which scipy's distributions hold, and which each process seeds anew
        return []
    if isinstance(value, _STATELESS):
        return []
    try:
        saved = copyreg.dispatch_table.get(type(value), lambda each: each.__reduce_ex__(4))(value)
    except Exception:
        return None
    if (
        isinstance(value, np.ufunc) and not value.__name__.isidentifier()
    ):  # from np.frompyfunc, which hides its function
        return None
    return [saved] if isinstance(saved, str) else [list(each) if isinstance(each, Iterator) else each for each in saved]


def _hashed(*parts: bytes) -> bytes:
    return hashlib.sha256(b"".join(parts)).digest()
