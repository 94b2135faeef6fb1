"""A run that may be faulty or is lost, and a drift, in words."""

import math

from dispsim.analysis.checks.contrast_fit import Declared
from dispsim.analysis.checks.drift import Drift
from dispsim.analysis.checks.faults.suspect import Suspect
from dispsim.analysis.checks.replication import Lost
from dispsim.analysis.responses import Response
from dispsim.analysis.result import Analysis, Examined
from dispsim.datafile.messages import in_rows
from dispsim.display.experiment.numbers import differences_text, p_text
from dispsim.support.errors import listed


def suspect_remark(analysis: Analysis, examined: Examined, *, is_fitted: bool = False) -> str:
    """With `is_fitted`, the remark goes with an equation rather than with the table of effects."""
    suspect, response = examined.suspect, examined.response
    assert suspect
    if suspect.p_value is None:
        evidence, others = f"probability {_probability(suspect.probability or 0)}", "the other runs"
    else:
        evidence, others = p_text(suspect.p_value), "its replicates"
    rows, place = analysis.experiment.rows, ""
    if rows[-1] - rows[0] + 1 == len(rows):
        place = f", run {suspect.row - rows[0] + 1} in the file's order,"
    sentences = [
        f"Suspect run: row {suspect.row}{place} may be faulty ({evidence}).",
        _values(response, suspect, others),
    ]
    if slip := suspect.slip:
        where = f" in {slip.column}" if len(response.columns) > 1 else ""
        sentences.append(f"That looks like a slipped {slip.kind}{where}, for {slip.meant:.12g}.")
    if suspect.twins:
        sentences.append(f"The fault could also lie in {in_rows(list(suspect.twins))}.")
    if suspect.declared:
        sentences.append(
            _declared(analysis, suspect.declared, "Without it" if suspect.declared.pure_error else "Allowing for it")
        )
    if not examined.set_aside:
        fate = "The row is still analysed as it stands"
    else:
        fate = "The row is left out of the equation" if is_fitted else "The table's differences still include that row"
    return " ".join([*sentences, f"{fate}: check the record, then correct it or add --drop {suspect.row}."])


def drift_remark(analysis: Analysis, response: Response, drift: Drift) -> str:
    return (
        f"Drift: {response.name} changes steadily with {drift.subject}, by {drift.slope:.3g} "
        f"a run and {drift.total:.3g} in all. {_declared(analysis, drift.declared, 'Allowing for it')} The runs are "
        "still analysed as they stand, so the drift can hide effects or pass for some. For an answer that allows for "
        f"it, run: {analysis.command('fit')}"
    )


def lost_remark(response: Response, lost: Lost, method: str) -> str:
    return (
        f"Lost run: for {in_rows(lost.rows)}, the other runs suggest that {response.name} would be "
        f"{_rounded(lost.suggested, response.deviation)}. The differences rest on that, and {method} allows for its "
        "uncertainty."
    )


def _declared(analysis: Analysis, declared: Declared, opening: str) -> str:
    effects = analysis.experiment.design.effects
    judge = declared.method
    if error := declared.pure_error:
        judge = f"pure error (s = {error.deviation:.4g} on {error.df} df)"
    found = listed(effects[column] for column in declared.columns) or "no effect"
    sizes = f" The differences are then: {differences_text(effects, declared.differences)}." if declared.columns else ""
    return f"{opening}, {judge} finds {found} (at {declared.rate.upper()} {declared.level:g}).{sizes}"


def _values(response: Response, suspect: Suspect, others: str) -> str:
    """What the row holds and what the others suggest, on the file's own scale."""
    undo = response.undone
    recorded, centre = response.recorded[suspect.place], float(response.values[suspect.place]) - suspect.error
    values = listed(f"{value:.12g}" for value in recorded)
    seen = f"Its {listed(response.columns)} {'is' if len(recorded) == 1 else 'are'} {values}"
    if not math.isfinite(expected := undo(centre)):
        return f"{seen}, and {others} suggest a far larger value."
    noise = abs(undo(centre + suspect.deviation) - expected)
    return f"{seen}, where {others} suggest {_rounded(expected, noise)}."


def _rounded(value: float, noise: float) -> str:
    """To the decimals that the noise allows."""
    return f"{round(value, 1 - math.floor(math.log10(3 * noise))) + 0:.12g}" if 0 < noise < math.inf else f"{value:.6g}"


def _probability(value: float) -> str:
    return f"{value:.2f}" if value < 0.995 else "over 0.99"
