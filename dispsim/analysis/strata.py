"""Split plots: each effect is judged against the other effects of its own stratum.

A contrast that no plot's shift can move has only the noise within plots. One that is constant in every plot has the
plots' noise too, which is usually larger. In an unbalanced design some contrasts are neither, and are not judged.
"""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from dispsim.analysis.findings import Examiner, Finding, Outcome
from dispsim.analysis.responses import Response
from dispsim.designs.design import Design
from dispsim.methods.base import EstimatesMethod, Method
from dispsim.methods.dispersion.sequential import LocationModel, SequentialTest
from dispsim.support.arrays import Flags, Floats

LEAST_CONTRASTS = 6  # in a stratum that is to be judged by its own smaller effects


@dataclass(frozen=True)
class SplitPlotExaminer(Examiner):
    def finding(self, method: Method, response: Response) -> Finding:
        if not response.is_split or isinstance(method, SequentialTest):  # which fits the plots, by `location_effects`
            return super().finding(method, response)
        if is_stratified(method) and not response.lost:
            return self._by_stratum(method, response)
        whole = super().finding(method, response)
        if (
            whole.outcome is None or method.finds == "dispersion"
        ):  # it would take the plots' noise for unequal variances
            return replace(whole, outcome=None)
        # This method needs all the runs. The plots' contrasts then count as effects or as noise, which errs safely.
        statistic = np.where(response.within, whole.outcome.statistic, np.nan)
        return replace(
            whole, outcome=replace(whole.outcome, statistic=statistic, active=whole.outcome.active & response.within)
        )

    def location_effects(self, model: LocationModel, response: Response) -> Flags | None:
        """The effects within plots and every contrast between them, so that what is left is the noise within plots."""
        if not response.is_split or model.method is None:
            selected = super().location_effects(model, response)
        else:
            outcome = self.finding(model.method, response).outcome
            selected = outcome.active if outcome else None
        return None if selected is None else selected | ~response.within

    def _by_stratum(self, method: Method, response: Response) -> Finding:
        strata = [each for each in (response.within, response.between) if each.sum() >= LEAST_CONTRASTS]
        tests = max(len(strata), 1) if self.rate == "eer" else 1  # the strata share an experimentwise rate
        count = len(response.estimates)
        statistic, p_value, p_simultaneous, thresholds, margins = np.full((5, count), np.nan)
        active, parts = np.zeros(count, bool), []
        for columns in strata:
            method.check(design := _stand_in(int(columns.sum())))
            examiner = replace(self.on(design), level=self.level / tests)
            parts.append(part := examiner.finding(method, response.stratum(columns)))
            thresholds[columns] = part.threshold
            margins[columns] = np.nan if part.margins is None else part.margins
            if own := part.outcome:
                statistic[columns], active[columns], p_value[columns] = own.statistic, own.active, own.p_value
                p_simultaneous[columns] = np.minimum(len(strata) * own.p_simultaneous, 1)
        return Finding(
            method.name,
            method.finds,
            thresholds,
            tests * min((each.achieved for each in parts), default=self.level),
            Outcome(statistic, active, p_value, p_simultaneous) if np.isfinite(statistic).any() else None,
            caution=method.caution,
            margins=margins if np.isfinite(margins).any() else None,
            is_probability=any(each.is_probability for each in parts),
        )


def is_stratified(method: Method | type[Method]) -> bool:
    """Whether it judges effects by their sizes alone, and so can take one stratum at a time."""
    return (
        issubclass(method if isinstance(method, type) else type(method), EstimatesMethod) and method.finds == "location"
    )


@cache
def _stand_in(contrasts: int) -> Design:
    """A design with this many contrasts, whose null distribution is that of a stratum."""
    from scipy.linalg import helmert

    columns: Floats = helmert(contrasts + 1).T * np.sqrt(contrasts + 1)
    names = tuple(f"c{place}" for place in range(contrasts))
    return Design(f"{contrasts}-contrast stratum", names, np.sign(columns), names, columns, regular=False)
