import csv
import io
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from dispsim.datafile.load import load_experiment
from dispsim.datafile.options import ReadOptions
from dispsim.designs.catalogue import named_design
from tests.helpers import write

FILES = Path(__file__).parent / "files"


def text(rows, delimiter=",", **options):
    buffer = io.StringIO()
    csv.writer(buffer, delimiter=delimiter, **options).writerows(rows)
    return buffer.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def read(content, factors=(), responses=(), **options):
    return load_experiment(write(content, "data.csv"), ReadOptions(factors=factors, responses=responses, **options))


def invented(name="2^4", copies=1, seed=0):
    """A design's columns by letter, and a response for it."""
    design = named_design(name)
    levels = np.tile(design.levels, (copies, 1)).astype(int)
    response = (50 + 4 * levels[:, 0] + np.random.default_rng(seed).normal(size=len(levels))).round(2)
    return dict(zip(design.factors, levels.T, strict=True)), response


def rows_of(columns):
    return [list(columns), *map(list, zip(*(np.asarray(each).tolist() for each in columns.values()), strict=True))]


def table(columns):
    return text(rows_of(columns))


def spelled(column, low, high):
    return [high if level > 0 else low for level in column]


def coefficients(experiment, response=None):
    estimates = experiment.estimates[response or next(iter(experiment.estimates))]
    return dict(zip(experiment.design.effects, estimates, strict=True))


def marks(experiment):
    return {experiment.design.effects[contrast]: own for contrast, own in experiment.marks.items()}


def assert_main_effects(experiment, factors, response):
    """The experiment has these factors and no others, with the slopes of least squares."""
    assert list(experiment.design.factors) == list(factors)
    slopes = np.linalg.lstsq(np.column_stack([*factors.values(), np.ones(len(response))]), response)[0]
    assert [coefficients(experiment)[name] for name in factors] == pytest.approx(slopes[:-1], abs=1e-9)
