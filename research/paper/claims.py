"""The paper's quantitative claims, each with a rule that turns the results into a verdict.

The paper's rates carry errors of up to 0.012, so its 0.04 to 0.06 is what "near 0.05" means here.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import product

from research.measured import DELTAS, METHODS, OTHERS, Measured, Value, mean, share, span
from research.paper.figures import POWER_CASES, REPRESENTATIVE
from research.paper.table2 import discrepancies, measured_table

HOLDS, ROUGHLY, FAILS = "holds", "holds roughly", "does not hold"
ONE, TWO = DISPERSIONS = ("{A}", "{A B}")
PAIRS = ("{B C}", "{A B}", "{B AB}")
TABLE_1 = (*((ONE, at) for at in ("{A}", "{B}", *PAIRS)), *((TWO, at) for at in ("{A}", "{C}", "{AB}")))


@dataclass(frozen=True)
class Claim:
    key: str
    statement: str
    rule: str
    measured: str
    exactly: bool
    roughly: bool = False
    fails_for: tuple[str, ...] = ()  # a claim about several methods is not saved by the rest of them

    @property
    def verdict(self) -> str:
        if self.fails_for:
            return f"{FAILS} for {' and '.join(self.fails_for)}"
        return HOLDS if self.exactly else ROUGHLY if self.roughly else FAILS


def all_claims(paper: Measured) -> dict[str, list[Claim]]:
    return {
        "Equal variances": list(_null(paper)),
        "Individual error rate": list(_individual(paper)),
        "Experimentwise error rate": list(_experimentwise(paper)),
        "Average power": list(_power(paper)),
        "Joint power": list(_joint(paper)),
        "Single effects": list(_effects(paper)),
    }


def _within(values: Iterable[Value], low: float, high: float) -> bool:
    return not any(value.below(low) or value.above(high) for value in values)


def _by_method(values: list[Value]) -> str:
    return ", ".join(f"{method} {value}" for method, value in zip(METHODS, values, strict=True))


def _failing(holds: Iterable[bool]) -> tuple[str, ...]:
    return tuple(method for method, each in zip(METHODS, holds, strict=True) if not each)


def _null(paper: Measured) -> Iterator[Claim]:
    errors = discrepancies(paper)
    far = {place: error for place, error in errors.items() if abs(error) > 2.5}
    named = "; ".join(
        f"{method} for {column} effects is {error:.1f} standard errors off" for (method, column), error in far.items()
    )
    yield Claim(
        "table2",
        "Table 2 gives each method's profile under the complete null.",
        "Every entry within 2.5 standard errors; roughly: all but two.",
        f"{len(errors) - len(far)} of {len(errors)} entries agree. {named}",
        not far,
        len(far) <= 2,
    )
    table = measured_table(paper)
    yield Claim(
        "null_profile",
        "LN97 has the lowest EER, and declares many effects at once more often than the others.",
        "Both differences positive, against each method.",
        f"EER {table['LN97']['eer']} against {span(table[m]['eer'] for m in OTHERS)}; "
        f"7 or more effects {table['LN97']['7+']} against at most {max(table[m]['7+'] for m in OTHERS)}",
        all(
            (table[m]["eer"] - table["LN97"]["eer"]).above() and (table["LN97"]["7+"] - table[m]["7+"]).above()
            for m in OTHERS
        ),
    )


def _individual(paper: Measured) -> Iterator[Claim]:
    small = [paper.rate("ier", *case) for case in product(METHODS, DISPERSIONS, (1, 4))]
    yield Claim(
        "small_delta",
        "While Δ is at most 5, all four methods stay near the nominal IER, LN97 included.",
        "0.04 to 0.06 at Δ = 1 and 4.",
        span(small),
        _within(small, 0.04, 0.06),
    )
    extreme = [paper.rate("ier", "LN97", dispersion, 2500) for dispersion in DISPERSIONS]
    passing = [
        next((d for d in DELTAS if paper.rate("ier", "LN97", each, d).value > 0.1), None) for each in DISPERSIONS
    ]
    yield Claim(
        "ln97_ier",
        "Larger dispersion effects take LN97's IER well past 0.1.",
        "Above 0.11 at Δ = 2500; roughly: above 0.1.",
        f"{extreme[0]} with one dispersion effect and {extreme[1]} with two. "
        f"It passes 0.1 at Δ = {passing[0]} and {passing[1]}",
        all(each.above(0.11) for each in extreme),
        all(each.above(0.1) for each in extreme),
    )
    rates = {m: [paper.rate("ier", m, *case) for case in product(DISPERSIONS, DELTAS)] for m in OTHERS}
    yield Claim(
        "others_ier",
        "The other three keep their IER whatever the dispersion.",
        "0.04 to 0.06 at every Δ; roughly: 0.025 to 0.075.",
        "; ".join(f"{method} {span(values)}" for method, values in rates.items()),
        all(_within(values, 0.04, 0.06) for values in rates.values()),
        all(_within(values, 0.025, 0.075) for values in rates.values()),
    )
    counts = (("{}",), ("{A}", "{B}"), PAIRS)
    means = {
        m: [mean(paper.rate("ier", m, ONE, d, at) for d in DELTAS for at in ats) for ats in counts] for m in METHODS
    }
    drops = [values[count] - values[count + 1] for values in means.values() for count in (0, 1)]
    yield Claim(
        "ier_and_actives",
        "The IER falls slowly as location effects are added.",
        "Each added effect lowers each method's mean over Δ, by under 0.02.",
        f"Each lowers it by {span(drops)}",
        all(drop.above() and drop.value < 0.02 for drop in drops),
    )


def _experimentwise(paper: Measured) -> Iterator[Claim]:
    one, two = (paper.rise("eer", "LN97", dispersion) for dispersion in DISPERSIONS)
    yield Claim(
        "ln97_eer",
        "LN97's EER climbs with Δ, and more with two dispersion effects than with one.",
        "From Δ = 1 to 2500, a rise above 0.1, and a larger one with two.",
        f"Up by {one} with one and {two} with two",
        one.above(0.1) and (two - one).above(),
        one.above() and (two - one).above(),
    )
    changes = [paper.rise("eer", *case) for case in product(OTHERS, DISPERSIONS)]
    yield Claim(
        "others_eer",
        "The other three methods' EER falls.",
        "Lower at Δ = 2500 than at 1, for each.",
        f"Changes of {span(changes)}",
        all(change.below() for change in changes),
    )

    def lead(location: str, delta: int) -> Value:
        return paper.rate("eer", "LN97", ONE, delta, location) - max(
            paper.rate("eer", m, ONE, delta, location) for m in OTHERS
        )

    first = {at: next((d for d in DELTAS if lead(at, d).value > 0), DELTAS[-1]) for at in PAIRS}
    yield Claim(
        "overtaking",
        "With two location effects, LN97's EER overtakes the others' at Δ = 100 in two cases and 400 in the third.",
        "Those three values; roughly: each is 100 or 400.",
        "; ".join(f"{at} at {delta}, by {lead(at, delta)}" for at, delta in first.items()),
        sorted(first.values()) == [100, 100, 400],
        set(first.values()) <= {100, 400},
    )


def _power(paper: Measured) -> Iterator[Claim]:
    gains = {case: paper.rise("ap", "LN97", *case) for case in TABLE_1}
    one, two = ([gain for (dispersion, _), gain in gains.items() if dispersion == each] for each in DISPERSIONS)
    yield Claim(
        "ln97_power",
        "LN97's power grows with Δ, and far more with two dispersion effects, wherever the location effect lies.",
        "Every case gains from Δ = 1 to 2500, and each with two gains more than any with one.",
        f"Gains of {span(one)} with one, and {span(two)} with two",
        min(one).above() and (min(two) - max(one)).above(),
    )
    others = {(m, case): paper.rise("ap", m, *case) for m in OTHERS for case in POWER_CASES}
    yield Claim(
        "others_power",
        "The other three gain little or no power.",
        "Under 0.05 in Figure 2's cases; roughly: under half of LN97's gain.",
        "; ".join(f"{m} {span(others[m, case] for case in POWER_CASES)}" for m in OTHERS),
        _within(others.values(), -1, 0.05),
        all(gain.value < gains[case].value / 2 for (_, case), gain in others.items()),
    )

    def advantage(dispersion: str) -> Value:
        cells = [(d, delta, at) for d, at in TABLE_1 if d == dispersion for delta in DELTAS[1:]]
        return mean(
            paper.rate("ap", "BM86", *cell) - max(paper.rate("ap", m, *cell) for m in ("LEN89", "BP91"))
            for cell in cells
        )

    yield Claim(
        "bm86_advantage",
        "Among those three, BM86 is slightly the most powerful, above all with two dispersion effects.",
        "Its mean lead over the better of the other two is positive, and larger with two.",
        f"It leads by {advantage(ONE)} with one and {advantage(TWO)} with two",
        advantage(ONE).above() and (advantage(TWO) - advantage(ONE)).above(),
    )
    power = {m: [paper.rate("ap", m, d, delta, at) for d, at in TABLE_1 for delta in DELTAS] for m in METHODS}
    over = {m: sum(value.above(0.5) for value in values) for m, values in power.items()}
    cells = len(power["LN97"])
    yield Claim(
        "below_epower",
        "No method's power reaches the EPower of 0.5.",
        "No cell above 0.5; roughly: under a tenth of each method's cells.",
        "; ".join(
            f"{m} reaches {max(power[m])}" + (f", above 0.5 in {over[m]} of {cells} cells" if over[m] else "")
            for m in METHODS
        ),
        not any(over.values()),
        all(seldom := [over[m] < cells / 10 for m in METHODS]),
        _failing(seldom),
    )


def _joint(paper: Measured) -> Iterator[Claim]:
    def contrast(measure: str, first: str, second: str, epower: float) -> list[Value]:
        return [
            paper.rate(measure, m, ONE, 400, first, epower) - paper.rate(measure, m, ONE, 400, second, epower)
            for m in METHODS
        ]

    rises, leads = [paper.rise("jp", m, ONE, "{B AB}") for m in METHODS], contrast("jp", "{B AB}", "{A B}", 0.5)
    yield Claim(
        "matching_signs",
        "Joint power grows with Δ when the location effects' interaction is the dispersion effect and the signs match.",
        "For each method it rises from Δ = 1 to 2500, and at 400 is above that of {A B}.",
        f"Up by {span(rises)}; ahead by {span(leads)}",
        min(rises).above() and min(leads).above(),
    )
    falls = [paper.rise("jp", m, ONE, "{-B AB}") for m in METHODS]
    yield Claim(
        "opposite_signs",
        "With opposite signs, joint power falls as Δ grows.",
        "Lower at Δ = 2500 than at 1, for each method.",
        f"Changes of {_by_method(falls)}",
        all(falling := [fall.below() for fall in falls]),
        fails_for=_failing(falling),
    )
    tied, free = contrast("jp", "{B AB}", "{-B AB}", 0.9), contrast("jp", "{A B}", "{A -B}", 0.9)
    yield Claim(
        "scatter",
        "At Δ = 400 and EPower 0.9, the signs matter much for B and AB, and not for A and B.",
        "Matching minus opposite: above 0.05 for the first pair, within 0.01 for the second.",
        f"{span(tied)} for B and AB; {span(free)} for A and B",
        min(tied).above(0.05) and _within(free, -0.01, 0.01),
    )
    marginal = contrast("ap", "{B AB}", "{-B AB}", 0.5)
    yield Claim(
        "marginal_power",
        "The correlation hardly changes the power for each effect alone.",
        "At Δ = 400, matching minus opposite is within 0.02; roughly: under half of that gap in joint power.",
        f"{span(marginal)}, against {span(joint := contrast('jp', '{B AB}', '{-B AB}', 0.5))} in joint power",
        _within(marginal, -0.02, 0.02),
        all(abs(each.value) < gap.value / 2 for each, gap in zip(marginal, joint, strict=True)),
    )

    def neither(method: str, location: str, delta: int) -> Value:
        average, both = (paper.rate(measure, method, ONE, delta, location).value for measure in ("ap", "jp"))
        return share(1 - 2 * average + both, paper.study.replicates)

    matching, opposite = ([neither(m, at, 400) - neither(m, at, 1) for m in METHODS] for at in ("{B AB}", "{-B AB}"))
    yield Claim(
        "both_missed",
        "Both effects are missed together more often when the signs match, and less often when they do not.",
        "From Δ = 1 to 400, for each method.",
        f"Matching: {_by_method(matching)}. Opposite: {_by_method(opposite)}",
        all(agreeing := [up.above() and down.below() for up, down in zip(matching, opposite, strict=True)]),
        fails_for=_failing(agreeing),
    )


def _effects(paper: Measured) -> Iterator[Claim]:
    at_a, at_c = (paper.by_effect(REPRESENTATIVE, paper.cell(TWO, 25, location)) for location in ("{A}", "{C}"))
    rest = [rate for effect, rate in at_c.items() if "D" in effect]
    triple, partners = [at_c[effect] for effect in ("A", "B", "AB")], [at_c[effect] for effect in ("AC", "BC", "ABC")]
    yield Claim(
        "tied_effects",
        "Inactive effects are declared more often if they are dispersion effects, their interaction, or the "
        "interaction of one of those with a location effect (BM86, Figure 6).",
        "With location {C}, each of the six is above every other inactive effect.",
        f"A, B, AB {span(triple)}; AC, BC, ABC {span(partners)}; the rest {span(rest)}",
        (min(triple + partners) - max(rest)).above(),
    )
    double = [at_a[effect] for effect in ("B", "AB")]
    yield Claim(
        "tied_twice",
        "With location {A}, B and AB are tied in both ways, and raised further.",
        "Both above all six of those rates.",
        f"B {double[0]}; AB {double[1]}",
        (min(double) - max(triple + partners)).above(),
    )
    before, after = (paper.by_effect("LEN89", paper.cell(ONE, delta)) for delta in (1, 49))
    changes = {effect: after[effect] - before[effect] for effect in after}
    yield Claim(
        "pan",
        "As Pan (1999) found, one dispersion effect with Δ = 49 barely moves any of LEN89's rejection rates.",
        "With no location effect, every change within 0.01; roughly: within 0.03.",
        f"A changes by {changes['A']}, and the others by {span(v for effect, v in changes.items() if effect != 'A')}",
        _within(changes.values(), -0.01, 0.01),
        _within(changes.values(), -0.03, 0.03),
    )
