"""What makes ingest quick must not change what it stores."""

import json

import numpy as np
import polars as pl
import pytest

from clearwell.quality import suites
from clearwell.tasks.ingest import checking, summaries
from tests.projects import Utility, sensors


@pytest.fixture
def utility(tmp_path):
    return Utility(tmp_path / "a", only=(), as_of="2025-03-01")


def test_a_stuck_sensor_stays_suspect_when_the_next_file_comes(utility):
    for first in (0, 3):
        utility.drop(f"n/a/{first}.csv", sensors(first, 3, Chlorine=0.5))
        utility.load()
    flags = utility.frame("SELECT flag FROM readings WHERE signal = 'Chlorine' ORDER BY time")["flag"]
    assert flags.to_list() == [1] * 48 + [3] * 5 * 48


def test_loads_that_are_stored_together_are_stored_as_if_one_by_one(tmp_path, monkeypatch):
    def stored(name):
        utility = Utility(tmp_path / name, only=(), as_of="2025-03-01")
        for site, chlorine in (("a", 0.5), ("b", -50), ("c", 0.7)):
            utility.drop(f"n/{site}/1.csv", sensors(0, 1, Chlorine=chlorine))
        utility.drop("n/a/2.csv", sensors(0.5, 1, Chlorine=0.9))
        utility.drop("n/c/2.csv", sensors(0.875, 1, Chlorine=0.9))
        utility.drop("m/c/2.csv", sensors(0, 1))
        run = utility.load()
        tables = ("files", "signals", "readings", "revisions", "quarantine", "quality_results")
        frames = [
            utility.frame(f"FROM {table}").drop("run_id", "loaded_at", strict=False) for table in tables
        ]
        return run.notes, run.problems, [sorted(map(repr, frame.rows())) for frame in frames]

    together = stored("together")
    monkeypatch.setattr(checking, "BATCH_LOADS", 1)
    assert together == stored("apart")
    assert all(together[2])


def test_every_distinct_value_is_checked_however_many_there_are(monkeypatch):
    monkeypatch.setattr(suites, "_MOST_ROWS", 4)
    distinct = {"year": [2025, 1800], "result": [1.0, None], "ph": [-20.0, 6, 7, 8, 9, 10, None, 99, 7.5]}
    checks = suites.validate({name: pl.Series(values) for name, values in distinct.items()}, "sensor")
    found = {check.column: check.unexpected.to_list() for check in checks}
    assert found == {"year": [1800], "result": [None], "ph": [-20, 99]}


@pytest.mark.parametrize("in_memory", [0, 10**6])
def test_a_large_loads_figures_are_kept_until_its_values_change(utility, monkeypatch, in_memory):
    monkeypatch.setattr(summaries, "WORTH_KEEPING", 100)
    monkeypatch.setattr(summaries, "IN_MEMORY", in_memory)
    file = utility.project.private / "summaries.json"

    def chlorine():
        (kept,) = json.loads(file.read_text()).values()
        return kept["figures"][0][6:9]

    utility.drop("n/a/day-1.csv", sensors(0, 5, Chlorine=lambda hour: 0.5 + hour / 1000))
    utility.load()
    values = utility.frame("SELECT value FROM readings WHERE signal = 'Chlorine'")["value"].to_numpy()
    assert chlorine() == list(np.quantile(values, [0.1, 0.5, 0.9], method="inverted_cdf"))
    utility.drop("n/a/day-2.csv", sensors(5, 0.5, Chlorine=lambda hour: (0.5 + hour / 1000) * 1000))
    assert any("1,000 times as much" in note for note in utility.load().notes)
    utility.configure(files=[{"match": "n/a/day-1.csv", "columns": {"Chlorine": {"unit": "ug/L"}}}])
    utility.load()
    assert chlorine()[1] == pytest.approx(np.median(values) / 1000, rel=0.01)
    file.write_text("damaged")
    utility.drop("n/a/day-3.csv", sensors(6, 0.5))
    assert not utility.load().problems and chlorine()
