"""A response with one run lost, to which only the robust method applies."""

import numpy as np

from dispsim.analysis.findings import Examiner, Finding
from dispsim.analysis.responses import Response
from dispsim.methods.robust.lost import lost_first, lost_run_posterior, with_lost_run
from dispsim.methods.robust.methods import RobustBoxMeyer


def examine_lost_run(examiner: Examiner, response: Response, robust: RobustBoxMeyer) -> tuple[Response, Finding]:
    """The response, whose estimates now allow for what the other runs suggest of the lost one, and the verdicts."""
    design, method = examiner.design, with_lost_run(robust)
    is_lost = ~np.isin(np.arange(design.runs), response.runs)
    examiner = examiner.on(lost_first(design, int(is_lost.argmax())))
    finding = examiner.finding(method, response)
    if not response.estimates.any():
        return response, finding
    (error,) = lost_run_posterior(examiner.data(response), method.effect_prior).error
    return response.less_by_run(error * is_lost), finding
