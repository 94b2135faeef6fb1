"""Each response's equation and predictions, and their table."""

from dataclasses import dataclass

import pyarrow as pa

from dispsim.analysis.choice import Procedure
from dispsim.analysis.remark import Remark
from dispsim.analysis.result import Analysis, Examined
from dispsim.datafile.run_table import Factor
from dispsim.prediction.fitting import Fit
from dispsim.prediction.request import Request
from dispsim.prediction.search import Point
from dispsim.prediction.settings import Predicted

_OWN_COLUMNS = {"response": pa.string(), **dict.fromkeys(("predicted", "low", "high"), pa.float64())}


@dataclass(frozen=True)
class Forecast:
    """All that is predicted of one response."""

    fit: Fit
    examined: Examined | None  # None where `analyze` cannot take the design
    rows: list[Predicted]
    remarks: list[Remark]

    @property
    def response(self) -> str:
        return self.fit.observed.source


@dataclass(frozen=True)
class Prediction:
    procedure: Procedure
    request: Request
    analysis: Analysis | None
    forecasts: list[Forecast]

    @property
    def factors(self) -> list[Factor]:
        return self.forecasts[0].fit.observed.table.factors

    def command(self, name: str) -> str:
        return self.procedure.command(name, self.forecasts[0].fit.observed.table.path)

    def table(self) -> pa.Table:
        names = [f"{each.name} (factor)" if each.name in _OWN_COLUMNS else each.name for each in self.factors]
        kinds = {
            name: pa.float64() if each.values else pa.string() for name, each in zip(names, self.factors, strict=True)
        }
        rows = [
            [*self.settings(row.point), each.response, row.value, row.low, row.high]
            for each in self.forecasts
            for row in each.rows
        ]
        schema = pa.schema(kinds | _OWN_COLUMNS)
        return pa.Table.from_pylist([dict(zip(schema.names, row, strict=True)) for row in rows], schema)

    def settings(self, point: Point) -> list[float | str | None]:
        """The settings in real units, without the noise of coding in the last digits. None for a free factor."""
        found = (each.setting(point[place]) if place in point else None for place, each in enumerate(self.factors))
        return [float(f"{each:.13g}") if isinstance(each, float) else each for each in found]
