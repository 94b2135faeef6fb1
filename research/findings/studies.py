"""The studies behind the findings: bundled examples, and variations on them."""

from pathlib import Path

import yaml

import dispsim
from research.findings.crowded import COUNTS, crowded_study
from research.findings.faults import THRESHOLD, Accusation
from research.measured import METHODS, Measured

_ROUGH = {"precision": 0.01}
_FEWER = {"methods": ["BM86", "RBM", "RBMC"], **_ROUGH}
_OTHER_SIZE = {"methods": [*METHODS, "RBM", "RBMC"]}
_RBMD = {"methods": "RBMD", "against": None, **_ROUGH}
_ADJUSTED = {"calibration": {"ier": 0.05, "under": "dispersion"}}
# At 16 runs and equal variances, an estimate's standard error is σ/4.
_EIGHT = ["A", "B", "C", "D", "AB", "AC", "AD", "BC"]
_TO_ADJUST = {
    "replicates": 20_000,
    "delta": 400,
    "scenarios": [
        {"every": {"dispersion": [1], "location": [1, 2]}, "epower": [0.5, 0.9]},
        {"dispersion": ["A", "B"], "location": "A"},
    ],
    "methods": [*METHODS, "JBM", "RBM", "RBMC"],
}


def _every(dispersion: list[int], location: list[int]) -> dict[str, object]:
    return {"scenarios": [{"every": {"dispersion": dispersion, "location": location}}]}


# By name: the example, and the keys that replace or remove its own.
STUDIES: dict[str, tuple[str, dict[str, object]]] = {
    "every_case": ("every_case", {}),
    "every_case_others": ("every_case", {"methods": ["DAN59", "ZAHN75", "JP92", "YHW01"], "against": None}),
    "every_case_8": ("every_case", _OTHER_SIZE | {"design": "2^3"}),
    "every_case_32": ("every_case", _OTHER_SIZE | {"design": "2^5", **_ROUGH}),
    "every_case_faulty": ("every_case", _FEWER | {"faulty": [6, 30]}),
    "four_location": ("every_case", _FEWER | _every([0, 1], [4])),
    "three_dispersion": ("every_case", _FEWER | _every([3], [0, 1, 2]) | {"delta": [9, 100]}),
    "heavy_tails": ("every_case", _FEWER | _every([0, 1, 2], [0, 1, 2]) | {"errors": {"t": 3}}),
    "pb12": ("pb12", {"methods": [*METHODS, "RBM", "RBMC"], "against": "BM86", "replicates": 10_000}),
    "gross_error": (
        "joint",
        {
            "methods": ["BM86", "RBM", "JBMD", "RBMD", "BH97"],
            "scenarios": [{"location": ["A", "B", "C"], "beta": 1, "faulty": [0, 30]}],
        },
    ),
    **{f"crowded_{runs}": ("nine_methods", crowded_study(runs) | {"delta": None, "epower": None}) for runs in COUNTS},
    "unadjusted": ("nine_methods", _TO_ADJUST),
    "adjusted": ("nine_methods", _TO_ADJUST | _ADJUSTED),
    "dispersion_tests": ("dispersion_tests", {"replicates": 20_000}),
    "two_dispersion": ("every_case", _RBMD | _every([2], [0, 1, 2])),
    "two_dispersion_8": ("every_case", _RBMD | _every([2], [0, 1, 2]) | {"design": "2^3"}),
    "accusations": (
        "every_case",
        {"methods": [{"FAULTY": {"threshold": THRESHOLD}}], "against": None, **_ROUGH, **_every([1, 2], [0, 1, 2])},
    ),
    "many_large": (
        "joint",
        {
            "methods": ["JBMD", "RBMD", "BH97"],
            "calibration": {"eer": 0.05},
            "scenarios": [{"location": "C", "beta": 25}, {"location": _EIGHT, "beta": 5}],
        },
    ),
}


def run(name: str) -> Measured:
    example, changes = STUDIES[name]
    print(f"Running {name}", flush=True)
    keys = yaml.safe_load(Path("configs", f"{example}.yaml").read_text("utf-8")) | changes | {"name": name}
    dispsim.run({key: value for key, value in keys.items() if value is not None}, plugins=[Accusation])
    return Measured(Path("results", name))
