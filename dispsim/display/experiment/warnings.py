"""The remarks of an analysis that are warnings, and so survive `--quiet`."""

from dispsim.analysis.checks.drift import Drift
from dispsim.analysis.checks.faults.stray_value import StrayValue
from dispsim.analysis.checks.faults.wild_repeat import WildRepeat
from dispsim.analysis.checks.groups import Strata, UnadjustedBlocks
from dispsim.analysis.checks.replication import Lost, UnequalReplicates
from dispsim.analysis.choice import Untestable
from dispsim.analysis.preparation import Constant, ZeroVariance
from dispsim.analysis.pure_error import PURE
from dispsim.analysis.remark import Remark
from dispsim.analysis.result import Analysis, Examined
from dispsim.datafile.messages import in_rows
from dispsim.display.experiment.disturbances import drift_remark
from dispsim.display.experiment.numbers import differences_text, p_text
from dispsim.support.errors import listed


def analysis_warnings(analysis: Analysis) -> list[str]:
    """Each warning once, with the file's name. Those of reading the file are not among them."""
    texts = [_of_analysis(analysis, each) for each in analysis.remarks]
    for examined in analysis.examined.values():
        if not examined.response.spread_of:
            texts += [_of_response(analysis, examined, each) for each in examined.remarks]
    return [f"{analysis.experiment.path}: {text}" for text in dict.fromkeys(texts) if text]


def table_warning(remark: Remark) -> str | None:
    """The words for a remark that any table of runs can draw. None for any other kind."""
    match remark:
        case StrayValue(row=row):
            return (
                f"row {row} may be faulty: its {remark.response} lies far from that of every other run, and one such "
                f"value can hide effects or invent them. Check the record, then correct it or add --drop {row}"
            )
        case WildRepeat():
            return _wild_repeat(remark)
    return None


def _of_analysis(analysis: Analysis, remark: Remark) -> str | None:
    effects = analysis.experiment.design.effects
    match remark:
        case Constant():
            return f"{remark.subject} is the same in every run, so it shows no effect"
        case ZeroVariance():
            return (
                f"{remark.subject} is not analysed: the measurements of a run are equal in {in_rows(remark.rows)}, "
                "and a variance of zero has no logarithm"
            )
        case Untestable(columns=columns):
            which = listed(effects[column] for column in columns) if len(columns) < len(effects) else "any column"
            return f"--location leaves {remark.subject} no degrees of freedom to test {which}; name fewer effects"
    return None


def _of_response(analysis: Analysis, examined: Examined, remark: Remark) -> str | None:
    match remark:
        case Lost():
            cause = (
                "--drop names" if remark.is_dropped else f"there is no value of {listed(examined.response.columns)} in"
            )
            return (
                f"{cause} {in_rows(remark.rows)}, so that run is analysed as lost, by {examined.findings[0].name} "
                "alone: the other methods, and the tests for unequal variances and a faulty run, need every run"
            )
        case UnequalReplicates():
            return (
                f"the runs have from {remark.least} to {remark.most} replicates, so their means differ in precision: "
                f"only {PURE.name} is exact, and the other methods' error rates are approximate"
            )
        case UnadjustedBlocks():
            return _unadjusted_blocks(analysis, examined, remark)
        case Drift():
            return drift_remark(analysis, examined.response, remark)
        case Strata(unjudged=[_, *_]):
            return _unjudged(analysis, examined, remark)
    return table_warning(remark)


def _wild_repeat(remark: WildRepeat) -> str:
    others = " and ".join(f"{column} is {value:.12g}" for column, value in remark.others.items())
    slip = f" That looks like a slipped {remark.slip.kind}, for {remark.slip.meant:.12g}." if remark.slip else ""
    either = " The fault could lie in either." if len(remark.others) == 1 and not remark.slip else ""
    return (
        f"row {remark.row}: {remark.column} is {remark.value:.12g}, far from its repeats, where {others} "
        f"({p_text(remark.p_value)}).{slip}{either} It moves that run's mean and variance, which are analysed as they "
        f"stand: check the record, then correct it or add --drop {remark.row}"
    )


def _unjudged(analysis: Analysis, examined: Examined, strata: Strata) -> str:
    names = listed((analysis.experiment.design.effects[column] for column in strata.unjudged), 6)
    response = examined.response
    if response.within[strata.unjudged].any():
        cause = "too few contrasts share their noise"
    elif not response.between[strata.unjudged].all():
        cause = "the whole plots are partly confounded with them"
    else:
        cause = f"the {strata.plots} whole plots show too little of their own noise to these methods"
    return (
        f"{names} cannot be judged for {response.name}: {cause}. That does not show that there is no effect. For "
        f"sizes with bounds, run: {analysis.command('fit')}"
    )


def _unadjusted_blocks(analysis: Analysis, examined: Examined, remark: UnadjustedBlocks) -> str:
    effects, names = analysis.experiment.design.effects, remark.subject
    sentences = [
        f"{names} is partly confounded with {listed((effects[column] for column in remark.columns), 4)}, and nothing "
        "was adjusted for it in testing the effects, so a shift between its blocks can pass for effects or hide them."
    ]
    if remark.differences:
        fitted = differences_text(effects, remark.differences)
        sentences.append(f"With {names} fitted, the differences in {examined.response.name} are: {fitted}.")
    return " ".join([*sentences, f"To allow for the blocks, run: {analysis.command('fit')}"])
