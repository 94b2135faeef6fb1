"""The sheet that an engineer takes to the bench, and that `analyze` reads once it is filled in."""

import logging
import tempfile
from pathlib import Path

import numpy as np
import pyarrow as pa

from dispsim.datafile.load import load_experiment
from dispsim.datafile.options import ReadOptions
from dispsim.planning.candidates import Candidate
from dispsim.support.errors import InputError, listed, shown
from dispsim.support.files import write_text
from dispsim.support.notices import log
from dispsim.support.tabular import csv_text, inert

OWN_COLUMNS = RUN_ORDER, STANDARD_ORDER, RESPONSE = "RunOrder", "StdOrder", "Response"


def run_sheet(candidate: Candidate, factors: tuple[str, ...], seed: int) -> pa.Table:
    runs = candidate.design.runs
    order = np.random.default_rng(seed).permutation(runs)
    levels = candidate.design.levels[order].astype(np.int64)
    columns = {RUN_ORDER: np.arange(runs) + 1, STANDARD_ORDER: order + 1, **dict(zip(factors, levels.T, strict=False))}
    sheet = pa.table(columns)
    _check_reading(sheet, factors)
    return sheet.append_column(RESPONSE, pa.nulls(runs, pa.float64()))


def refuse_existing(path: Path) -> None:
    if path.exists() or path.is_symlink():
        raise InputError(f"--write {path}: already exists, and was left alone; move it, or choose another name")


def write_sheet(path: Path, sheet: pa.Table) -> None:
    refuse_existing(path)
    text = csv_text(sheet)
    write_text(path, text if text.isascii() else f"\ufeff{text}", keep_existing=True)  # the mark is for Excel


def _check_reading(sheet: pa.Table, factors: tuple[str, ...]) -> None:
    """A name like Block or AB means something else to `analyze`. That should show now, not after the experiment."""
    filled = sheet.append_column(RESPONSE, pa.array(np.random.default_rng(0).normal(50, 5, len(sheet)).round(3)))
    level = log.level
    log.setLevel(logging.ERROR)
    try:
        with tempfile.TemporaryDirectory() as folder:
            write_text(path := Path(folder, "sheet.csv"), csv_text(filled))
            read = load_experiment(path, ReadOptions()).design.factors
    except InputError:
        read = ()
    finally:
        log.setLevel(level)
    if lost := [name for name in factors if inert(name) not in read]:
        raise InputError(
            f"--factors: `dispsim analyze` would not take {listed(map(shown, lost))} for a factor, but for "
            "bookkeeping or for a product of other factors; choose another name"
        )
