"""`python -m research.fit.sampling`: how far the sampler is from the full sum, where both can be had."""

import numpy as np

from dispsim.designs.regular import full_factorial
from dispsim.fitting.model import Layout
from dispsim.fitting.posterior import Posterior
from dispsim.fitting.summing.total import add_up
from dispsim.support.arrays import Floats

DATA_SETS = 5  # at each of 12 and 13 factors


def results(layout: Layout, y: Floats, sampled: bool) -> tuple[Floats, Floats]:
    """The main effects' means and bounds, and the probabilities of their signs, of each fault and of each variance."""
    posterior = Posterior(add_up(layout, (y - y.mean())[None], sampled=sampled), y)
    effects = posterior.effects([(factor,) for factor in range(layout.factors)])
    chances = [effects.below(0), posterior.disturbance_probabilities, posterior.total.variance_probabilities]
    return np.array([effects.mean, *effects.bounds]), np.concatenate(chances)


def main() -> None:
    rng, gaps = np.random.default_rng(26), []
    for factors in np.repeat([12, 13], DATA_SETS):
        x = full_factorial(4).contrasts[:, :factors]
        y = 2 * x[:, 0] - 1.5 * x[:, 1] + x[:, 2] + x[:, 0] * x[:, 1] + rng.normal(size=16)
        (ours, our_chances), (exact, chances) = (results(Layout(x), y, sampled) for sampled in (True, False))
        shares = np.abs(ours - exact) / (exact[2] - exact[1])
        gaps.append([np.abs(our_chances - chances).max(), shares[0].max(), shares[1:].max()])
    probability, mean, bound = np.max(gaps, axis=0)
    print(f"At most: {probability:.3f} in a probability, {mean:.1%} of the width in a mean, {bound:.1%} in a bound.")


if __name__ == "__main__":
    main()
