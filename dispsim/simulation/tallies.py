"""Integer tallies of decisions, and the error rates and power that follow from them.

A tally is one vector: the table of data sets by inactive effects declared (F, down) and active effects
declared (T, across), flattened, and then the rejections of each effect.
"""

import numpy as np

from dispsim.support.arrays import Flags, Floats, Integers

MEASURES = ("ier", "eer", "ap", "jp", "fdr")


def tally(declared: Flags, active: Flags) -> Integers:
    """`declared` is (data sets, effects). float32 counts exactly up to 16 million, far more than one job."""
    actives = int(active.sum())
    flags = declared.astype(np.float32)
    places = flags @ np.where(active, np.float32(1), np.float32(actives + 1))
    outcomes = np.bincount(places.astype(np.intp), minlength=(len(active) - actives + 1) * (actives + 1))
    return np.concatenate([outcomes, (np.ones(len(flags), np.float32) @ flags).astype(np.int64)])


def measures(tallies: Integers, effects: int, actives: int) -> dict[str, Floats]:
    """Each measure and its standard error, for each row of `tallies`. NaN where it is undefined."""
    inactives = effects - actives
    false, true = _outcomes(effects, actives)
    per_data_set = {  # a value for each outcome, its divisor, and whether the measure applies
        "ier": (false, inactives, inactives > 0),
        "eer": (false > 0, 1, inactives > 0),
        "ap": (true, actives, actives > 0),
        "jp": (true == actives, 1, actives > 1),
        "fdr": (false / np.maximum(false + true, 1), 1, inactives > 0),
    }
    counts = tallies[:, :-effects]
    replicates = counts.sum(axis=1)
    columns = {}
    for name, (values, divisor, applies) in per_data_set.items():
        if applies:
            mean = (counts * values).sum(axis=1) / (replicates * divisor)
            spread = (counts * (values / divisor - mean[:, None]) ** 2).sum(axis=1) / replicates
        else:
            mean = spread = np.full(len(tallies), np.nan)
        columns[name], columns[f"{name}_se"] = mean, standard_error(spread, replicates)
    return columns


def standard_error(mean_square_deviation: Floats, replicates: Integers) -> Floats:
    error: Floats = np.sqrt(mean_square_deviation / np.where(replicates > 1, replicates - 1, np.nan))
    return error


def declared_counts(tallies: Integers, effects: int, actives: int) -> Integers:
    """For each row, how many data sets declared 0, 1, … effects."""
    counts = np.zeros((len(tallies), effects + 1), np.int64)
    table = tallies[:, :-effects].reshape(len(tallies), -1, actives + 1)
    for true in range(actives + 1):
        counts[:, true : true + table.shape[1]] += table[:, :, true]
    return counts


def _outcomes(effects: int, actives: int) -> tuple[Integers, Integers]:
    return np.divmod(np.arange((effects - actives + 1) * (actives + 1)), actives + 1)
