"""Table 2: how many effects each method declares under the complete null."""

import pyarrow as pa

from research.measured import Measured, Value, share

PAPER_REPLICATES = 1825
COLUMNS = ("0", "1", "2", "3", "4", "5", "6", "7+", "ier", "eer")
# As printed in Loughin and Zhang's Table 2.
PRINTED = {
    "LEN89": (0.586, 0.200, 0.099, 0.067, 0.028, 0.009, 0.008, 0.003, 0.051, 0.414),
    "BM86": (0.526, 0.292, 0.098, 0.042, 0.019, 0.010, 0.009, 0.004, 0.051, 0.474),
    "BP91": (0.541, 0.264, 0.116, 0.055, 0.018, 0.005, 0.002, 0.000, 0.050, 0.459),
    "LN97": (0.726, 0.140, 0.037, 0.032, 0.012, 0.008, 0.014, 0.039, 0.049, 0.274),
}


def measured_table(paper: Measured) -> dict[str, dict[str, Value]]:
    (rows,) = paper.rows.declared([paper.cell("{}", 1)])
    table = {}
    for method in PRINTED:
        shares = [row["proportion"] for row in rows if row["method"] == method]
        values = [share(each, paper.study.replicates) for each in (*shares[:7], sum(shares[7:]))]
        values += [paper.rate(rate, method, "{}", 1) for rate in ("ier", "eer")]
        table[method] = dict(zip(COLUMNS, values, strict=True))
    return table


def discrepancies(paper: Measured) -> dict[tuple[str, str], float]:
    """Printed minus measured, in standard errors of that difference."""
    inflation = (1 + paper.study.replicates / PAPER_REPLICATES) ** 0.5
    return {
        (method, column): (printed - ours.value) / (ours.se * inflation) if ours.se else 0
        for method, row in measured_table(paper).items()
        for (column, ours), printed in zip(row.items(), PRINTED[method], strict=True)
    }


def as_table(paper: Measured) -> pa.Table:
    rows = []
    for method, row in measured_table(paper).items():
        values = {column: round(each.value, 6) for column, each in row.items()}
        errors = {f"{column}_se": round(each.se, 6) for column, each in row.items()}
        rows.append({"method": method, **values, **errors})
    return pa.Table.from_pylist(rows)
