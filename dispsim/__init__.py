"""Monte Carlo studies of the methods that find active effects in unreplicated two-level factorials."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from dispsim.support.errors import DispsimError, IncompleteError, InputError
from dispsim.support.version import VERSION

if TYPE_CHECKING:
    from dispsim.commands.analyze import analyze
    from dispsim.commands.augment import augment
    from dispsim.commands.calibrate import calibrate
    from dispsim.commands.fit import fit
    from dispsim.commands.plan import plan
    from dispsim.commands.predict import predict
    from dispsim.commands.run import run
    from dispsim.commands.screen import screen
    from dispsim.commands.summarize import summarize
    from dispsim.methods.base import DataSets, Method

__version__ = VERSION
__all__ = [
    "DataSets",
    "DispsimError",
    "IncompleteError",
    "InputError",
    "Method",
    "analyze",
    "augment",
    "calibrate",
    "fit",
    "plan",
    "predict",
    "run",
    "screen",
    "summarize",
]


def __getattr__(name: str) -> Any:
    # Imported on first use, so that `dispsim --help` does not wait for numpy and pyarrow.
    if name not in __all__:
        raise AttributeError(f"module 'dispsim' has no attribute {name!r}")
    module = "methods.base" if name in ("DataSets", "Method") else f"commands.{name}"
    return getattr(import_module(f"dispsim.{module}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
