"""The three tables of `fit`, for CSV, JSON and Python."""

import math
from collections.abc import Iterable, Sequence

import pyarrow as pa

from dispsim.display.fit.remarks import remark_text
from dispsim.display.layout import columns, page, short_number
from dispsim.fitting.remarks import name_of
from dispsim.fitting.result import Answer, FittedExperiment

_TEXT, _NUMBER = pa.string(), pa.float64()
_EFFECTS = {"response": _TEXT, "effect": _TEXT} | dict.fromkeys(["difference", "low", "high", "probability"], _NUMBER)
_SETTINGS = {"response": _TEXT} | dict.fromkeys(["predicted", "low", "high", "chance"], _NUMBER)
_REMARKS = {"response": _TEXT, "code": _TEXT, "subject": _TEXT, "probability": _NUMBER, "text": _TEXT}


def effects_table(experiment: FittedExperiment) -> pa.Table:
    rows = (
        (name, name_of(fitted, word), each.value, each.low, each.high, each.probability, fitted.scale.name)
        for name, fitted in experiment.responses.items()
        for word, each in fitted.effects.items()
    )
    return _table(_EFFECTS | {"scale": _TEXT}, rows)


def remarks_table(experiment: FittedExperiment) -> pa.Table:
    rows = (
        (name, each.code, each.subject, each.probability, remark_text(experiment.responses[name], each))
        for name, remarks in experiment.remarks.items()
        for each in remarks
    )
    return _table(_REMARKS, rows)


def settings_table(experiment: FittedExperiment, answer: Answer) -> pa.Table:
    """A bound that the fitted scale cannot turn back is null. A factor named like a later column gains " (factor)"."""
    factors = experiment.table.factors
    kinds = {
        f"{each.name} (factor)" if each.name in _SETTINGS else each.name: _NUMBER if each.values else _TEXT
        for each in factors
    }
    rows = []
    for choice in answer.choices:
        settings = [factor.setting(coded) for factor, coded in zip(factors, choice.point.tolist(), strict=True)]
        settings = [each if isinstance(each, str) else float(f"{each:.12g}") for each in settings]
        for name, figures in choice.predictions.items():
            finite = [each if math.isfinite(each) else None for each in figures.tolist()]
            rows.append((*settings, name, *finite, choice.chance))
    return _table(kinds | _SETTINGS, rows)


def _table(kinds: dict[str, pa.DataType], rows: Iterable[Sequence[object]]) -> pa.Table:
    return pa.Table.from_pylist([dict(zip(kinds, row, strict=True)) for row in rows], pa.schema(kinds))


def aligned(table: pa.Table) -> str:
    """Any of them, for reading."""
    texts = [place for place, field in enumerate(table.schema) if field.type == _TEXT]
    rows = [
        [each if isinstance(each, str) else short_number(each) for each in row.values()] for row in table.to_pylist()
    ]
    return page(columns([table.column_names, *rows], texts))
