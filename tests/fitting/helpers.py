from functools import cache

import numpy as np

import dispsim
from dispsim.designs.catalogue import named_design
from tests.helpers import EXPERIMENTS, ROOT

PUBLISHED = ROOT.parent / "shared" / "reference"


@cache
def fitted(name, **options):
    return dispsim.fit(EXPERIMENTS / f"{name}.csv", **options)


def simulated(design="2^4", mean=lambda x: 3 * x[0] - 2 * x[1] + 1.5 * x[0] * x[1], seed=0, noise=0.5):
    """Columns in a random order. `mean` takes the factors' columns, and the response is y."""
    rng = np.random.default_rng(seed)
    x = rng.permutation(named_design(design).levels if isinstance(design, str) else design).T
    return dict(zip("ABCDEFGHJKLMNOP", x, strict=False)) | {"y": 50 + mean(x) + noise * rng.normal(size=x.shape[1])}


def by(table, column):
    return {row[column]: row for row in table.to_pylist()}


def one(table):
    (row,) = table.to_pylist()
    return row


def figures(table, *names):
    return np.column_stack([table[name].to_numpy() for name in names])


def flat(text):
    return " ".join(str(text).split())
