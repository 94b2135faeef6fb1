"""The check for a faulty run: by the robust posterior or, where most runs are replicated, against the replicates."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from dispsim.analysis.checks.faulty_replicate import against_replicates
from dispsim.analysis.checks.inquiry import Inquiry
from dispsim.analysis.checks.suspect import Declared, Suspect, with_slip
from dispsim.analysis.findings import Examiner, Finding
from dispsim.analysis.responses import Response
from dispsim.calibration.fault_check import LEVEL, check_thresholds
from dispsim.methods.robust.methods import RobustBoxMeyer, robust_posterior
from dispsim.support import limits


def check_faulty_run(inquiry: Inquiry) -> Iterator[Suspect]:
    if inquiry.response.spread_of or inquiry.response.lost:
        return
    steadied = inquiry.steadied
    # The methods' verdicts are of the response as it stands, so they say nothing of a steadied one.
    if suspect := find_suspect(inquiry.examiner, steadied, inquiry.findings if steadied is inquiry.response else []):
        yield suspect


def find_suspect(examiner: Examiner, response: Response, findings: list[Finding]) -> Suspect | None:
    if not response.estimates.any():
        return None
    has_posterior = examiner.design.runs >= limits.MIN_RUNS
    among_replicates = with_slip(response, against_replicates(response))
    if not has_posterior or (np.median(response.table.copies) > 1 and response.replication.df > 1):
        suspect = among_replicates
    else:
        # A second test would add to the error rate, so of a few centre points or replicates only a slip is named.
        slipped = among_replicates if among_replicates and among_replicates.slip else None
        suspect = slipped or with_slip(response, _against_other_runs(examiner, response))
    if suspect and has_posterior and response.is_corner[suspect.place]:
        return replace(suspect, declared=_declared(examiner, response, suspect, findings))
    return suspect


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


def _against_other_runs(examiner: Examiner, response: Response) -> Suspect | None:
    if robust_posterior(examiner.data(response)).faulty.max() > check_thresholds(examiner.design).faulty:
        return likeliest_fault(examiner, response)
    return None


def _declared(examiner: Examiner, response: Response, suspect: Suspect, findings: list[Finding]) -> Declared:
    outcome = next((each.outcome for each in findings if each.name == RobustBoxMeyer.name), None)
    if outcome:
        active, level = outcome.active, examiner.level
    else:  # its own null distribution could keep the user waiting
        threshold = check_thresholds(examiner.design).location[examiner.rate]
        active, level = RobustBoxMeyer().decide(examiner.data(response), threshold)[0], LEVEL
    sizes, blocks = np.abs(response.less(suspect.place, suspect.error).estimates), response.table.block_contrasts
    columns = [int(column) for column in np.argsort(-sizes, kind="stable") if active[column] and column not in blocks]
    return Declared(columns, examiner.rate, level)
