"""The fast sums against the slow twin, a separate implementation's values, and the model's symmetries."""

import csv

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import dispsim
from dispsim.designs.catalogue import named_design
from dispsim.fitting.mixture import Mixture
from dispsim.fitting.model import Groups, Layout
from dispsim.fitting.posterior import Posterior
from dispsim.fitting.summing import full
from dispsim.fitting.summing.cells import Cells
from dispsim.fitting.summing.ledger import Ledger
from dispsim.fitting.summing.sampler import sample
from dispsim.fitting.summing.spectra import Decomposer, log_sum
from dispsim.fitting.summing.thinning import shares, thinned
from dispsim.fitting.summing.total import add_up
from dispsim.fitting.surface import Surface
from tests.fitting.helpers import PUBLISHED, by, figures, simulated
from tests.fitting.plain import Plain, kernel
from tests.helpers import EXPERIMENTS, reference

# What the model asks of any way of summing it.
SHARE_OF_WIDTH, PROBABILITY = 0.03, 0.02


def posterior_of(layout, y, **options):
    return Posterior(add_up(layout, (y - y.mean())[None], **options), y)


def summary(mixture):
    return np.column_stack([mixture.mean, *mixture.bounds])


def assert_near(ours, theirs):
    theirs = np.asarray(theirs)
    assert (np.abs(ours - theirs) <= SHARE_OF_WIDTH * (theirs[..., 2:] - theirs[..., 1:2])).all(), (ours, theirs)


def dispersion(posterior):
    total = posterior.total
    return np.bincount(total.decomposer.cells.noisy_factor[1:], total.variance_probabilities[1:])


def awkward():
    """Two factors with a centre point, a mis-set level, a covariate, a run order and a faulty run."""
    x = np.array([[-1, -1], [1, -1], [-1, 1], [1, 1], [0, 0], [1, 0.4], [-1, 1], [1, -1], [-1, -1.0]])
    rng = np.random.default_rng(1)
    covariate, order = rng.normal(5, 2, 9), rng.permutation(9).astype(float)
    y = 3 * x[:, 0] + x[:, 0] * x[:, 1] + covariate + rng.normal(0, 0.5, 9) + 4 * (np.arange(9) == 2)
    return x, y, {"order": order, "covariate": covariate}


def grouped(are_plots):
    x, labels = np.tile([[-1, -1], [-1, 1], [1, -1], [1, 1.0]], (2, 1))[:7], np.arange(7) // 2
    y = 2 * x[:, 0] + 3 * x[:, 1] + np.random.default_rng(2).normal(0, 1, 4)[labels] + [0.3, 0, -0.4, 0.1, 0, 0.5, 0.2]
    return x, y, {"groups": [(labels, are_plots)]}


@pytest.mark.parametrize("case", [awkward(), grouped(True), grouped(False)], ids=["awkward", "plots", "blocks"])
def test_the_fast_sum_is_the_plain_one(case):
    x, y, extras = case
    words, at = [(0,), (1,), (0, 1)], np.array([[1, 1], [0, 0], [-0.5, 1.5]])
    plain = Plain(x, y, words, at, **extras)
    covariates = extras["covariate"][:, None] if "covariate" in extras else None
    layout = Layout(x, tuple(Groups(*each) for each in extras.get("groups", ())), extras.get("order"), covariates)
    posterior = posterior_of(layout, y)
    effects = posterior.effects(words)
    assert_near(np.vstack([summary(effects), summary(posterior.new_runs(at))]), [plain.summary(i) for i in range(6)])
    assert effects.below(0) == pytest.approx([plain.below(i, 0) for i in range(3)], abs=0.003)
    labels = [*range(len(y)), *["drift"] * ("order" in extras)]
    expected = [plain.probability(plain.disturbed, each) for each in labels]
    assert posterior.disturbance_probabilities == pytest.approx(expected, abs=0.002)
    assert dispersion(posterior) == pytest.approx([plain.probability(plain.noisy, j) for j in (0, 1)], abs=1e-4)


def test_two_groupings_each_have_their_own_spread():
    x = named_design("2^3").levels[np.r_[0:8, 0:4]]
    plots, blocks = Groups(np.arange(12) // 2, True), Groups(np.arange(12) // 4, False)
    layout, y = Layout(x, (plots, blocks)), np.random.default_rng(3).normal(size=12)
    decomposer, basis = Decomposer(Cells(layout, y)), np.linalg.svd(np.ones((12, 1)))[0][:, 1:]
    cells = np.array([[7, 1, spread, 0] for spread in (0, 8, 15, 31)])
    spectra, expected = decomposer.decompose(cells), []
    for first, second in decomposer.cells.spreads[cells[:, 2]]:
        c = np.eye(12) + kernel(x, x, 0.3, 1)  # at g = 1
        c += first**2 * (kernel(x[:, 1:], x[:, 1:], 0.3, 1) + plots.members @ plots.members.T)
        c += second**2 * (kernel(x[:, 2:], x[:, 2:], 0.3, 1) + blocks.members @ blocks.members.T)
        expected.append(basis @ np.linalg.inv(basis.T @ c @ basis) @ basis.T)
    ours = spectra.vectors * spectra.shrinkage[:, :1] @ spectra.vectors.swapaxes(1, 2)
    assert ours == pytest.approx(np.array(expected), abs=1e-9)


def test_the_kernel_is_right_far_beyond_the_levels():
    x, far = named_design("2^3").levels, np.array([[30, -1, 0.5], [-9, 12, 1]])
    decomposer = Decomposer(Cells(Layout(x), np.arange(8.0)))
    assert decomposer.signal(np.array([[7, 1, 0, 0]]), far)[0] == pytest.approx(kernel(far, x, 0.3, 1))


def _reference_files():
    rows = reference("fit.csv")
    return [(name, [row for row in rows if row["file"] == name]) for name in dict.fromkeys(row["file"] for row in rows)]


@pytest.mark.parametrize(("name", "rows"), _reference_files(), ids=lambda each: each if isinstance(each, str) else "")
def test_a_separate_implementation_agrees(name, rows):
    folder, _, file = name.partition("/")
    path = EXPERIMENTS / file if folder == "files" else PUBLISHED / file
    if not path.exists():
        pytest.skip("other people's data")
    options = {"injection_20.csv": {"blocks": "blk"}, "covariate.csv": {"covariates": ["Humidity"]}}.get(path.name, {})
    result = dispsim.fit(path, **options)
    (response,) = result._story.experiment.responses.values()
    factors, posterior = response.measured.table.factors, response.posterior
    names = [factor.name for factor in factors]
    effects = {effect.replace(":", ""): row for effect, row in by(result.effects, "effect").items()}
    for row in rows:
        assert response.scale.name == row["scale"]
        subject, expected = row["subject"], [float(row[each] or 0) for each in ("mean", "low", "high")]
        if row["quantity"] == "run":
            coded = {"all low": -1, "all high": 1, "centre": 0}[subject]
            table = result.predict({factor.name: factor.setting(coded) for factor in factors})
            assert_near(figures(table, "predicted", "low", "high")[0], expected)
            continue
        if row["quantity"] == "effect":
            ours = effects[subject.replace(":", "")]
            assert_near([ours["difference"], ours["low"], ours["high"]], expected)
            probability = ours["probability"]
        elif row["quantity"] == "dispersion":
            probability = response.dispersion[names.index(subject)]
        else:
            place = -1 if row["quantity"] == "drift" else response.measured.table.rows.index(int(subject))
            probability = posterior.disturbance_probabilities[place]
        assert probability == pytest.approx(float(row["probability"]), abs=PROBABILITY)


def noisy_at_one_level(factors, seed):
    rng = np.random.default_rng(seed)
    x = named_design("2^4").contrasts[:, :factors]
    return Layout(x), 2 * x[:, 0] - 1.5 * x[:, 1] + x[:, 2] + rng.normal(size=16) * np.where(x[:, 3] > 0, 5, 0.7)


@pytest.mark.parametrize("seed", range(3))
def test_sampling_the_unequal_variances_keeps_the_accuracy(seed, monkeypatch):
    layout, y = noisy_at_one_level(7, seed)
    quick = posterior_of(layout, y)
    monkeypatch.setattr(full, "_TRIFLING_SECONDS", np.inf)
    exact, words = posterior_of(layout, y), [(j,) for j in range(7)]
    assert_near(summary(quick.effects(words)), summary(exact.effects(words)))
    assert dispersion(quick) == pytest.approx(dispersion(exact), abs=PROBABILITY)


def test_the_sampler_agrees_with_the_full_sum_at_twelve_factors():
    layout, y = noisy_at_one_level(12, 0)
    sampled, summed = (posterior_of(layout, y, sampled=each) for each in (True, False))
    words = [*((j,) for j in range(12)), (0, 1)]
    for ours, theirs in (
        (sampled.effects(words), summed.effects(words)),
        (each.new_runs(layout.settings[:4]) for each in (sampled, summed)),
    ):
        assert (np.abs(ours.mean - theirs.mean) <= SHARE_OF_WIDTH * np.ptp(theirs.bounds, axis=0)).all()
        assert ours.below(0) == pytest.approx(theirs.below(0), abs=PROBABILITY)
        # A bound may lie in a trough between two explanations, so it is judged by the probability beyond it.
        assert theirs.below(ours.bounds[0]) == pytest.approx(0.025, abs=PROBABILITY / 2)
        assert theirs.below(ours.bounds[1]) == pytest.approx(0.975, abs=PROBABILITY / 2)
    assert dispersion(sampled) == pytest.approx(dispersion(summed), abs=PROBABILITY)
    assert sampled.disturbance_probabilities == pytest.approx(summed.disturbance_probabilities, abs=PROBABILITY)


@pytest.mark.parametrize("budget", [300, 4000], ids=["by weights", "by visits"])
def test_the_sampler_finds_the_scale_and_the_noisier_level_among_many_rows(budget):
    rng = np.random.default_rng(4)
    x = named_design("2^6").levels
    y = np.exp(3 + 0.03 * (2 * x[:, 0] + x[:, 1] * x[:, 2] + rng.normal(size=64) * np.where(x[:, 5] > 0, 1, 0.1)))
    scales = np.array([y - y.mean(), (np.log(y) - np.log(y).mean()) * stats.gmean(y)])
    found = []
    for way in (lambda ledger: sample(ledger, budget), full.sum_in_full):
        ledger = Ledger(Decomposer(Cells(Layout(x), y)), scales, np.zeros(2), lambda amount: None)
        cells, logs = way(ledger)
        weights = shares(logs[:, 1])
        found.append(
            [*shares(log_sum(logs, axis=0)), *weights @ ledger.cells.active(cells), weights @ (cells[:, 3] > 0)]
        )
    assert found[0] == pytest.approx(found[1], abs=PROBABILITY)
    assert found[0][-1] > 0.99


@settings(max_examples=6)
@given(st.sampled_from(["2^3", "2^(5-1)", "2^(7-4)"]), st.integers(0, 99), st.sampled_from([1e-6, 2.54, 1e7]))
def test_order_direction_and_units_change_nothing(design, seed, unit):
    columns, rng = simulated(design, seed=seed, noise=1.5), np.random.default_rng(seed)
    names, rows = list(columns)[:-1], rng.permutation(len(columns["y"]))
    other = {name: (100 + 20 * columns[name])[rows] for name in rng.permutation(names).tolist()}
    first = dispsim.fit(columns, factors=names)
    second = dispsim.fit(other | {"y": unit * columns["y"][rows]}, factors=list(other), high={"A": 80})
    theirs = {frozenset(name): row for name, row in by(second.effects, "effect").items()}
    for name, row in by(first.effects, "effect").items():
        twin, size = theirs[frozenset(name)], (-1 if "A" in name else 1) * (1 if row["scale"] == "log" else unit)
        assert twin["scale"] == row["scale"]
        assert twin["probability"] == pytest.approx(row["probability"], abs=1e-3)
        ours = [twin["difference"] / size, *sorted([twin["low"] / size, twin["high"] / size])]
        assert ours == pytest.approx(
            [row["difference"], row["low"], row["high"]], abs=2e-3 * (row["high"] - row["low"])
        )
    best, twin = first.best(maximize="y"), second.best(maximize="y")
    assert figures(twin, *names) == pytest.approx(100 + 20 * figures(best, *names))
    assert figures(twin, "predicted", "low", "high") / unit == pytest.approx(
        figures(best, "predicted", "low", "high"), rel=1e-3
    )


def test_the_surface_is_the_mean_of_a_new_run_and_its_lines_are_exact():
    x, y, _ = grouped(True)
    posterior = posterior_of(Layout(np.vstack([x, [1, 0]]), (Groups(np.arange(8) // 2, True),)), np.append(y, 9))
    surface, points = Surface(posterior), np.random.default_rng(5).uniform(-1, 1, (6, 2))
    assert surface.at(points) == pytest.approx(posterior.new_runs(points).mean)
    moved = np.column_stack([points[:, 0], np.full(6, 0.3)])
    assert surface.lines(points).at(np.full((6, 2), 0.3))[:, 1] == pytest.approx(surface.at(moved))


@given(st.integers(0, 999), st.sampled_from([3, 15, 1000]))
def test_a_mixture_has_the_tails_that_scipy_gives(seed, freedom):
    rng = np.random.default_rng(seed)
    weights, centres, scales = rng.dirichlet(np.ones(5)), 1e6 + rng.normal(0, 10, (2, 5)), rng.lognormal(0, 1.5, (2, 5))
    for end, share in zip(Mixture(weights, centres, scales, freedom).bounds, (0.025, 0.975), strict=True):
        assert stats.t.cdf(end[:, None], freedom, centres, scales) @ weights == pytest.approx(share, abs=2e-4)


@given(st.integers(0, 999), st.integers(1, 60))
def test_thinning_keeps_the_cumulative_weight(seed, most):
    weights = np.random.default_rng(seed).lognormal(0, 3, 200)
    places, kept = thinned(weights, most)
    assert len(set(places)) == len(places) <= most + 1
    assert np.bincount(places, kept, 200).cumsum() == pytest.approx(weights.cumsum() / weights.sum(), abs=2 / most)


@pytest.mark.skipif(not PUBLISHED.exists(), reason="other people's data")
def test_half_of_a_published_experiment_predicts_the_other_as_a_separate_implementation_does():
    from research.fit.halves import scores

    with (PUBLISHED / "halves.csv").open() as file:
        for row in list(csv.DictReader(file))[::7]:
            error, regret, _ = scores(PUBLISHED / "halves" / row["file"])
            assert (error, regret) == pytest.approx(
                (float(row["fit_rmse"]), float(row["fit_regret"])), rel=0.02, abs=1e-3
            )
