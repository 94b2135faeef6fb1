"""SIGINT and SIGTERM, turned into an exception at a point where work can be saved."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

SIGNALS = (signal.SIGINT, signal.SIGTERM)


class Interrupted(BaseException):
    def __init__(self, number: int) -> None:
        self.name = signal.Signals(number).name
        self.exit_code = 128 + number


@dataclass
class _State:
    received: int = 0
    deferring: bool = False


_state = _State()


def install() -> None:
    def handle(number: int, frame: object) -> None:
        _state.received = _state.received or number
        if not _state.deferring:
            check()

    _state.received, _state.deferring = 0, False
    for number in SIGNALS:
        signal.signal(number, handle)


def check() -> None:
    if _state.received:
        _state.deferring = True  # a second signal must not break off the saving
        raise Interrupted(_state.received)


@contextmanager
def deferred() -> Iterator[None]:
    """Inside, a signal waits for the next `check`, so it cannot strike in an executor's locks or a save."""
    before, _state.deferring = _state.deferring, True
    try:
        yield
        check()
    finally:
        _state.deferring = before or bool(_state.received)
