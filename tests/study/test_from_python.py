"""A study as a dict, and a method as a class."""

import os
import pickle
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import dispsim
from dispsim.designs.catalogue import named_design
from dispsim.methods import plugins
from dispsim.methods.fingerprint import Fingerprint
from dispsim.methods.plugins import MethodCatalogue
from tests.helpers import ROOT, null_data, tables, write

NULL = {"replicates": 300, "calibration": {"replicates": 2000}, "scenarios": [{}]}
CELL = """
import enum, functools, re, threading, typing
import numpy as np
import scipy.stats
import dispsim

POWER, WEIGHTS, NAMES, LOCK = 1.0, np.ones(15), {"a", "b", "c"}, threading.Lock()
NORMAL, PATTERN, UNUSED = scipy.stats.norm(0, 1), re.compile("a"), 1

class Kind(enum.Enum):
    ONE = 1

class Limits(typing.NamedTuple):
    most: int = 7

class Settings:
    def __init__(self):
        self.floor = 0.0

SETTINGS = Settings()

@functools.cache
def offset(n):
    return 0 * n if n < 2 else offset(n - 1)

def scaled_by(factor):
    return lambda values: factor * values

double = scaled_by(2)
middle = functools.partial(np.quantile, q=0.5)

@np.errstate(all="ignore")
def scale(sizes, axis=1):
    return [middle(each**POWER, axis=axis, keepdims=True) ** (1 / POWER) for each in [sizes]][0]

class Base(dispsim.Method):
    @property
    def shift(self):
        return 0 + offset(3) + SETTINGS.floor

    @staticmethod
    def sizes(data):
        return np.abs(data.estimates)

class Mine(Base):
    name = "MINE"
    share: float = 0.75
    kind: Kind = Kind.ONE
    _hidden: int = 3

    def statistic(self, data):
        with LOCK:
            assert NORMAL and PATTERN and NAMES and Limits().most
        return double(WEIGHTS * self.sizes(data) / scale(self.sizes(data))) + self.shift
"""


def defined(source):
    """As by a notebook's cell."""
    namespace = {"__name__": "__main__"}
    exec(source, namespace)
    return namespace["Mine"]


def test_a_dict_means_what_the_file_would():
    study = {
        "methods": ("LEN89", {"BP91": {"pooled": np.float64(0.5), "threshold": 1e1}}),
        "replicates": 1e2,
        "delta": np.array([1, 4]),
        "scenarios": [{"dispersion": {"A"}, "location": ["-B"], "beta": range(1, 3)}, {"location": None}],
    }
    text = """
methods: [LEN89, BP91: {pooled: 0.5, threshold: 10}]
replicates: 100
scenarios: [{dispersion: A, location: -B, beta: [1, 2], delta: [1, 4]}, {}]
"""
    assert dispsim.run(study, workers=1) == dispsim.run(write(text), "file", workers=1)
    assert tables("results/study") == tables("file")
    options = {"methods": "LEN89", "replicates": 500, "workers": 1}
    assert dispsim.calibrate({"design": "2^3"}, **options) == dispsim.calibrate(design="2^3", **options)


def test_a_class_can_stand_for_its_name_and_an_instance_for_its_options():
    mine = defined(CELL)
    named = NULL | {"methods": ["LEN89", {"MINE": {"share": 0.5}}], "against": "MINE"}
    assert dispsim.run(named, "a", plugins=mine, workers=1) == dispsim.run(
        NULL | {"methods": ["LEN89", mine(share=0.5)], "against": mine}, "b", workers=1
    )


@pytest.mark.parametrize(
    ("study", "given", "cause"),
    [
        (
            {"scenarios": [{}, {"location": ["A", "E"], "beta": 1}]},
            (),
            "study['scenarios'][1]['location'][1]: location",
        ),
        ({"scenario": []}, (), "study['scenario']: unknown key 'scenario'; did you mean 'scenarios'?"),
        ({}, (), "study: the key 'scenarios' is missing"),
        (NULL | {"seed": float("nan")}, (), "study['seed']: seed: "),
        (NULL | {"methods": [len]}, (), "study['methods'][0]: a study cannot hold a builtin_function_or_method"),
        ([NULL], (), "a scenario file's path or a dict, not a list"),
        (NULL, [np.median], "'median' is neither a file nor a subclass of dispsim.Method"),
        (NULL, [defined(CELL)()], "pass the class Mine itself"),
        (NULL, [defined(CELL.replace('name = "MINE"', ""))], "class Mine: defines no method"),
        (NULL | {"methods": defined(CELL.replace("assert NORMAL", "1 / 0"))}, (), "(plugin class Mine) failed at line"),
    ],
)
def test_bad_input_names_its_place(study, given, cause):
    with pytest.raises(dispsim.InputError, match=re.escape(cause)):
        dispsim.run(study, plugins=given, workers=1)
    assert not Path("results").exists()


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("+ self.shift", "- self.shift"),
        ("share: float = 0.75", "share: float = 0.5"),
        ("_hidden: int = 3", "_hidden: int = 4"),
        ("ONE = 1", "ONE = 2"),
        ("most: int = 7", "most: int = 8"),
        ("return 0 + offset", "return 1 + offset"),
        ("np.abs(", "np.square("),
        ("= 1.0, np.ones", "= 2.0, np.ones"),
        ("np.ones(15)", "np.arange(15.0)"),
        ('"c"}', '"d"}'),
        ("norm(0, 1)", "norm(0, 2)"),
        ('compile("a")', 'compile("b")'),
        ("floor = 0.0", "floor = 1.0"),
        ("0 * n", "1 * n"),
        ("scaled_by(2)", "scaled_by(3)"),
        ("q=0.5", "q=0.6"),
        ("np.quantile", "np.percentile"),
        ("axis=1", "axis=-1"),
        ("(1 / POWER)", "(2 / POWER)"),
    ],
)
def test_a_change_to_anything_that_a_class_uses_changes_its_fingerprint(old, new):
    assert CELL.count(old) == 1
    assert Fingerprint(defined(CELL.replace(old, new))).text != Fingerprint(defined(CELL)).text


def test_layout_use_and_unused_globals_leave_the_fingerprint_alone():
    used = defined("\n# a comment\n" + CELL.replace('re.compile("a"), 1', 're.compile("a"), 2'))
    dispsim.run(NULL | {"methods": used}, workers=1)
    np.random.seed(1)  # noqa: NPY002  (scipy's distributions hold this state)
    assert Fingerprint(used).text == Fingerprint(defined(CELL)).text


def test_an_object_that_cannot_be_read_is_never_taken_for_the_same(caplog):
    source = CELL.replace("double = scaled_by(2)", "double = np.frompyfunc(abs, 1, 1)")
    assert Fingerprint(defined(source)).text != Fingerprint(defined(source)).text
    dispsim.run(NULL, plugins=defined(source), dry_run=True)
    assert "class Mine uses a ufunc that dispsim cannot look into" in caplog.text


def test_work_and_thresholds_are_reused_until_a_global_changes(caplog):
    caplog.set_level("INFO", "dispsim")
    mine = defined(CELL)
    first = dispsim.run(NULL | {"methods": mine}, workers=2)
    assert dispsim.run(NULL | {"methods": defined(CELL)}, workers=1) == first
    assert "Reused 100% " in caplog.text
    caplog.clear()
    mine.statistic.__globals__["WEIGHTS"] *= 3
    tripled = dispsim.run(NULL | {"methods": mine}, workers=2)
    assert "Reused" not in caplog.text
    assert tripled["threshold"][0].as_py() == pytest.approx(3 * first["threshold"][0].as_py(), rel=1e-4)


SCRIPT = """
import logging, multiprocessing, sys
import dispsim, numpy as np, mine

def main():
    class Mine(dispsim.Method):
        name = "MINE"
        def statistic(self, data):
            assert {"a", "b", "c"} & NAMES
            return mine.ratios(np.abs(data.estimates))

    unpicklable = sys.stdin
    logging.basicConfig(level="INFO")
    multiprocessing.set_start_method(sys.argv[1])
    mine.FACTOR = int(sys.argv[2])  # which a worker that imported the module would not see
    study = {"methods": {Mine: {"threshold": 4}}, "scenarios": [{}]}
    print(dispsim.run(study, sys.argv[3], workers=2)["ier"][0])

NAMES = {"a", "x", "y"}
if __name__ == "__main__":
    main()
"""


def test_a_script_gives_the_same_on_any_workers_and_its_second_run_reuses_the_first():
    write("FACTOR = 1\ndef ratios(sizes):\n    return FACTOR * sizes / sizes.mean(axis=1, keepdims=True)", "mine.py")

    def script(*words):
        environment = os.environ | {"PYTHONHASHSEED": str(len(words[0]))}
        ended = subprocess.run(
            [sys.executable, write(SCRIPT, "script.py"), *words], capture_output=True, text=True, env=environment
        )
        assert ended.returncode == 0, ended.stderr
        return float(ended.stdout), "Reused 100% " in ended.stderr

    rate, reused = script("fork", "2", "out")
    assert rate > 0.05
    assert not reused
    assert script("forkserver", "2", "out") == (rate, True)
    assert script("spawn", "2", "other") == (rate, False)


def test_a_helper_in_a_module_of_ones_own_counts(monkeypatch, tmp_path):
    monkeypatch.syspath_prepend(tmp_path)
    write("SIZE = 1", "own_settings.py")
    mine = defined(CELL.replace("        with LOCK", "        import own_settings\n        with LOCK"))
    before = Fingerprint(mine).text
    monkeypatch.setattr("own_settings.SIZE", 2)
    assert Fingerprint(mine).text != before


def test_a_worker_loads_a_copy_of_the_class_or_says_why_it_cannot(monkeypatch):
    def sent(source):
        method = MethodCatalogue(defined(source)).find("MINE")(share=0.5)
        with monkeypatch.context() as patch:
            patch.setattr("dispsim.methods.origins._IN_THIS_PROCESS", {})
            plugins._load.cache_clear()
            return method, pickle.loads(pickle.dumps(method))

    data = null_data(named_design("2^4"), 5)
    method, copy = sent(CELL)
    assert copy.identity() == method.identity()
    assert (copy.statistic(data) == method.statistic(data)).all()
    with pytest.raises(dispsim.InputError, match=r"cannot be sent to a worker .*generator.*; use workers=1"):
        sent(CELL.replace('{"a", "b", "c"}', "(name for name in 'abc')"))[1].decide(data, 1)


def test_unfinished_work_is_to_be_finished_from_python(cli):
    dispsim.run(NULL | {"methods": "LEN89"}, "out", shard="1/2", workers=1)
    assert 'dispsim.run in Python, with shard="I/2"' in cli("summarize", "out", code=3).err


def test_the_example_in_the_manual_prints_what_it_shows(capsys):
    page = (ROOT / "docs" / "plugins.md").read_text()
    script, shown = (re.search(rf"```{kind}\n(.*?)```", page, re.DOTALL)[1] for kind in ("python", "text"))
    defined(script + "\nMine = None")
    assert capsys.readouterr().out == shown


def test_a_dict_without_a_name_takes_its_folder_s(cli):
    study = {"methods": "LEN89", "replicates": 5, "scenarios": [{}]}
    for keys, folder, name in (({}, "a/median", "median"), ({"name": "own"}, "b", "own"), ({}, None, "study")):
        dispsim.run(study | keys, folder, workers=1)
        assert cli("summarize", folder or "results/study").out.startswith(f"{name}: ")


def test_two_editions_of_a_class_are_told_apart_from_two_methods_of_one_name():
    def edition():
        class Mine(dispsim.Method):
            name = "MINE"

            def statistic(self, data):
                return data.estimates

        return Mine

    with pytest.raises(dispsim.InputError, match="if you defined the class again, pass only the new one"):
        dispsim.run(NULL | {"methods": [edition()]}, plugins=[edition()])


@pytest.mark.parametrize("base", ["BM86", "LN97", "YHW01", "BH97", "JBM", "JBMD", "RBM", "RBMD"])
def test_a_subclass_of_a_built_in_method_is_judged_by_its_own_statistic(base):
    class Fixed(MethodCatalogue().find(base)):
        name, other_names = "FIXED", ()

        def statistic(self, data):
            return np.broadcast_to(np.arange(15) / 15, data.estimates.shape)

    method, contrasts = MethodCatalogue([Fixed]).find("FIXED")(), named_design("2^4").contrasts
    data = dispsim.DataSets(np.random.default_rng(1).normal(size=(4, 15)), contrasts, compiled=True)
    assert (method.decide(data, 0.5) == ((np.arange(15) > 7) != Fixed.small_is_active)).all()
    assert (method.statistic_near(data, 0.5, 0.5) == np.arange(15) / 15).all()
