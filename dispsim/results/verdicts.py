"""Whether each method holds its error rate over a study, and where it stops."""

from dataclasses import dataclass
from typing import Any

from dispsim.results.reading import Results

Row = dict[str, Any]

# Multiples of the nominal level. A cell passes one when its rate is beyond it by more than Monte Carlo error.
DRIFTS, FAILS = 1.2, 1.5
_ERRORS = 2.5


@dataclass(frozen=True)
class Verdict:
    method: str
    word: str  # holds, drifts, fails, or unclear
    lowest: float
    worst: Row
    onsets: list[Row]  # for each set of dispersion effects, the mildest cell past the limit that `word` names

    def span(self, rate: str) -> str:
        return " to ".join(dict.fromkeys(f"{value:.3f}" for value in (self.lowest, self.worst[rate])))

    def where(self, joint: str, most: int = 4) -> str:
        if any(row["delta"] == 1 for row in self.onsets):
            return "even with equal variances"
        sets: dict[str, list[str]] = {}
        for row in self.onsets[:most]:
            start = f"from Δ = {row['delta']:g} " if row["delta"] else ""
            sets.setdefault(start, []).append(row["dispersion"])
        return joint.join(
            f"{start}with dispersion {' or '.join(sorted(names, key=len))}" for start, names in sets.items()
        )


def verdicts(results: Results) -> list[Verdict]:
    study = results.manifest.study
    rate, error = study.rate, f"{study.rate}_se"
    by_method: dict[str, list[Row]] = {}
    columns = ["method", "dispersion", "location", "delta", "epower", "beta", "replicates", rate, error]
    for row in results.summary.select(columns).to_pylist():
        if row[rate] is not None:
            by_method.setdefault(row["method"], []).append(row)
    return [_verdict(method, rows, rate, study.level) for method, rows in by_method.items()]


def _verdict(method: str, rows: list[Row], rate: str, level: float) -> Verdict:
    lowest, worst = min(row[rate] for row in rows), max(rows, key=lambda row: row[rate])

    def margin(row: Row) -> float:
        # A few replicates can all agree, and then their own spread says nothing.
        return _ERRORS * float(row[f"{rate}_se"] or (level * (1 - level) / row["replicates"]) ** 0.5)

    for word, limit in (("fails", FAILS), ("drifts", DRIFTS)):
        past = [row for row in rows if row[rate] - margin(row) > limit * level]
        onsets: dict[str, Row] = {}
        for row in sorted(past, key=lambda row: max(row["delta"], 1 / row["delta"]) if row["delta"] else 1e9):
            onsets.setdefault(row["dispersion"], row)
        if onsets:
            return Verdict(method, word, lowest, worst, list(onsets.values()))
    shown_to_hold = all(row[rate] + margin(row) <= DRIFTS * level for row in rows)
    return Verdict(method, "holds" if shown_to_hold else "unclear", lowest, worst, [])
