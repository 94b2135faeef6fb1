"""The cells that have been weighed so far, so that none is decomposed twice."""

import numpy as np

from dispsim.fitting.summing.spectra import Decomposer, Spectra, batches
from dispsim.support.arrays import Floats, Integers
from dispsim.support.notices import Advance

_KEPT_NUMBERS = 4_000_000  # of eigenvectors


class Ledger:
    """Weighs cells for one response on each of its candidate scales."""

    def __init__(self, decomposer: Decomposer, responses: Floats, handicaps: Floats, advance: Advance) -> None:
        self.decomposer, self.cells = decomposer, decomposer.cells
        self._responses, self._handicaps, self._advance = responses, handicaps, advance
        self._places: dict[int, int] = {}
        self._weighed = np.empty((0, 4), np.int64)
        self._log_weights = np.empty((0, len(responses)))
        self._spectra: list[Spectra] = []  # of the first cells, for as long as they take little memory
        self._kept = 0

    def __len__(self) -> int:
        return len(self._places)

    def everything(self) -> tuple[Integers, Floats]:
        """All the cells that were weighed, and their log weights."""
        return self._weighed[: len(self)], self._log_weights[: len(self)]

    def log_weights(self, cells: Integers) -> Floats:
        """As (cells, scales), each less its scale's handicap."""
        known, before = self._places, len(self)
        places = np.array([known.setdefault(key, len(known)) for key in self.cells.keys(cells).tolist()], np.int64)
        if len(self) > len(self._weighed):
            self._weighed = np.resize(self._weighed, (2 * len(self), 4))
            self._log_weights = np.resize(self._log_weights, (2 * len(self), len(self._responses)))
        self._weighed[places] = cells
        new, log_weights = self._weighed[before : len(self)], self._log_weights[before : len(self)]
        numbers_each = self.cells.layout.rows**2
        for batch in batches(len(new), numbers_each):
            spectra = self.decomposer.decompose(new[batch])
            log_weights[batch] = self.decomposer.log_totals(spectra, self._responses) - self._handicaps
            if len(self) * numbers_each <= _KEPT_NUMBERS:
                self._spectra.append(spectra[:])
                self._kept += len(spectra.values)
            self._advance(len(spectra.values))
        return self._log_weights[places]

    def spectra(self, cells: Integers) -> Spectra:
        """The decompositions of cells that were weighed."""
        layout = self.cells.layout
        places = np.array([self._places[key] for key in self.cells.keys(cells).tolist()])
        shapes = (layout.rows, layout.rows), (layout.rows,), (), layout.fixed.shape
        whole = Spectra(*(np.empty((len(cells), *shape)) for shape in shapes))

        def fill(wanted: Integers, part: Spectra) -> None:
            for name in ("vectors", "values", "log_base", "signal_of_fixed"):
                getattr(whole, name)[wanted] = getattr(part, name)

        start = 0
        for part in self._spectra:
            if len(wanted := np.flatnonzero((places >= start) & (places < start + len(part.values)))):
                fill(wanted, part[places[wanted] - start])
            start += len(part.values)
        missing = np.flatnonzero(places >= self._kept)
        for batch in batches(len(missing), layout.rows**2):
            fill(missing[batch], self.decomposer.decompose(cells[missing[batch]]))
            self._advance(len(missing[batch]))
        return whole
