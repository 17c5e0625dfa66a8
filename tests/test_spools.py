"""Spools against the same work on a frame in memory."""

import numpy as np
import polars as pl
import pytest

from clearwell.support import spools
from clearwell.support.spools import any_shared, median_side, open_scratch

RANDOM = np.random.default_rng(3)
ROWS = pl.DataFrame(
    {"key": RANDOM.integers(0, 40, 200), "value": RANDOM.integers(0, 9, 200), "same": "text"}
).with_columns(none=pl.lit(None, pl.String))


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    monkeypatch.setattr(spools, "PIECE_ROWS", 16)
    monkeypatch.setattr(spools, "ALLOWANCE", 1000)
    with open_scratch(tmp_path / "scratch") as scratch:
        yield scratch


def test_rows_come_back_in_even_pieces_and_their_file_goes_with_them(scratch):
    spool = scratch.spool(ROWS.iter_slices(7))
    assert [piece.rows() for piece in spool] == [piece.rows() for piece in ROWS.iter_slices(16)]
    assert len(list(scratch.folder.iterdir())) == 1
    del spool
    assert not list(scratch.folder.iterdir()) and scratch.lend(1000)


def test_sorting_grouping_and_counting(scratch):
    spool = scratch.spool([ROWS])
    assert pl.concat(spool.sorted(pl.col("key"))).equals(ROWS.sort("key", maintain_order=True))
    groups = list(spool.grouped("key"))
    assert sum(group["key"].n_unique() for group in groups) == ROWS["key"].n_unique()
    assert sum(map(len, groups)) == len(ROWS) > 2 * max(map(len, groups))
    assert (spool.n_unique(), scratch.spool([ROWS.with_row_index()]).n_unique()) == (ROWS.n_unique(), 200)
    assert any_shared(spool, [ROWS.tail(1)]) and not any_shared(spool, [ROWS.with_columns(same=pl.lit("x"))])


@pytest.mark.parametrize("bound", [2.25, 3.75, 4.25])
def test_a_median_is_on_the_right_side_of_its_bound(bound):
    found = median_side(ROWS.with_columns(low=pl.col("value") < bound).iter_slices(16), ["key"]).sort("key")
    true = ROWS.group_by("key").agg(pl.median("value")).sort("key")
    assert (found["median"] < bound).to_list() == (true["value"] < bound).to_list()
