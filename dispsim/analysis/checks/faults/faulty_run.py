"""The check for a faulty run: by the robust posterior or, where most runs are replicated, against the replicates."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from dispsim.analysis import vote
from dispsim.analysis.checks.contrast_fit import Declared, declared_after, declared_by, fit_contrasts
from dispsim.analysis.checks.faults.faulty_replicate import against_replicates
from dispsim.analysis.checks.faults.suspect import Suspect, with_slip
from dispsim.analysis.checks.inquiry import Inquiry
from dispsim.analysis.checks.shift_odds import ShiftOdds
from dispsim.analysis.findings import Examiner, Finding
from dispsim.analysis.preparation import without_row
from dispsim.analysis.responses import Response
from dispsim.calibration.fault_check import LEVEL, check_thresholds
from dispsim.methods.robust.methods import RobustBoxMeyer, robust_posterior
from dispsim.support import limits

_FAULTY, _ODDS_WITHIN_PLOTS = 0.1, 3  # the chance of a faulty run beforehand, and the Bayes factor that names one


def check_faulty_run(inquiry: Inquiry) -> Iterator[Suspect]:
    if inquiry.response.spread_of or inquiry.response.lost:
        return
    steadied = inquiry.steadied
    # The methods' verdicts are of the response as it stands, so they say nothing of a steadied one.
    if suspect := find_suspect(inquiry.examiner, steadied, inquiry.findings if steadied is inquiry.response else []):
        yield suspect


def find_suspect(examiner: Examiner, response: Response, findings: list[Finding]) -> Suspect | None:
    """The run that may be faulty, with the effects that the right test finds without it."""
    if not response.estimates.any():
        return None
    among_replicates = with_slip(response, against_replicates(response))
    if examiner.design.runs < limits.MIN_RUNS or response.is_well_replicated:
        return among_replicates and replace(
            among_replicates, declared=_by_replicates(examiner, response, among_replicates)
        )
    # A second test would add to the error rate, so of a few centre points or replicates only a slip is named.
    suspect = among_replicates if among_replicates and among_replicates.slip else None
    suspect = suspect or with_slip(
        response, _within_plots(response) if response.is_split else _by_rbm(examiner, response)
    )
    if suspect is None or not response.is_corner[suspect.place]:
        return suspect
    mended = response.less(suspect.place, suspect.error)
    declared = (
        declared_after(examiner, mended) if response.is_split else _declared(examiner, response, mended, findings)
    )
    return replace(
        suspect, declared=declared.sized_by(fit_contrasts(response, declared.columns, without=suspect.place))
    )


def likeliest_fault(examiner: Examiner, response: Response) -> Suspect:
    """The run that the robust posterior finds likeliest to be faulty, however unlikely that is."""
    posterior, experiment = robust_posterior(examiner.data(response)), response.table
    run = int(posterior.faulty[0].argmax())
    error = float(posterior.errors[0, run])
    places = np.flatnonzero(response.runs == run)
    place = int(places[(error * response.levelled[places]).argmax()])
    return Suspect(
        subject=str(experiment.rows[place]),
        place=place,
        row=experiment.rows[place],
        error=error * len(places),
        deviation=response.less(place, error * len(places)).deviation,
        probability=float(posterior.faulty[0, run]),
    )


def _by_rbm(examiner: Examiner, response: Response) -> Suspect | None:
    if robust_posterior(examiner.data(response)).faulty.max() > check_thresholds(examiner.design).faulty:
        return likeliest_fault(examiner, response)
    return None


def _within_plots(response: Response) -> Suspect | None:
    """The faulty run of a split plot, by the contrasts that have only the noise within plots."""
    if not (odds := ShiftOdds(response)).is_possible:
        return None
    rows = odds.of_rows()
    if (log_odds := odds.log_odds_of_a_fault(rows)) <= np.log(_ODDS_WITHIN_PLOTS):
        return None
    # In a plot of two, either run may be the faulty one. The one that is farther from the other runs comes first.
    best = max(each.log_odds for each in rows.values())
    twins = [place for place, each in rows.items() if each.log_odds > best - 1e-6]
    place = max(twins, key=lambda each: abs(response.values[each] - np.median(response.values)))
    share = np.exp(best - log_odds) / len(response.runs) * len(twins)
    return Suspect(
        subject=str(response.table.rows[place]),
        place=place,
        row=response.table.rows[place],
        error=rows[place].size,
        deviation=rows[place].deviation,
        probability=float(share / (1 + np.exp(-log_odds) * (1 - _FAULTY) / _FAULTY)),
        twins=tuple(response.table.rows[each] for each in twins if each != place),
    )


def _by_replicates(examiner: Examiner, response: Response, suspect: Suspect) -> Declared:
    rest = without_row(response, suspect.row)
    return replace(declared_by(examiner, examiner.against_pure_error(rest), rest), pure_error=rest.pure_error)


def _declared(examiner: Examiner, response: Response, mended: Response, findings: list[Finding]) -> Declared:
    """The effects that the robust method finds, which allows for the suspect by itself."""
    if asked := next((each for each in findings if each.is_robust and each.outcome), None):
        return declared_by(examiner, asked, mended)
    # Its own null distribution could keep the user waiting, so the shipped threshold at the remarks' level serves.
    active = RobustBoxMeyer().decide(
        examiner.data(response), check_thresholds(examiner.design).location[examiner.rate]
    )[0]
    columns = [each for each in vote.by_size(mended) if active[each] and each not in response.table.block_contrasts]
    return Declared(
        RobustBoxMeyer.name, {each: 2 * float(mended.estimates[each]) for each in columns}, examiner.rate, LEVEL
    )
