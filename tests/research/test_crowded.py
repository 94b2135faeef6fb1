"""The shortfall from the best published method, as the findings measure it."""

import pytest

import dispsim
from research.findings import crowded
from research.measured import Measured, Value


def cell(**rates):
    """Any published method that is not named has a power of 0.1 at IER 0.05."""
    every = dict.fromkeys(crowded.PUBLISHED, (0.1, 0.05)) | rates
    return {name: crowded.Rates(Value(power, 0), ier) for name, (power, ier) in every.items()}


def test_the_standard_is_published_and_keeps_its_error_rate():
    cells = [
        cell(LN97=(0.9, 0.076), BM86=(0.6, 0.075), RBMC=(0.95, 0.05), RBM=(0.5, 0.05)),
        cell(LEN89=(0.7, 0.05), RBMC=(0.75, 0.05), RBM=(0.4, 0.05)),
    ]
    assert [crowded.best_published(each) for each in cells] == ["BM86", "LEN89"]
    assert crowded.worst_shortfall("RBM", cells).value == pytest.approx(0.3)
    assert crowded.worst_shortfall("RBMC", cells).value == pytest.approx(-0.05)


def test_random_columns_are_pooled_by_count_size_and_fault(monkeypatch, tmp_path):
    monkeypatch.setattr(crowded, "DRAWS", 3)
    keys = crowded.crowded_study(16) | {"methods": ["LEN89"], "replicates": 20}
    rows = dispsim.run(keys, tmp_path / "out", workers=1).to_pylist()
    cells = crowded.pooled({16: Measured(tmp_path / "out")})
    own = [row["ap"] for row in rows if (len(row["location"].split()), row["beta"], row["faulty"]) == (6, 1.25, 10)]
    assert len(own) == 3
    assert cells[16, 6, 5, True]["LEN89"].power.value == pytest.approx(sum(own) / 3)
    assert {each.effects for each in cells if each.crowded} == {4, 6}
