import shutil
from pathlib import Path

import dispsim
from dispsim.report.style import journal_style
from research.measured import Measured
from research.paper import table2
from research.paper.__main__ import claims_text, reproduction_page
from research.paper.claims import HOLDS, ROUGHLY, all_claims
from research.paper.figures import paper_figures
from tests.helpers import CONFIGS, ROOT, z_limit
from tests.report.test_report import assert_tidy

# The ones whose margins are wide enough to show at 6,000 replicates.
MAIN_CLAIMS = {
    **dict.fromkeys(("null_profile", "ln97_ier", "ln97_eer", "others_eer", "ln97_power", "matching_signs"), HOLDS),
    **dict.fromkeys(("bm86_advantage", "tied_effects"), HOLDS),
    "others_ier": ROUGHLY,
    **dict.fromkeys(("below_epower", "opposite_signs"), "does not hold for LN97"),
}


def test_the_main_claims_and_the_figures_from_a_fresh_small_run():
    dispsim.run(CONFIGS / "paper.yaml", "out", replicates=6000)
    paper = Measured(Path("out"))
    verdicts = {claim.key: claim.verdict for group in all_claims(paper).values() for claim in group}
    assert {key: verdicts[key] for key in MAIN_CLAIMS} == MAIN_CLAIMS
    assert verdicts["overtaking"] in (HOLDS, ROUGHLY)
    with journal_style():
        figures = [figure for _, figure in paper_figures(paper)]
        assert [len(figure.axes) for figure in figures] == [4, 4, 2, 2, 2, 1]
        for figure in figures:
            assert_tidy(figure)


def test_table_2_agrees_but_for_two_misprints():
    """The paper's shares for 3 effects under LEN89 and LN97 do not fit its own rows."""
    dispsim.run(CONFIGS / "table2.yaml", "out", replicates=100_000)
    errors = table2.discrepancies(Measured(Path("out")))
    assert errors.pop(("LEN89", "3")) > 2.5
    assert errors.pop(("LN97", "3")) > 2.5
    assert max(map(abs, errors.values())) < z_limit(len(errors))


def test_the_published_page_is_what_the_published_results_give():
    shutil.copytree(ROOT / "results" / "paper", "paper", ignore=shutil.ignore_patterns("checkpoints"))
    paper = Measured(Path("paper"))
    assert reproduction_page(paper) == (ROOT / "docs" / "reproduction.md").read_text()
    assert claims_text(paper) == Path("paper/claims.csv").read_text()
    # The page's remarks on these are prose, so they must be revisited if these change.
    differing = {claim.key for group in all_claims(paper).values() for claim in group if claim.verdict != HOLDS}
    assert differing == {
        "table2",
        "others_ier",
        "others_power",
        "below_epower",
        "opposite_signs",
        "both_missed",
        "marginal_power",
        "pan",
    }
