"""`python -m research.fit.halves FOLDER`: how well half of a published experiment predicts the other half.

The data are other people's, and are not in this repository. FOLDER holds `halves.csv`, which lists the files with
their sources and with the errors and regrets of three other methods, and `halves/`, with the files themselves. Each
has coded factors, the response `y`, and `half`, which splits it into two half fractions or two replicates.
"""

import csv
import sys
from pathlib import Path

import numpy as np

import dispsim
from dispsim.support.arrays import Floats
from dispsim.support.notices import silence

BASELINES = {"predict": "`predict`", "mains": "Least squares on the main effects", "higarrote": "HiGarrote 1.1.1"}


def regret(predicted: Floats, observed: Floats) -> float:
    """What is lost by taking the run that is predicted highest, or lowest; on average over both, and over ties."""
    losses = []
    for sign in (1, -1):
        is_chosen = sign * predicted >= (sign * predicted).max() - 1e-9 * np.ptp(observed)
        losses.append((sign * observed).max() - (sign * observed)[is_chosen].mean())
    return float(np.mean(losses))


def scores(path: Path) -> tuple[float, float, float]:
    """The root mean square error, the regret in standard deviations of the response, and the coverage."""
    data = np.genfromtxt(path, delimiter=",", names=True)
    factors = [name for name in data.dtype.names or () if name not in ("y", "half")]
    errors, regrets, held = [], [], []
    for half in (1, 2):
        given, hidden = data[data["half"] == half], data[data["half"] != half]
        with silence():
            result = dispsim.fit({name: given[name] for name in (*factors, "y")}, factors=factors, responses=["y"])
            table = result.predict([{name: row[name] for name in factors} for row in hidden])
        predicted, low, high = (table[name].to_numpy() for name in ("predicted", "low", "high"))
        errors.append(predicted - hidden["y"])
        regrets.append(regret(predicted, hidden["y"]) / data["y"].std(ddof=1))
        held.append((low <= hidden["y"]) & (hidden["y"] <= high))
    return (
        float(np.sqrt(np.mean(np.concatenate(errors) ** 2))),
        float(np.mean(regrets)),
        float(np.concatenate(held).mean()),
    )


def main(folder: Path) -> None:
    with (folder / "halves.csv").open() as file:
        listed = list(csv.DictReader(file))
    ours = np.array([scores(folder / "halves" / row["file"]) for row in listed])
    methods = {
        title: np.array([[float(row[f"{name}_{measure}"]) for measure in ("rmse", "regret")] for row in listed])
        for name, title in BASELINES.items()
    } | {"`fit`": ours}
    print("| Method | Error | Regret | Regret minus `fit`'s (se) |\n| --- | --- | --- | --- |")
    for title, own in methods.items():
        error, gaps = np.exp(np.log(own[:, 0] / methods["`predict`"][:, 0]).mean()), own[:, 1] - ours[:, 1]
        gap = f"{gaps.mean():.2f} ({gaps.std(ddof=1) / np.sqrt(len(gaps)):.2f})" if gaps.any() else ""
        print(f"| {title} | {error:.2f} | {own[:, 1].mean():.2f} | {gap} |")
    print(f"\nOver {len(listed)} responses, the 95% bounds held {ours[:, 2].mean():.1%} of the hidden runs.")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
