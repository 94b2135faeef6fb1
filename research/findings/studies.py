"""The studies behind the findings: the bundled examples, and variations on one of them."""

from pathlib import Path

import yaml

import dispsim
from dispsim.support.files import write_text
from research.measured import Measured

BUNDLED = ("runs8", "pb12", "nine_methods", "runs32", "size_adjusted", "dispersion_tests", "joint")
# Location effects under dispersion {A B}, from sparse to crowded, and the EPower of each.
CASES = {"{C}": 0.5, "{C D}": 0.9, "{A B C D}": 0.9, "{A B C D AC BD}": 0.999}

_ADJUSTED = {"calibration": {"ier": 0.05, "under": "dispersion"}}
_ONE_EFFECT = [{"dispersion": "A"}, {"dispersion": "A", "location": "B"}]
# Two additive effects must leave every variance positive, which limits Δ to under 3.
_ADDITIVE = [{"dispersion": ["A", "B"], "delta": 2.9, "location": at} for at in ([], ["C"])]
_CHANGES: dict[str, dict[str, object]] = {
    "joint8": {"design": "2^3"},
    "joint32": {"design": "2^5"},
    "joint_t5": {"errors": {"t": 5}, "scenarios": _ONE_EFFECT, "epower": 0.5},
    "joint_t3": {"errors": {"t": 3}, "scenarios": _ONE_EFFECT, "epower": 0.5},
    "joint_additive": {"variance": "additive", "scenarios": _ADDITIVE, "epower": 0.5},
}
VARIATIONS = {**_CHANGES, **{f"{name}_adjusted": _CHANGES.get(name, {}) | _ADJUSTED for name in ("joint", *_CHANGES)}}


def run_all() -> dict[str, Measured]:
    files = {name: Path("configs", f"{name}.yaml") for name in BUNDLED}
    derived = [(name, "joint", changes) for name, changes in VARIATIONS.items()]
    for name, source, changes in [*derived, ("tenth_method", "nine_methods", {"methods": "JBM"})]:
        files[name] = Path("results", f"{name}.yaml")
        write_text(files[name], yaml.safe_dump(yaml.safe_load(files[source].read_text()) | changes))
    for file in files.values():
        print(f"Running {file}", flush=True)
        dispsim.run(file)
    return {name: Measured(Path("results", name)) for name in files}
