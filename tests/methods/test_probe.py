"""A user's method is known by what it does: stale work is never reused, and a worker never counts for another."""

import functools
import json
import multiprocessing
import shutil
import sys
from pathlib import Path
from typing import Any

import numpy as np
import pydantic
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dispsim
from dispsim.calibration.editions import Editions
from dispsim.designs.catalogue import named_design
from dispsim.methods.base import PosteriorMethod
from dispsim.methods.fingerprint import Fingerprint
from dispsim.methods.plugins import MethodCatalogue
from dispsim.methods.probe import Probe, probe_of
from dispsim.methods.robust.methods import RobustBoxMeyer
from tests.helpers import CONFIGS, checkpoints, contents, tables, write

READING = """
import pathlib, numpy as np, dispsim
def setting():
    return float(pathlib.Path("setting").read_text())
AT_IMPORT = setting()
class Mine(dispsim.Method):
    name = "MINE"
    def statistic(self, data):
        sizes = np.abs(data.estimates)
        return sizes / np.quantile(sizes, setting(), axis=1, keepdims=True)
"""
DECIDING = READING.replace("setting(), axis", "0.5, axis") + (
    "    def decide(self, data, threshold):\n        return self.statistic(data) > 2 * setting() * threshold"
)
CELLS = {"replicates": 500, "calibration": {"replicates": 500}, "scenarios": [{}, {"location": "A", "beta": 1}]}
FIXED = {"MINE": {"threshold": 3}}


def run(folder, setting, methods="MINE", source=READING, workers=1, **options):
    write(str(setting), "setting")
    plugin = write(source, "mine.py")
    return dispsim.run(CELLS | {"methods": methods}, folder, plugins=plugin, workers=workers, **options)


def as_released(path):
    """Take the probes out of a results folder or a calibration file."""
    shutil.rmtree(Path(path, "probes"), ignore_errors=True)
    for file in [Path(path)] if Path(path).is_file() else Path(path).glob("checkpoints/thresholds/*.json"):
        content = json.loads(file.read_text())
        for calibration in content["calibrations"]:
            calibration.pop("probe", None)
        file.write_text(json.dumps(content))


@pytest.mark.parametrize(
    ("methods", "source"),
    [
        ("MINE", READING),
        (FIXED, READING.replace("setting(), axis", "AT_IMPORT, axis")),
        (FIXED, DECIDING),
        ({"BH97": {"location": FIXED}}, READING),
    ],
    ids=["calibrated", "read at import", "its own decide", "inside a two-step test"],
)
def test_a_file_that_a_plugin_reads_retires_its_work_until_it_is_put_back(methods, source, caplog, empty_cache):
    caplog.set_level("INFO", "dispsim")
    first, changed = (run("out", setting, methods, source) for setting in (0.5, 0.25))
    assert "but gives other values, so that work is not reused" in caplog.text
    assert len(list(Path("out/superseded").glob("*/summary.csv"))) == 1
    empty_cache()
    assert first != changed == run("fresh", 0.25, methods, source)
    saved = contents("out/checkpoints")
    assert run("out", 0.5, methods, source) == first
    assert contents("out/checkpoints") == saved


def ratio(estimates, quantile=0.5):
    return np.abs(estimates) / np.quantile(np.abs(estimates), quantile, axis=1, keepdims=True)


def test_a_class_whose_change_its_code_does_not_show():
    def run_class(folder, quantile):
        wrapped = functools.update_wrapper(functools.partial(ratio, quantile=quantile), ratio)

        class Mine(dispsim.Method):
            name = "MINE"

            def statistic(self, data):
                return wrapped(data.estimates)

        return dispsim.run(CELLS | {"methods": FIXED}, folder, plugins=Mine, workers=1)

    assert run_class("out", 0.5) != run_class("out", 0.25) == run_class("fresh", 0.25)
    assert len({path.name.partition("-")[0] for path in Path("out/probes").iterdir()}) == 1  # one fingerprint


@pytest.mark.parametrize("methods", [FIXED, "MINE"], ids=["by its tallies", "by its threshold"])
def test_work_without_probes_is_reused_only_if_it_comes_out_the_same(methods, empty_cache):
    first = run("same", 0.5, methods)
    as_released("same")
    shutil.copytree("same", "changed")
    saved = contents("same/checkpoints")
    assert run("same", 0.5, methods) == first
    assert contents("same/checkpoints") == saved
    for path in checkpoints("changed") if methods == "MINE" else ():
        path.unlink()
    run("changed", 0.2, methods, seed=2)
    again = run("changed", 0.2, methods)
    empty_cache()
    assert first != again == run("fresh", 0.2, methods)


def test_a_class_derived_from_rbm_keeps_the_fingerprint_that_it_had_before_rbm_gained_an_option():
    def derived(base):
        return Fingerprint(type(base)("Mine", (base,), {"__module__": "__main__", "name": "MINE"})).text

    class Released(PosteriorMethod):
        __module__, __qualname__ = RobustBoxMeyer.__module__, RobustBoxMeyer.__qualname__
        trust: float = pydantic.Field(default=0.6, ge=0, le=1)

    assert derived(RobustBoxMeyer) == derived(Released)


def test_a_calibration_file_of_another_edition_is_refused():
    write("0.5", "setting")
    dispsim.calibrate(methods="MINE", replicates=2000, plugins=write(READING, "mine.py"), output="own.json", workers=1)
    for changed in (0.49, 0.25):  # the second time with no probe, so that only a change in its rate shows
        run("out", 0.5, calibration="own.json")
        with pytest.raises(dispsim.InputError, match=r"own\.json: MINE gave other values when its threshold was found"):
            run("out", changed, calibration="own.json")
        as_released("own.json")


def test_analyze_does_not_take_another_editions_null_distribution_from_the_cache():
    plugin = write(READING + "    def curve_replicates(self, runs):\n        return 1000", "mine.py")

    def threshold(setting):
        write(str(setting), "setting")
        return dispsim.analyze(CONFIGS / "coating.csv", methods="MINE", plugins=plugin)["threshold"][0].as_py()

    assert 1.5 * threshold(0.5) < threshold(0.25)


def test_shards_merge_across_rounding_but_not_across_editions():
    run("whole", 0.5, FIXED)
    for shard, setting in (("1/2", 0.5), ("2/2", 0.5 + 1e-6)):
        run("out", setting, FIXED, shard=shard)
    run("out", 0.5 - 1e-6, FIXED, merge=True)
    assert tables("out") == tables("whole")
    for shard, setting in (("1/2", 0.5), ("2/2", 0.499)):
        run("mixed", setting, FIXED, shard=shard)
    with pytest.raises(dispsim.IncompleteError, match="Missing shards, of 2: 1"):
        dispsim.summarize("mixed")


def test_a_shard_that_loses_the_race_for_an_edition_saves_nothing(monkeypatch):
    record = Editions.record
    monkeypatch.setattr(
        Editions, "record", lambda own, probe: record(own, Probe(2 * probe.values)) + record(own, probe)
    )
    with pytest.raises(dispsim.DispsimError, match="MINE gives other values in another process"):
        run("out", 0.5, FIXED)
    assert not checkpoints("out")


@given(st.integers(0, 99), st.integers(-30, 30))
def test_a_probe_allows_for_rounding_and_for_one_tipped_data_set(seed, exponent):
    rng = np.random.default_rng(seed)
    values = rng.standard_normal((32, 15)) * 10.0**exponent
    values[5] = np.nan
    rounded = values * rng.uniform(1 - 1e-5, 1 + 1e-5, values.shape)
    rounded[0] += 10.0**exponent
    assert Probe(rounded).matches_text(Probe(values).text)
    rounded[1, np.abs(values[1]).argmax()] *= 1.001
    assert not any(Probe(rounded).matches_text(text) for text in (Probe(values).text, Probe(values[1:]).text, "?", ""))


def test_the_fixed_data_sets_never_change():
    """Other data would retire the saved work of every user's method. These values are from their first release."""
    write("0.5", "setting")
    probe = probe_of(MethodCatalogue(write(READING, "mine.py")).find("MINE")(), named_design("2^4"))
    assert (probe.values.shape, probe.values.sum()) == ((128, 15), pytest.approx(3694.787))


@pytest.mark.parametrize(("noise", "warned"), [("data.rng", False), ("np.random.default_rng()", True)])
def test_a_randomised_method_keeps_its_work(noise, warned, caplog):
    source = READING.replace("return sizes", f"return {noise}.random(sizes.shape) + sizes") + "    randomised = True"
    assert run("out", 0.5, FIXED, source, workers=2) == run("out", 0.5, FIXED, source)
    assert len(checkpoints("out")) == 1
    assert ("gives other values each time" in caplog.text) == warned


def test_a_method_that_fails_only_on_some_of_the_fixed_data_sets_runs_and_is_still_watched():
    source = READING.replace(
        "        return sizes", "        assert sizes.max() < 40 * np.median(sizes)\n        return sizes"
    )
    assert run("out", 0.5, FIXED, source) != run("out", 0.25, FIXED, source)
    assert np.isnan(probe_of(MethodCatalogue("mine.py").find("MINE")(), named_design("2^4")).values).any()


class Lossy:
    def __init__(self, shift=0.0):
        self.shift = shift

    def __reduce__(self):
        return Lossy, ()


@pytest.mark.parametrize(
    "methods",
    [FIXED, "MINE", {"BH97": {"location": FIXED, "threshold": 0.05}}, {"BH97": {"location": FIXED}}],
    ids=["simulating", "calibrating", "simulating two steps", "calibrating two steps"],
)
def test_a_worker_whose_copy_lost_an_attribute_stops_the_run_and_saves_nothing(methods, empty_cache):
    class Mine(dispsim.Method):
        name = "MINE"
        _law: Any = None

        def model_post_init(self, _):
            self._law = Lossy(1.0)

        def statistic(self, data):
            return ratio(data.estimates) + self._law.shift

    study = CELLS | {"methods": methods}
    with pytest.raises(dispsim.InputError, match=r"other values on a worker.*does not survive pickling"):
        dispsim.run(study, "out", plugins=Mine, workers=2)
    again = dispsim.run(study, "out", plugins=Mine, workers=1)
    empty_cache()
    assert again == dispsim.run(study, "fresh", plugins=Mine, workers=1)


def test_a_spawned_worker_that_imports_an_edited_helper_stops_the_run(monkeypatch, tmp_path):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr("dispsim.simulation.pool._context", lambda: multiprocessing.get_context("spawn"))
    source = READING.replace("def setting", "import edited_helper\ndef setting").replace(
        "setting(), axis", "edited_helper.QUANTILE, axis"
    )
    write("QUANTILE = 0.5", "edited_helper.py")
    one = run("one", 0, FIXED, source)
    write("QUANTILE = 0.25", "edited_helper.py")
    with pytest.raises(dispsim.InputError, match=r"other values on a worker.*has been edited"):
        run("two", 0, FIXED, source, workers=2)
    assert run("two", 0, FIXED, source) == one


def test_a_file_that_is_edited_during_a_run_stops_it():
    edit = "        if len(sizes) == 500: pathlib.Path('setting').write_text('0.25')\n"
    with pytest.raises(dispsim.InputError, match="now gives other values than it gave on the same data at the start"):
        run("out", 0.5, FIXED, READING.replace("        return sizes", edit + "        return sizes"))
    assert not checkpoints("out")
