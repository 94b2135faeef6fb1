from itertools import combinations

from hypothesis import given
from hypothesis import strategies as st

from dispsim.simulation.spans import Shard, best_cover, gaps, nested_pieces, shards_holding, windows


def members(spans):
    return [position for start, stop in spans for position in range(start, stop)]


def spans_within(end):
    return st.tuples(st.integers(0, end), st.integers(0, end)).map(sorted).map(tuple).filter(lambda s: s[0] < s[1])


@given(st.integers(1, 6), st.integers(1, 40), st.integers(1, 50))
def test_shards_share_every_replicate_evenly(cells, replicates, count):
    owned = [
        members(
            (cell * replicates + a, cell * replicates + b)
            for cell, (a, b) in Shard(number, count).spans(cells, replicates)
        )
        for number in range(1, count + 1)
    ]
    assert [position for each in owned for position in each] == list(range(cells * replicates))
    assert max(map(len, owned)) - min(map(len, owned)) <= 1
    for number, positions in enumerate(owned, start=1):
        for position in positions:
            assert list(shards_holding((position, position + 1), cells * replicates, count)) == [number]


@given(st.lists(spans_within(100), max_size=6), st.sampled_from([1, 8, 64]))
def test_overlapping_work_is_all_usable_and_counted_once(spans, size):
    pieces = [piece for span in spans for window in windows(span, size) for piece in nested_pieces(window, 100)]
    cover = best_cover(pieces)
    assert members(cover) == sorted(set(members(spans)))
    assert members(gaps(cover, (20, 90))) == sorted(set(range(20, 90)) - set(members(spans)))


@given(st.lists(spans_within(20), max_size=7))
def test_the_best_cover_is_the_best(pieces):
    subsets = (members(each) for size in range(len(pieces) + 1) for each in combinations(pieces, size))
    covered = members(best_cover(pieces))
    assert len(covered) == len(set(covered)) == max(len(each) for each in subsets if len(each) == len(set(each)))
