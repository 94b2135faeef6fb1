"""Each compiled loop against its numpy twin."""

import os
import shutil
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from dispsim.designs.catalogue import named_design, standard_design
from dispsim.designs.regular import fraction
from dispsim.designs.walsh import walsh_form
from dispsim.methods.base import DataSets
from dispsim.methods.joint.model import Prior
from dispsim.methods.joint.posterior import posterior
from dispsim.methods.kernels.close_calls import path_margin
from dispsim.methods.location.box_meyer import method as box_meyer
from dispsim.methods.registry import find_method
from dispsim.model import Model, Term
from dispsim.simulation import paths
from dispsim.simulation.blocks import Source
from dispsim.support.arrays import for_loop
from tests.helpers import CONFIGS, ROOT, after, finish, needs_numba, null_data, start, tables, write
from tests.methods.test_dispersion import PRIORS, unequal
from tests.methods.test_methods import varied

DESIGNS = [
    fraction(5, ["D=-AB", "E=AC"]),
    fraction(6, ["E=-ABC", "F=BCD"]),
    *map(named_design, ("2^5", "2^6", "2^7", "PB12")),
]
STUDY = """
replicates: 3000
methods: [BM86, LN97, JBM, JBMD, BH97: {location: LN97}]
calibration: {ier: 0.1, replicates: 3000}
scenarios: {dispersion: A, location: B, delta: [1, 25], epower: 0.5, keep: 10}
"""


@needs_numba
@pytest.mark.parametrize("design", DESIGNS, ids=lambda design: design.name)
@pytest.mark.parametrize("delta", [1, 100, 1e8])
def test_ln97_is_identical(design, delta):
    model = Model(design, (Term(0, 1, delta), Term(2, -1, delta)), (Term(1, 1, 0.9), Term(3, 1, 0.99)))
    count = 400_000 // design.runs**2
    plain, compiled = (next(Source.of(model, 1, compiled=each).batches(5, 5 + count)) for each in (False, True))
    for method in (find_method("LN97")(), find_method("LN97")(permutations=97, risk=0)):
        for action in (("decide", 0.169), ("decide", 0.001), ("statistic_near", 0.1, 0.3)):
            assert np.array_equal(compiled.apply(method, *action), plain.apply(method, *action))


@needs_numba
@pytest.mark.parametrize("prior", PRIORS)
@pytest.mark.parametrize("runs", [8, 16, 32, 64, 128])
def test_the_posteriors_differ_by_far_less_than_the_margin_left_to_numpy(runs, prior):
    from dispsim.methods.joint import compiled

    contrasts, count = standard_design(runs).contrasts, 20_000 // runs**2 + 1
    estimates = np.vstack([unequal(standard_design(runs), count)[0] @ contrasts, varied(runs, count).estimates])
    coded = walsh_form(contrasts).coded(estimates / np.sqrt(np.mean(estimates**2, axis=1, keepdims=True)))
    for ours, plain in zip(compiled.posterior(coded, Prior(*prior)), posterior(coded, Prior(*prior)), strict=True):
        assert (np.abs(ours - plain)[1:] <= np.vectorize(path_margin)(plain[1:], runs) / 4).all()


@needs_numba
@pytest.mark.parametrize("prior", PRIORS)
@pytest.mark.parametrize("runs", [8, 12, 16, 32, 128])
def test_so_do_bm86s(runs, prior):
    data, method = varied(runs, 301), find_method("BM86")(prior=prior[0], inflation=prior[1])
    for error in (box_meyer._COARSE_ERROR, box_meyer._QUADRATURE_ERROR):
        grid = method._grid(runs - 1, error)
        ours, plain = (path(data.estimates, grid) for path in (box_meyer._compiled_posteriors, box_meyer._posteriors))
        assert not np.array_equal(ours, plain)
        assert (np.abs(ours - plain) <= np.vectorize(path_margin)(plain, runs) / 4).all()


@needs_numba
@pytest.mark.parametrize("runs", [8, 12, 16, 32, 64])
def test_len89_and_bp91_decide_alike_with_ties_and_on_the_threshold(runs):
    usual = varied(runs, 301)
    tied = np.random.default_rng(runs).integers(1, 9, usual.estimates.shape) * np.sign(usual.estimates)
    shared = {}  # the second batch must not get the first one's order
    for estimates in (usual.estimates, tied):
        data = DataSets(estimates, usual.contrasts)
        for method in (find_method("LEN89")(), find_method("BP91")(), find_method("BP91")(pooled=1 / (runs - 1))):
            for threshold in (1 / 1.5, 1, 2.156, 19):
                compiled = method.decide(replace(data, compiled=True, shared=shared), threshold)
                assert np.array_equal(compiled, method.statistic(data) > threshold)
    assert bool(shared.get("sizes by rank")) == (runs <= 32)


@needs_numba
def test_the_compiled_logarithm_is_as_close_as_it_claims():
    import numba

    from dispsim.methods.kernels.exponential import log2
    from dispsim.methods.kernels.lanes import WIDTH, load, store

    @numba.njit
    def in_place(values):
        for place in range(0, len(values), WIDTH):
            store(values, place, log2(load(values, place)))

    values = np.geomspace(1e-20, 1e20, 1000 * WIDTH, dtype=np.float32)
    expected = np.log2(values, dtype=np.float64)
    in_place(values)
    assert np.abs(values - expected).max() < 1e-5


@needs_numba
def test_tied_effects_are_all_ranked():
    from dispsim.methods.location.compiled_sizes import rank_effects

    estimates = np.random.default_rng(0).integers(1, 6, (50, 31)) * np.resize([1.0, -1], 31)
    assert np.array_equal(rank_effects(for_loop(estimates)).argsort(), np.argsort(-np.abs(estimates), kind="stable"))


@needs_numba
@pytest.mark.parametrize(("count", "permutations", "risk"), [(2100, 2000, 1e-3), (3, 100_000, 0), (1, 20, 1e-3)])
def test_ln97_at_16_runs_across_batches_and_past_16_bit_counts(count, permutations, risk):
    data, method = null_data(DESIGNS[1], count), find_method("LN97")(permutations=permutations, risk=risk)
    for bracket in [(0.169, 0.169), (0, 0), (1, 1)] if risk else [(-1, 2)]:
        expected = method.statistic_near(data, *bracket)
        assert np.array_equal(method.statistic_near(replace(data, compiled=True), *bracket), expected)


@needs_numba
@pytest.mark.parametrize("name", ["BM86", "JBM", "JBMD"])
def test_a_decision_on_the_threshold_is_numpys(name):
    design, method = named_design("2^4"), find_method(name)()
    data = DataSets(unequal(design, 40)[0] @ design.contrasts, design.contrasts)
    statistic = method.statistic(data)
    for threshold in statistic[:, 0]:
        assert np.array_equal(method.decide(replace(data, compiled=True, shared={}), threshold), statistic > threshold)


@needs_numba
def test_both_paths_give_one_table_and_reuse_each_others_work(cli, monkeypatch, empty_cache):
    for path in ("numpy", "numba"):
        empty_cache()
        monkeypatch.setenv("DISPSIM_KERNELS", path)
        assert f", with {path}." in cli("run", write(STUDY), "-o", path, "-j", 2).out
    assert tables("numba") == tables("numpy")
    assert "Reused 100% " in cli("run", "study.yaml", "-o", "numpy").err
    shutil.copytree(ROOT / "tests" / "fixtures" / "format-1", "copy")
    assert "Reused 100% " in cli("run", "copy/study.yaml", "-o", "copy/results").err


@needs_numba
def test_a_loop_is_compiled_once_even_where_no_cache_can_be_kept():
    study = write("methods: BM86\nreplicates: 500000\nscenarios: [{}]")
    write("", "a file")
    environment = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    Path("tmp").mkdir()
    environment |= {
        "DISPSIM_KERNELS": "numba",
        "DISPSIM_CACHE": "a file/cache",
        "NUMBA_DEBUG_CACHE": "1",
        "PYTHONUNBUFFERED": "1",
        "TMPDIR": str(Path("tmp").resolve()),
    }
    process = start(
        "run",
        study,
        "-j",
        2,
        env=environment,
        command=after("import multiprocessing; multiprocessing.set_start_method('spawn')"),
    )
    out, err = process.communicate(timeout=240)
    assert process.returncode == 0, err
    assert out.count("data saved to") == 1
    assert "data loaded from" in out
    assert not list(Path("tmp").iterdir())
    assert not list((ROOT / "dispsim").rglob("*.nbc"))


@needs_numba
def test_only_work_that_repays_it_is_compiled(monkeypatch):
    monkeypatch.delenv("DISPSIM_KERNELS", raising=False)
    monkeypatch.delitem(sys.modules, "numba", raising=False)
    monkeypatch.setattr(paths, "numba_loads", lambda: True)
    monkeypatch.setattr(paths, "find_spec", lambda name: True)

    def compiles(name, seconds, cached, design="2^4"):
        monkeypatch.setattr(paths, "is_cached", lambda loop: cached)
        return paths.worth_compiling([(find_method(name)(), seconds)], named_design(design))

    assert [compiles("LN97", seconds, True) for seconds in (0.5, 5)] == [False, True]
    assert [compiles("JBM", seconds, False) for seconds in (5, 50)] == [False, True]
    assert not compiles("LEN89", 1000, True)
    assert not compiles("LN97", 1000, True, "PB12")


def test_without_numba(cli, monkeypatch):
    words = ["run", CONFIGS / "table2.yaml", "-j", 1]
    hidden = after("import sys; sys.modules['numba'] = None")
    finish(start(*words, command=hidden, env=os.environ | {"DISPSIM_KERNELS": ""}))
    assert "pip install numba" in finish(
        start(*words, command=hidden, env=os.environ | {"DISPSIM_KERNELS": "numba"}), 1
    )
    monkeypatch.setenv("DISPSIM_KERNELS", "fast")
    assert "set it to numpy or numba" in cli(*words, code=2).err
