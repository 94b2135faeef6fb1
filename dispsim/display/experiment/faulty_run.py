"""A run that may be faulty, in words."""

import math

from dispsim.analysis.checks.replication import Lost
from dispsim.analysis.checks.suspect import Suspect
from dispsim.analysis.responses import Response
from dispsim.analysis.result import Analysis, Examined
from dispsim.datafile.messages import in_rows
from dispsim.support.errors import listed


def suspect_remark(analysis: Analysis, examined: Examined) -> str:
    suspect, response = examined.suspect, examined.response
    assert suspect
    if suspect.p_value is None:
        evidence, others = f"probability {_probability(suspect.probability or 0)}", "the other runs"
    else:
        evidence, others = f"p = {suspect.p_value:.2g}" if suspect.p_value >= 1e-4 else "p < 0.0001", "its replicates"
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
    if declared := suspect.declared:
        effects = listed(analysis.experiment.design.effects[column] for column in declared.columns) or "no effect"
        sentences.append(f"Allowing for it, RBM finds {effects} (at {declared.rate.upper()} {declared.level:g}).")
    sentences.append(
        f"The row is still analysed as it stands: check the record, then correct it or add --drop {suspect.row}."
    )
    return " ".join(sentences)


def lost_remark(response: Response, lost: Lost) -> str:
    return (
        f"Lost run: for {in_rows(lost.rows)}, the other runs suggest that {response.name} would be "
        f"{_rounded(lost.suggested, response.deviation)}. The differences rest on that, and RBM allows for its "
        "uncertainty."
    )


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
