"""Loads that are too large for memory, here by making a piece tiny, are stored as if they had fitted."""

import json

import pytest

from clearwell.quality.analysts import running
from clearwell.support import spools
from clearwell.tasks.ingest import windows
from clearwell.warehouse import comparing, measurements
from tests.pipeline.deliveries import stored_from
from tests.projects import Utility, further, sensors


def make_pieces_tiny(monkeypatch, rows=16):
    monkeypatch.setattr(spools, "PIECE_ROWS", rows)
    monkeypatch.setattr(spools, "ALLOWANCE", 0)
    monkeypatch.setattr(comparing, "_JOINED_AT_ONCE", 4 * rows)


@pytest.fixture
def utility(tmp_path, monkeypatch):
    make_pieces_tiny(monkeypatch)
    return Utility(tmp_path, only=(), as_of="2025-03-01")


@pytest.mark.parametrize("seed", [2, *further(0, 1, *range(3, 10))])
def test_deliveries_give_the_same_in_pieces(tmp_path, monkeypatch, seed):
    whole = stored_from(seed, tmp_path / "whole")
    make_pieces_tiny(monkeypatch)
    assert stored_from(seed, tmp_path / "pieces") == whole
    assert whole[-1]["internal.measurements"]


def test_a_fault_in_the_last_window_leaves_nothing_stored(utility, monkeypatch):
    add, sizes = measurements.add, []

    def failing_at_the_end(warehouse, rows):
        add(warehouse, rows)
        sizes.append(len(rows))
        assert sum(sizes) < 3 * 48

    utility.drop("n/a/1.csv", sensors(0, 1))
    monkeypatch.setattr(measurements, "add", failing_at_the_end)
    assert "can't be stored" in utility.load().problems[0] and len(sizes) > 1
    assert utility.rows("SELECT (SELECT count(*) FROM readings), (SELECT count(*) FROM signals)") == [(0, 0)]
    assert not (utility.project.private / "staging").exists()


def test_a_stuck_clock_is_refused_when_its_values_would_not_fit(utility, monkeypatch):
    monkeypatch.setattr(windows, "MOST_AT_ONCE", 10)
    utility.drop("n/a/1.csv", "Time,pH\n" + "2025-01-01 10:00,7\n" * 200)
    assert "values of one signal for the same second" in utility.load().problems[0]


def test_an_expectation_that_needs_too_many_values_at_once_says_so_and_keeps_nothing_out(
    utility, monkeypatch
):
    monkeypatch.setattr(running, "MOST_TOGETHER", 40)
    rules = [
        {"type": "expect_column_mean_to_be_between", "kwargs": {"column": "chlorine", "min_value": 0}},
        {"type": "expect_column_values_to_be_between", "kwargs": {"column": "chlorine", "max_value": 0.5}},
    ]
    utility.drop("s.json", json.dumps({"expectations": rules}), "expectations")
    utility.drop("n/a/1.csv", sensors(0, 1))
    run = utility.load()
    assert "expectation 1, could not be run" in run.problems[0] and "Split the file" in run.problems[0]
    assert any("48 of 48 failed, the first on line 2" in note for note in run.notes)
    assert utility.one("SELECT count(*) FROM readings") == 3 * 48
