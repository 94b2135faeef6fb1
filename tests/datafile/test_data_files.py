"""Files as people save them give the clean file's result, and broken ones are refused."""

import csv
import re

import numpy as np
import pytest

import dispsim
from dispsim.designs.catalogue import named_design
from tests.datafile.helpers import read, text, workbook
from tests.helpers import write

LEVELS = named_design("2^4").levels
RESPONSE = (12 + 3 * LEVELS[:, 0] + np.random.default_rng(0).normal(size=16)).round(2)
EXPECTED = RESPONSE @ named_design("2^4").contrasts / 16
HEADER = ["A", "B", "C", "D", "y"]


def runs(low="-1", high="1", response=RESPONSE):
    return [[*(high if level > 0 else low for level in run), str(y)] for run, y in zip(LEVELS, response, strict=True)]


def changed(row, column, value):
    """Rows count as in the file, whose header is row 1."""
    rows = [list(HEADER), *runs()]
    rows[row - 1][column] = value
    return rows


def minitab(blocks=lambda run: 1, centre_points=0):
    rows = [[i + 1, 16 - i, 1, blocks(LEVELS[i]), *run] for i, run in enumerate(runs())]
    rows += [[17 + i, 17 + i, 0, 1, 0, 0, 0, 0, 12.5 + i] for i in range(centre_points)]
    return [["StdOrder", "RunOrder", "CenterPt", "Blocks", *HEADER], *rows[::-1]]


CLEAN = [HEADER, *runs()]
NUMBERS = [HEADER, *([float(cell) for cell in row] for row in runs())]
SAME = {
    **{f"delimiter {d!r}": text(CLEAN, d) for d in ",;\t| "},
    **{
        f"levels {low} {high}": text([HEADER, *runs(low, high)])
        for low, high in [
            ("-", "+"),
            ("0", "1"),
            ("1", "2"),
            ("Low", "High"),
            ("no", "yes"),
            ("Average", "High"),
            ("9", "10.5"),
            ("−1", "+1"),
            ("90 °C", "150 °C"),
            ("'-", "'+"),
        ]
    },
    **{name: text([["Étude"], *CLEAN]).encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "cp1252")},
    "mixed spellings": text(changed(3, 0, "+1.0")),
    "quoted": text(CLEAN, quoting=csv.QUOTE_ALL),
    "lined up with tabs": text(CLEAN[:1], "\t") + text(runs(), "\t").replace("\t", "\t\t"),
    "padded": text(CLEAN).replace(",", " , "),
    "old Mac": text(CLEAN, lineterminator="\r"),
    "decimal commas": text([HEADER, *runs("0.5", "1.5")], ";").replace(".", ","),
    "quoted decimal commas": text([[cell.replace(".", ",") for cell in row] for row in CLEAN]),
    "sep line": "sep=;\n" + text(CLEAN, ";"),
    "title": text([["Trial 7", "", "", "", ""], ["by us", "on", "2024-05-01", "lab", "3"], [], *CLEAN]),
    "units": text([HEADER, ["(°C)", "(s)", "(m)", "(kg)", "(%)"], *runs()]),
    "bare units": text([HEADER, ["-", "-", "s", "-", "mm"], *runs()]),
    "full-width digits": text(changed(3, 0, "１")),
    "empty rows and columns": text([["", *row, "", ""] for each in CLEAN for row in (each, [""] * 5)]),
    "footer": text([*CLEAN, ["Mean", "0", "0", "0", "12"], ["Exported today"]]),
    "R": text([["", *HEADER], *([i + 1, *run] for i, run in enumerate(runs()))]),
    "R table": text([HEADER, *([i + 1, *run] for i, run in enumerate(runs()))], " "),
    "notes": text([[*HEADER, "Seen", "Lab"], *([*run, "ok" * (i == 3), "X"] for i, run in enumerate(runs()))]),
    "response first": text([row[-1:] + row[:-1] for row in CLEAN]),
    "percent": text([HEADER, *runs(response=[f"{y}%" for y in RESPONSE])]),
    "thousands": text([HEADER, *runs(response=[f"{y + 990:,.2f}" for y in RESPONSE])]),
    "Minitab": text(minitab()),
    "Minitab with centre points": text(minitab(centre_points=3)),
    "unmarked centre points": text([HEADER, *runs("10", "20"), *[["15"] * 4 + ["12"]] * 2]),
    "a centre point first": text(minitab(centre_points=1)),
    "xlsx": workbook(Notes=[["about"]], Data=[["A title"], [], *NUMBERS]),
    "xlsx with text": workbook(Data=minitab(centre_points=1)),
}


@pytest.mark.parametrize("form", SAME)
def test_forms_of_one_file(form):
    experiment = read(SAME[form])
    assert experiment.design.factors == ("A", "B", "C", "D")
    assert list(experiment.estimates) == ["y"]
    assert experiment.estimates["y"] == pytest.approx(EXPECTED, abs=1e-12)


def test_centre_points_and_blocks_are_reported(cli):
    file = write(text(minitab(lambda run: 1 + (run.prod() > 0), centre_points=2)), "data.csv")
    out = cli("analyze", file, "--method", "lenth").out
    assert "2 centre points, at rows 2, 3" in out
    assert "Groups:    Blocks\nIgnored:   StdOrder, RunOrder, CenterPt\n" in out
    rows = dispsim.analyze(file, methods="lenth").to_pylist()
    assert {row["effect"]: row["aliases"] for row in rows if row["aliases"]} == {"ABCD": "Blocks"}


def test_factors_may_have_any_name():
    assert read(text([["I", "C", "Order", "Flow rate", "y"], *runs()])).design.effects[4:7] == (
        "I:C",
        "I:Order",
        "I:Flow rate",
    )
    assert read(text([["I", "C", "T", "P", "y"], *runs()])).design.effects[4] == "IC"


def test_a_named_code_page():
    assert read(text([["Темп", *HEADER[1:]], *runs()]).encode("cp1251"), encoding="cp1251").design.factors[0] == "Темп"


def test_doubt_is_settled_by_options():
    two = text([[*HEADER, "z"], *([*run, 2 * y] for run, y in zip(runs(), RESPONSE, strict=True))])
    with pytest.raises(dispsim.InputError, match=r"\(y, z\); choose one or more with --response"):
        read(two)
    assert read(two, responses=["Z"]).estimates["z"] == pytest.approx(2 * EXPECTED)

    operator = text([[*HEADER, "Shift"], *([*run, "ab"[i < 5]] for i, run in enumerate(runs()))])
    (warning,) = read(operator).warnings
    assert re.search(r"'Shift' for a grouping.*partly confounded with A, B.*--factors", warning)
    with pytest.raises(dispsim.InputError, match=r"'Shift' has 5 runs high and 11 low.*--factors"):
        read(operator, factors=[*"ABCD", "Shift"])
    assert read(operator, factors="ABCD").block_columns == ["Shift"]

    assert read(operator.replace(",a\r", ",1\r").replace(",b\r", ",2\r"), factors="ABCD").block_columns == ["Shift"]

    grouped = text([HEADER, *runs(response=[f"{round(y * 100):,}" for y in RESPONSE])], ";")
    with pytest.raises(dispsim.InputError, match="decimal mark or a thousands separator"):
        read(grouped)
    assert read(grouped, decimal=".").estimates["y"] == pytest.approx(100 * EXPECTED)

    with pytest.raises(dispsim.InputError, match="choose one with --sheet"):
        read(book := workbook(First=minitab(), Second=NUMBERS))
    assert read(book, sheet="second").ignored == []


def test_a_heavily_rounded_response_is_still_the_response():
    assert list(read(text([HEADER, *runs(response=[5] * 9 + [6] * 4 + [7] * 3)])).estimates) == ["y"]


PB12 = [[*map(int, run[:7]), y] for run, y in zip(named_design("PB12").levels, RESPONSE, strict=False)]
REFUSED = {
    "the file is empty": "",
    "found no table": "a list\nof words",
    "found no header": text(runs()),
    "a run is missing (A = 1, B = 1, C = -1, D = -1)": text(CLEAN[:4] + CLEAN[5:]),
    "2 runs are missing": text(CLEAN[:-2]),
    "a run is missing (A = -1, B = -1, C = -1, D = -1, E = -1, F = -1, G = -1)": text([[*"ABCDEFG", "y"], *PB12[:-1]]),
    "if row 2 were (A = 1, B = 1": text([[*"ABCDEFG", "y"], [-1, *PB12[0][1:]], *PB12[1:]]),
    "and rows 2, 3 have the same settings": text(changed(3, 0, "-1")),
    "rows 6, 7: the response 'y' is missing": text([HEADER, *runs(response=[*RESPONSE[:4], "", "NaN", *RESPONSE[6:]])]),
    "row 8: the response 'y' holds 'broke'": text(changed(8, 4, "broke")),
    "row 8: the response 'y' holds '12x'": text(changed(8, 4, "12x")),
    "row 8: the response 'y' holds '<5'": text(changed(8, 4, "<5")),
    "row 8: the response 'y' holds '1e999'": text(changed(8, 4, "1e999")),
    "row 2: the response 'y' is missing": text([HEADER, *runs(response=[""] * 16)]),
    "row 9: column 'B' has a third level, '0'": text(changed(9, 1, "0")),
    "row 9: factor 'B' has no level": text(changed(9, 1, "")),
    "row 18: column 'A' has a third level, '2'": text([*CLEAN, [2, 0, 0, 0, 9], [-2, 0, 0, 0, 8]]),
    "is constant": text([HEADER, *runs(response=[3] * 16)]),
    "two columns are named 'A'": text(changed(1, 1, "A")),
    "data.csv:2: has 6 cells": text(CLEAN).replace(".", ","),
    "has 4 runs; the limit is 8 to 128": text([row[:2] + row[-1:] for row in CLEAN[:5]]),
    "limit of 10 MB": "x" * 10_000_001,
    "cannot be read as an xlsx": workbook(Data=NUMBERS)[:2000],
    "save it as xlsx or CSV": b"\xd0\xcf\x11\xe0 and so on",
}


@pytest.mark.parametrize("cause", REFUSED)
def test_refusals(cli, cause):
    ended = cli("analyze", write(REFUSED[cause], "data.csv"), code=2)
    assert ended.err.splitlines()[-1].startswith("data.csv:")
    assert cause in ended.err
    assert not ended.out
