"""Windows won't replace or delete a file that a program has open. These tests make the same calls fail."""

import errno
import shutil
from pathlib import Path

import duckdb
import pytest

import clearwell as api
from clearwell.config.settings import ConsoleSettings
from clearwell.console.app import create_app
from tests.projects import Utility, samples

COUNT = "SELECT count(*) FROM lab_results"


@pytest.fixture
def held_open(monkeypatch):
    """The names of the files that can't be replaced or deleted, each with its error."""
    held, replace, unlink = {}, Path.replace, Path.unlink

    def unless_held(file):
        if file.name in held:
            raise OSError(held[file.name], "It is in use", str(file))
        return file

    monkeypatch.setattr(Path, "replace", lambda file, target: replace(file, unless_held(target)))
    monkeypatch.setattr(Path, "unlink", lambda file, **options: unlink(unless_held(file), **options))
    monkeypatch.setattr("clearwell.warehouse.connection._RENAME_PAUSE", 0)
    return held


@pytest.fixture
def utility(tmp_path):
    utility = Utility(tmp_path, only=["limits"])
    night(utility, 1)
    return utility


def night(utility, number):
    utility.drop(f"net/{number}.csv", samples((f"tap-{number}", -number, 40)))
    return utility.run()


def beside(utility):
    return sorted(file.name for file in utility.root.glob("warehouse.*") if file.name != "warehouse.duckdb")


def as_an_analyst_sees_it(file):
    with duckdb.connect(file, read_only=True) as connection:
        return connection.execute(COUNT).fetchall()[0][0]


@pytest.mark.parametrize(
    ("name", "error"),
    [
        ("warehouse.duckdb", errno.EACCES),
        ("warehouse.duckdb", errno.EBUSY),
        ("warehouse.duckdb.wal", errno.EACCES),
    ],
)
def test_the_run_publishes_beside_it_and_says_so(utility, held_open, name, error):
    held_open[name] = error
    run = night(utility, 2)
    assert (run.problems, "as warehouse.newer-1.duckdb" in run.notes[0]) == ([], True)
    assert utility.rows("SELECT status, notes[1] FROM runs ORDER BY started_at")[-1] == ("done", run.notes[0])
    assert [
        as_an_analyst_sees_it(utility.root / file) for file in ("warehouse.duckdb", *beside(utility))
    ] == [1, 2]


def test_every_reader_takes_the_newest(utility, held_open, clearwell):
    held_open["warehouse.duckdb"] = errno.EACCES
    night(utility, 2)
    (utility.root / "warehouse.duckdb").touch()
    here = ("--project", utility.root)
    for command in (["sql", "FROM lab_results"], ["status"], ["sites", "list"], ["alarms", "list"]):
        assert "tap-2" in clearwell(*command, *here)[1], command
    assert "warehouse.newer-1.duckdb" in clearwell("status", *here)[1]
    with api.open_warehouse(utility.root) as connection:
        assert connection.execute(COUNT).fetchall() == [(2,)]
    console = create_app(utility.project, ConsoleSettings())
    assert "tap-2" in console.test_client().get("/incidents").text
    assert as_an_analyst_sees_it(console.extensions["clearwell"].own_copy()) == 2
    utility.act("ack", utility.one("SELECT min(alarm_id) FROM alarms"))
    assert utility.one("SELECT count(*) FROM alarms WHERE state = 'acknowledged'") == 1


def test_side_copies_are_cleared_and_one_that_is_held_open_is_never_read_again(utility, held_open):
    held_open["warehouse.duckdb"] = errno.EACCES
    night(utility, 2), night(utility, 3)
    assert beside(utility) == ["warehouse.newer-2.duckdb"]
    held_open["warehouse.newer-2.duckdb"] = held_open.pop("warehouse.duckdb")
    assert "beside" not in str(night(utility, 4).notes)
    assert (utility.one(COUNT), "warehouse.newer-2.duckdb" in beside(utility)) == (4, True)
    held_open.clear()
    night(utility, 5)
    assert (utility.one(COUNT), beside(utility)) == (5, [])


def test_a_lost_live_database_is_restored_from_the_newest(utility, held_open):
    held_open["warehouse.duckdb"] = errno.EACCES
    night(utility, 2)
    for folder in (".clearwell", "inbox/net"):
        shutil.rmtree(utility.root / folder)
    held_open.clear()
    night(utility, 3)
    assert (as_an_analyst_sees_it(utility.root / "warehouse.duckdb"), beside(utility)) == (3, [])
