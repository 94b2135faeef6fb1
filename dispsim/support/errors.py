"""The failures that a user is meant to read, each with its exit code."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from importlib.util import find_spec


class DispsimError(Exception):
    """Something went wrong that is not the fault of the input."""

    exit_code = 1


class InputError(DispsimError, ValueError):
    """A file, an option or a plugin cannot be used as it stands."""

    exit_code = 2


class IncompleteError(DispsimError):
    """A results folder does not yet hold the whole study."""

    exit_code = 3


@contextmanager
def at(place: object) -> Iterator[None]:
    """Say where any bad input found inside the block came from."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def shown(value: object) -> str:
    """A user's value, quoted and short enough for one line of a message."""
    text = str(value)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def listed(items: Iterable[object], most: int = 12) -> str:
    names = [str(item) for item in items]
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")


def suggestion(word: str, choices: Iterable[str]) -> str:
    """The nearest valid choice, or all of them when none is near."""
    by_folded = {choice.casefold(): choice for choice in choices}
    if near := get_close_matches(word[:100].casefold(), by_folded, n=1):
        return f"did you mean {by_folded[near[0]]!r}?"
    return f"choose from {listed(by_folded.values(), most=20)}"


def require_extra(extra: str, purpose: str, *modules: str) -> None:
    """Fail with the install command if an optional dependency is absent. Each module's package has its name."""
    if missing := [module for module in modules if find_spec(module) is None]:
        raise DispsimError(
            f"{purpose} needs {' and '.join(missing)}, which this environment lacks; "
            f"run pip install {' '.join(missing)} (or, in a checkout, pip install '.[{extra}]')"
        )
