import signal
from dataclasses import dataclass

import pytest
from hypothesis import HealthCheck, settings

from dispsim.cli import main
from dispsim.support import interrupts
from dispsim.support.notices import log

settings.register_profile(
    "seeded", derandomize=True, max_examples=60, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("DISPSIM_CACHE", str(tmp_path_factory.mktemp("cache")))
        patch.setenv("NUMBA_CACHE_DIR", str(tmp_path_factory.getbasetemp().parent / "numba"))  # for all test processes
        patch.setenv("COLUMNS", "80")
        yield


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def empty_cache(tmp_path_factory, monkeypatch):
    """Call it to forget every threshold computed so far."""
    return lambda: monkeypatch.setenv("DISPSIM_CACHE", str(tmp_path_factory.mktemp("cache")))


@dataclass
class Ended:
    code: int
    out: str
    err: str


@pytest.fixture
def cli(capsys):
    """Runs a command in this process. A traceback fails the test."""

    def run(*words, code=0):
        handlers = {number: signal.getsignal(number) for number in interrupts.SIGNALS}
        capsys.readouterr()
        try:
            with pytest.raises(SystemExit) as stop:
                main([str(word) for word in words])
        finally:
            log.handlers, log.propagate = [], True
            for number, handler in handlers.items():
                signal.signal(number, handler)
        ended = Ended(stop.value.code, *capsys.readouterr())
        assert ended.code == code, ended.err
        return ended

    return run
