"""Whether the digest's 95% holds over fresh calibrations: the figures in docs/outputs.md.

Each study compares a method, calibrated afresh on few null data sets, with itself at its shipped threshold, whose own
error is some thirty times smaller. Every true difference is then zero, and nearly all the error is the calibration's.
"""

import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple, get_args

import numpy as np

import dispsim
from dispsim.calibration.null_sample import Rate
from dispsim.calibration.records import ThresholdRequest
from dispsim.calibration.store import ThresholdStore
from dispsim.designs.catalogue import named_design
from dispsim.methods.registry import find_method
from dispsim.model import Model
from dispsim.results.digest import Comparison, comparisons
from dispsim.results.reading import Results, open_results
from dispsim.support.notices import silence

CASES = {"every": {"dispersion": [0, 1], "location": [1, 2]}, "delta": 100, "epower": [0.5, 0.9]}


class Trial(NamedTuple):
    digests: list[Comparison]
    uncarried: list[Comparison]  # as they would be if the thresholds were taken for exact


def trial(method: str, design: str, rate: Rate, seed: int, replicates: int = 10_000, nulls: int = 4000) -> Trial:
    """One fresh calibration and one fresh study, digested in each measure."""
    shipped = ThresholdStore().look_up(ThresholdRequest(find_method(method)(), Model(named_design(design)), rate, 0.05))
    assert shipped
    study: dict[str, Any] = {"design": design, "methods": [method], "calibration": {rate: 0.05, "replicates": nulls}}
    with tempfile.TemporaryDirectory() as name:
        file, folder = Path(name, "thresholds.json"), Path(name, "study")
        dispsim.calibrate(study, seed=seed, output=file, workers=1)
        study["methods"].append({method: {"label": "exact", "threshold": shipped.calibration.threshold}})
        study |= {"against": "exact", "replicates": replicates, "seed": seed, "scenarios": CASES}
        with silence():  # the warning that the file does not apply to the fixed threshold
            dispsim.run(study, folder, calibration=file, workers=1)
        results = open_results(folder)
    return Trial(*(comparisons(each, ["ap", "jp", "ier", "eer"]) for each in (results, _taken_for_exact(results))))


def _taken_for_exact(results: Results) -> Results:
    thresholds = [replace(each, level_se=0.0, replicates=None) for each in results.manifest.thresholds]
    return replace(results, manifest=replace(results.manifest, thresholds=thresholds))


def false_share(digests: list[Comparison]) -> float:
    return float(np.mean([each.wins + each.losses > 0 for each in digests]))


def spread_over_error(digests: list[Comparison]) -> float:
    """The root mean square of the mean difference, in its stated standard errors."""
    return float(np.sqrt(np.mean([(each.mean / (each.mean_se or np.inf)) ** 2 for each in digests])))


def main(trials: int = 100) -> None:
    print("method design rate measure | share with a false win or loss, and if uncarried | mean's spread over its se")
    for method, design in (("LEN89", "2^4"), ("BM86", "2^4"), ("DONG93", "2^5"), ("ZAHN75", "2^3"), ("JP92", "2^3")):
        for rate in get_args(Rate):
            found = [trial(method, design, rate, seed) for seed in range(2, trials + 2)]
            for place, first in enumerate(found[0].digests):
                own, uncarried = ([each[part][place] for each in found] for part in (0, 1))
                shares = f"{false_share(own):.2f} {false_share(uncarried):.2f}"
                print(f"{method} {design} {rate} {first.measure} | {shares} | {spread_over_error(own):.2f}", flush=True)


if __name__ == "__main__":
    main()
