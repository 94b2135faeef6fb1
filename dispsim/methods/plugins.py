"""Users' own methods: classes, `--plugin` files and packages' entry points."""

import inspect
import os
import pickle
import uuid
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import lru_cache, partial
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any, cast, get_args

import cloudpickle
import numpy as np

from dispsim.methods.base import DataSets, Finds, Method
from dispsim.methods.dispersion.sequential import SequentialTest
from dispsim.methods.origins import ENTRY_POINT_GROUP, ClassOrigin, Origin, SourceOrigin, blame
from dispsim.methods.probe import Witness
from dispsim.methods.registry import BUILT_IN, EQUAL_VARIANCE_METHODS, find_method, names_of
from dispsim.support import limits
from dispsim.support.arrays import Flags, Floats
from dispsim.support.errors import InputError, shown
from dispsim.support.files import PathLike, read_input
from dispsim.support.names import folded

Plugin = PathLike | type[Method]
_RECENT = set(BUILT_IN) - set(EQUAL_VARIANCE_METHODS)


class NotFiniteError(InputError):
    """A plugin's statistic is NaN or infinite."""


class MethodCatalogue:
    """The methods that a command can name."""

    def __init__(self, plugins: Iterable[Plugin] | Plugin = ()) -> None:
        self.known = list(BUILT_IN)
        self.files: list[Path] = []
        self.classes: list[type[Method]] = []
        self._packages_loaded = False
        self._token = uuid.uuid4().hex
        self.include(plugins)

    def include(self, plugins: Iterable[Plugin] | Plugin) -> None:
        several = isinstance(plugins, Iterable) and not isinstance(plugins, str | Method)
        for plugin in cast(Iterable[object], plugins if several else [plugins]):
            if isinstance(plugin, str | os.PathLike):
                if (path := Path(plugin)) not in self.files:
                    self.files.append(path)
                    source = read_input(path, limits.MAX_SCENARIO_BYTES, "plugin file")
                    self._add(SourceOrigin(str(path), self._token, source))
            elif not (inspect.isclass(plugin) and issubclass(plugin, Method)):
                cure = f"pass the class {type(plugin).__name__} itself" if isinstance(plugin, Method) else "pass one"
                name = shown(getattr(plugin, "__name__", repr(plugin)))
                raise InputError(f"plugins: {name} is neither a file nor a subclass of dispsim.Method; {cure}")
            elif plugin not in (*self.classes, *BUILT_IN):
                self.classes.append(plugin)
                self._add(ClassOrigin.of(plugin))

    def find(self, name: str) -> type[Method]:
        # Packages are imported only for a name that needs them, so a broken one cannot stop other studies.
        settled = any(folded(name) in map(folded, names_of(each)) for each in self.known if each not in _RECENT)
        if not settled and not self._packages_loaded:
            points = list(entry_points(group=ENTRY_POINT_GROUP))
            named = [point for point in points if folded(point.name) == folded(name)]
            self._packages_loaded = not named and not self.has(name)
            for value in dict.fromkeys(point.value for point in (points if self._packages_loaded else named)):
                self._add(SourceOrigin(value, self._token))
        return find_method(name, self.known)

    def has(self, name: str) -> bool:
        return any(folded(name) == folded(each) for method in self.known for each in names_of(method))

    def _add(self, origin: Origin) -> None:
        for method in _load(origin):
            if method in self.known:
                continue
            # A plugin written before dispsim had a method of its name keeps that name.
            names = set(map(folded, names_of(method)))
            self.known = [
                each for each in self.known if each not in _RECENT or names.isdisjoint(map(folded, names_of(each)))
            ]
            for name in filter(self.has, names_of(method)):
                again = sum(origin.place == f"class {kind.__name__}" for kind in self.classes) > 1
                cure = "if you defined the class again, pass only the new one" if again else "choose another name"
                raise InputError(f"{origin.place}: a method named {name!r} already exists; {cure}")
            self.known.append(method)


@lru_cache(maxsize=2 * limits.MAX_METHODS)
def _load(origin: Origin) -> list[type[Method]]:
    with blame(f"plugin {origin.place} failed to load", origin.file):
        candidates, fingerprint = origin.load()
    found = [
        each
        for each in dict.fromkeys(filter(inspect.isclass, candidates))
        if issubclass(each, Method) and not each.__module__.startswith("dispsim.")
        if not inspect.isabstract(each) and isinstance(getattr(each, "name", None), str)
    ]
    if not found:
        raise InputError(
            f"{origin.place}: defines no method; it needs a subclass of dispsim.Method "
            "with `name = '...'` (not annotated) and a `statistic(self, data)`"
        )
    return [_guarded(each, origin, fingerprint) for each in found]


def _guarded(plugin: type[Method], origin: Origin, fingerprint: str) -> type[Method]:
    """A subclass that checks what the plugin returns, ties its results to its source, and can be pickled."""
    who = f"method {plugin.name} (plugin {origin.place})"
    if reserved := {"label", "threshold"} & set(plugin.model_fields):
        raise InputError(f"{who} has an option named {reserved.pop()!r}, which every method has; rename it")

    if plugin.finds not in get_args(Finds) or "finds" in plugin.model_fields:
        raise InputError(f'{who} must have `finds = "location"` or `finds = "dispersion"` (not annotated), or neither')

    def checked(function: Callable[..., Any], data: DataSets, *arguments: float) -> Floats:
        with blame(f"{who} failed", origin.file), np.errstate(all="ignore"):
            values = np.asarray(function(data, *arguments), np.float64)
        if values.shape != data.estimates.shape:
            raise InputError(
                f"{who} returned the shape {values.shape}, not {data.estimates.shape}; "
                "return one value per data set and effect"
            )
        if not np.isfinite(values).all():
            raise NotFiniteError(f"{who} returned NaN or infinity; return a finite value for every effect")
        return values

    near, decide = (_in_step_with_statistic(plugin, name) for name in ("statistic_near", "decide"))
    routes = {"statistic_near": near, "decide": decide}
    short_cuts = tuple(name for name, route in routes.items() if not route.__module__.startswith("dispsim."))

    class Guarded(plugin):  # type: ignore[valid-type,misc]
        __slots__ = ("__witness__",)  # out of pydantic's sight, so that it is no part of the method's state

        def statistic(self, data: DataSets) -> Floats:
            return checked(super().statistic, data)

        def statistic_near(self, data: DataSets, low: float, high: float) -> Floats:
            return checked(partial(near, self), data, low, high)

        def decide(self, data: DataSets, threshold: float) -> Flags:
            return checked(partial(decide, self), data, threshold).astype(np.bool_)

        def identity(self) -> dict[str, object]:
            return {**super().identity(), "source": fingerprint}

        def _witness_of(self) -> Witness:
            if not hasattr(self, "__witness__"):
                object.__setattr__(self, "__witness__", Witness(who, short_cuts))
            return cast(Witness, self.__witness__)

        def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Any:
            copy = super().model_copy(update=update, deep=deep)
            if issubclass(plugin, SequentialTest) and set(update or ()) == {"location"}:  # the probe states its own
                object.__setattr__(copy, "__witness__", self._witness_of())
            return copy

        def __reduce__(self) -> tuple[object, ...]:
            return _restore, (origin, plugin.name, (fingerprint, self.version), _packed(self, who), self._witness_of())

    Guarded._fingerprint = fingerprint
    return Guarded


def _in_step_with_statistic(plugin: type[Method], name: str) -> Any:
    """A built-in method's short cuts compute its own statistic, so a plugin that replaces that cannot use them."""
    owner, changer = (next(kind for kind in plugin.__mro__ if each in vars(kind)) for each in (name, "statistic"))
    replaced = owner.__module__.startswith("dispsim.") and not changer.__module__.startswith("dispsim.")
    return getattr(Method if replaced else plugin, name)


def _packed(method: Method, who: str) -> bytes:
    """The method's state as it stands. Validating its options again could change them.

    It stays bytes until the worker has loaded the plugin, whose own classes it may hold.
    """
    state = method.__getstate__()
    with blame(f"{who} cannot be sent to a worker, so it needs -j 1", ""):
        try:
            return bytes(cloudpickle.dumps(state))
        except (TypeError, pickle.PicklingError):  # such as a lock, which the worker must make for itself
            return bytes(cloudpickle.dumps(state | {"__pydantic_private__": None}))


class _Unloaded(Method):
    """Says why when it is used. An error while a task is being unpickled would kill the worker instead."""

    name = "unloaded"
    cause: str

    def statistic(self, data: DataSets) -> Floats:
        raise InputError(self.cause)


def _restore(origin: Origin, name: str, code: tuple[str, str], packed: bytes, witness: Witness) -> Method:
    try:
        method = _restored(origin, name, code, packed)
    except InputError as error:
        return _Unloaded(cause=str(error))
    object.__setattr__(method, "__witness__", replace(witness, on_worker=True))
    return method


def _restored(origin: Origin, name: str, code: tuple[str, str], packed: bytes) -> Method:
    kind = find_method(name, _load(origin))
    if (vars(kind)["_fingerprint"], kind.version) != code:
        raise InputError(f"a worker has another version of plugin {origin.place}; install the same one everywhere")
    method = kind.__new__(kind)
    with blame(f"plugin {origin.place} failed to load on a worker", origin.file):
        method.__setstate__(pickle.loads(packed))
        if kind.__private_attributes__ and method.__pydantic_private__ is None:
            method.model_post_init(None)
    return method
