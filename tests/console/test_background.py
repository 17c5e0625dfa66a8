"""Runs and publishing that the console starts, as real processes."""

import time
from contextlib import contextmanager

import pytest

from clearwell.tasks.finish.actions import waiting_files
from clearwell.tasks.lifecycle import open_run
from tests.projects import samples


@contextmanager
def working(operator):
    background = operator.app.extensions["clearwell"].background
    background.start()
    try:
        yield background
    finally:
        background.stop()


def wait_for(condition):
    deadline = time.monotonic() + 240
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.1)


def test_when_the_warehouse_cannot_be_written_the_page_says_so_and_keeps_the_work(
    utility, operator, monkeypatch
):
    monkeypatch.setattr("clearwell.console.background._PAUSE", 0)
    (utility.project.private / "live.duckdb").write_text("damaged")
    operator.act("ack", operator.reference(" tap"))
    with working(operator) as background:
        wait_for(lambda: background.publishing_fault)
        assert "hasn't reached the warehouse" in operator.sees() and "move it away" in operator.sees()
        assert " tap" not in str(operator.open_work()) and waiting_files(utility.project)
        operator.post("/data/run")
        wait_for(lambda: not background.run_asked_for)
    assert "The run that was started here failed" in operator.sees()
    assert operator.get("/health").status_code == 503


@pytest.mark.thorough
def test_run_now_waits_for_the_run_that_is_going_and_then_loads_what_is_new(utility, operator):
    with working(operator) as background:
        with open_run(utility.project, "ingest"):
            utility.drop("north/lab-2.csv", samples(("school", 9, 7)))
            assert "when the present one has finished" in operator.post("/data/run").text
            time.sleep(1)
        wait_for(lambda: not background.run_asked_for)
    assert "E. coli found in a sample school" in operator.open_work()
    assert operator.get("/health").status_code == 200
