"""`python -m benchmarks.screening`: screening and the search for follow-up runs, beside the R package BsMD."""

import tempfile
import time
import timeit
from collections.abc import Callable
from pathlib import Path

import numpy as np

from benchmarks.peers import in_r
from benchmarks.timing import number_text, show
from dispsim.designs.catalogue import named_design
from dispsim.screening.follow_up import best_runs
from dispsim.screening.posterior import Prior, Runs, posterior
from dispsim.simulation.launch import open_workers
from dispsim.support.errors import listed

_READ = """
d <- as.matrix(read.table("{path}")); x <- d[, -ncol(d)]; y <- d[, ncol(d)]
seconds <- function(one) median(replicate(5, sum(system.time(for (i in 1:{repeats}) one())[1:2]))) / {repeats}
"""
# BsProb spaces its values of γ evenly, which is the same work, and takes one order a call.
_SCREEN = """
cat(seconds(function() for (order in c({orders}))
  BsMD::BsProb(x, y, mFac = {most}, mInt = order, p = 0.25, g = c({gammas}), ng = {count}, nMod = 10)))
"""
_MD = """
corners <- cbind(blk = 1, as.matrix(expand.grid(rep(list(c(-1, 1)), ncol(x))))); x <- cbind(blk = -1, x)
s <- BsMD::BsProb(x, y, blk = 1, mFac = {most}, mInt = {orders}, p = 0.25, g = {gammas}, ng = 1, nMod = 32)
cat(seconds(function() BsMD::MD(x, y, nFac = ncol(x) - 1, nBlk = 1, mInt = {orders}, g = {gammas}, nMod = 32,
  p = s$ptop, s2 = s$sigtop, nf = s$nftop, facs = s$jtop, nFDes = 4, Xcand = corners, mIter = 20, nStart = 25)))
"""
# Design, factors, prior, and how many calls to time together.
_SCREENINGS = [
    ("PB12", 5, Prior(gammas=(1.6,), orders=(3,), most=5), 100),
    ("PB12", 11, Prior(gammas=(2,), orders=(2,)), 5),
    ("PB20", 19, Prior(gammas=(2,), orders=(2,), most=4), 3),
    ("PB12", 5, Prior(most=5), 100),
    ("PB12", 11, Prior(), 2),
]


def _runs(design: str, factors: int) -> Runs:
    levels = named_design(design).levels[:, :factors]
    response = np.random.default_rng(1).normal(2 * levels[:, 0] + levels[:, 1] + levels[:, 0] * levels[:, 1])
    return Runs(levels, response, np.zeros(len(levels), np.int64))


def _seconds(function: Callable[[], object], repeats: int) -> float:
    """Of the processor, as in R."""
    return float(np.median(timeit.repeat(function, timer=time.process_time, number=repeats))) / repeats


def _bsmd(script: str, runs: Runs, prior: Prior, repeats: int) -> float | None:
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(path := Path(folder, "runs.txt"), np.column_stack([runs.levels, runs.response]))
        script = (_READ + script).format(
            path=path.as_posix(),
            repeats=repeats,
            most=prior.most,
            orders=listed(prior.orders),
            gammas=listed(sorted({min(prior.gammas), max(prior.gammas)})),
            count=len(prior.gammas),
        )
        return in_r("BsMD", script)


def _screening(design: str, factors: int, prior: Prior, repeats: int) -> tuple[str, float, float | None]:
    runs = _runs(design, factors)

    def screen() -> object:
        found = posterior(runs, prior)
        return found.of_factors, found.likeliest_subsets(10)

    which = "one γ" if len(prior.gammas) == 1 else "default prior"
    what = f"`screen`: {factors} factors in {design}, {which}"
    return what, _seconds(screen, repeats), _bsmd(_SCREEN, runs, prior, repeats)


def _follow_up() -> tuple[str, float, float | None]:
    runs, prior = _runs("2^(5-2)", 5), Prior(gammas=(0.4,), orders=(3,), most=5)
    found = posterior(runs, prior)
    ours = _seconds(lambda: best_runs(found, 4, np.random.default_rng(1)), 1)
    return "`augment`: 4 runs after a 2^(5-2)", ours, _bsmd(_MD, runs, prior, 1)


def report() -> None:
    timed = [*(_screening(*each) for each in _SCREENINGS), _follow_up()]
    rows = [
        [what, number_text(1e3 * ours), number_text(1e3 * theirs) if theirs else ""] for what, ours, theirs in timed
    ]
    show("", [["Milliseconds", "dispsim", "BsMD"], *rows])


if __name__ == "__main__":
    with open_workers(1):
        report()
