"""A worker gets the very method that the user configured, and its key covers every option."""

import os
import pickle
import subprocess
import sys

import pytest

import dispsim
from dispsim.methods.plugins import MethodCatalogue
from tests.helpers import FAULTS, after, finish, start, tables, write, z_limit

SPAWNING = after("import multiprocessing; multiprocessing.set_start_method('spawn')")
ODD = """
import enum, threading
from typing import Annotated, Callable
import numpy as np, dispsim
from pydantic import BaseModel, Field, PlainSerializer, PrivateAttr, SecretStr

class Centre(enum.Enum):
    MEAN = "mean"
    MEDIAN = "median"

class Inner(BaseModel):
    share: float = Field(0.2, exclude=True)

class Odd(dispsim.Method):
    name = "ODD"
    centre: Centre = Centre.MEAN
    inner: Inner = Inner()
    rounded: Annotated[float, PlainSerializer(round)] = 1.0
    secret: SecretStr = SecretStr("a")
    cap: float = float("inf")
    size: Callable = Field(lambda values: np.abs(values), exclude=True)
    _lock: object = PrivateAttr(default_factory=threading.Lock)

    def statistic(self, data):
        with self._lock:
            sizes = self.size(data.estimates)
        return self.rounded * sizes / getattr(np, self.centre.value)(sizes, axis=1, keepdims=True) + self.inner.share
"""


def test_four_awkward_plugins_agree_on_any_workers_and_shards(cli):
    words = ["run", FAULTS / "options.yaml", "--plugin", FAULTS / "options.py"]
    cli(*words, "-o", "one", "-j", 1)
    rows = dispsim.summarize("one").to_pylist()
    assert len({row["ier"] for row in rows}) == 1
    assert rows[0]["ier"] == pytest.approx(0.046, abs=0.0005 + z_limit(1) * rows[0]["ier_se"])
    for number in (1, 2):
        environment = os.environ | {"PYTHONHASHSEED": str(number)}
        finish(start(*words, "-o", "many", "-j", 2, "--shard", f"{number}/2", command=SPAWNING, env=environment))
    cli("summarize", "many")
    assert tables("many") == tables("one")


def test_options_of_any_type_reach_a_new_process(cli):
    study = write("methods: [ODD: {centre: median, inner: {share: 0.5}, rounded: 1.4, threshold: 4}]\nscenarios: [{}]")
    words = ["run", study, "--plugin", write(ODD, "odd.py")]
    cli(*words, "-o", "one", "-j", 1)
    finish(start(*words, "-o", "two", "-j", 2, command=SPAWNING))
    assert tables("two") == tables("one")


def test_every_option_changes_the_key():
    kind = MethodCatalogue([write(ODD, "odd.py")]).find("ODD")
    changes = [{}, {"centre": "median"}, {"inner": {"share": 0.3}}, {"rounded": 1.2}, {"secret": "b"}, {"size": abs}]
    identities = [kind(**change).identity() for change in changes]
    assert len({str(each) for each in identities}) == len(changes)
    assert pickle.loads(pickle.dumps(kind(rounded=1.2))).identity() == identities[3]


def test_only_unsound_keys_differ_from_those_of_version_0_1():
    known = MethodCatalogue([FAULTS / "options.py"])

    def as_released(name, **options):
        method = known.find(name)(**options)
        released = {"name": method.name, "version": "1", "options": method.model_dump(mode="json")}
        return {key: value for key, value in method.identity().items() if key != "source"} == released

    assert as_released("BM86", prior=0.3)
    assert as_released("ALIASED", **{"lambda": 0.5})
    assert as_released("UNORDERED", tags={"one"})
    # Tallies under these keys may have come from other options than the key says.
    assert not as_released("CONVERTED", percent=50)
    assert not as_released("EXCLUDED")


def test_a_set_has_one_key_in_every_process():
    script = (
        "from dispsim.methods.plugins import MethodCatalogue as Known\n"
        f"print(Known([{str(FAULTS / 'options.py')!r}]).find('UNORDERED')().identity())"
    )
    environments = (os.environ | {"PYTHONHASHSEED": str(seed)} for seed in range(3))
    assert len({subprocess.check_output([sys.executable, "-c", script], env=each) for each in environments}) == 1
