import os
import re
import shutil
import socket
import sqlite3
from contextlib import closing, nullcontext
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import pytest

from clearwell.tasks.checkup.timing import check_schedule, check_zones
from clearwell.tasks.lifecycle import open_run
from clearwell.tasks.locks import only_server
from tests.projects import Utility, sensors


@pytest.fixture(scope="module")
def has_run(tmp_path_factory):
    utility = Utility(tmp_path_factory.mktemp("doctor"), only=["turbidity"], timezone="Europe/London")
    utility.drop("net/a/a.csv", sensors(0, 1))
    utility.run()
    return utility


@pytest.fixture
def utility(has_run, tmp_path, hook, monkeypatch):
    monkeypatch.setattr("clearwell.cli.doctor.point_prefect_at", lambda project: None)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=50e9))
    utility = Utility(shutil.copytree(has_run.root, tmp_path / "p"), **has_run.settings)
    del utility.settings["as_of"]
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        utility.configure(
            notify=[{"name": "duty", "url_env": "HOOK"}], schedule={"port": reserved.getsockname()[1]}
        )
        yield utility


def problems_in(printed):
    return re.findall(r"^  PROBLEM  (.*)", printed, re.MULTILINE)


def test_a_sound_project_passes_and_nothing_is_sent_or_changed(utility, clearwell, hook):
    utility.configure(heartbeat=f"http://127.0.0.1:{hook.server_port}/ping")
    before = utility.project.published.read_bytes()
    with only_server(utility.project):
        status, printed, _ = clearwell("doctor", utility.root)
    assert (status, "Problems: 0." in printed, "is running the schedule" in printed) == (0, True, True), (
        printed
    )
    assert (hook.received, hook.beats, utility.project.published.read_bytes() == before) == ([], 0, True)
    assert "secret-path" not in printed


def test_a_serve_with_an_old_schedule_or_a_stalled_watcher_is_a_problem(utility, clearwell):
    project = utility.project
    project.served_schedule.write_text(project.settings().schedule.model_dump_json())
    project.watcher_mark.touch()
    with only_server(project):
        assert problems_in(clearwell("doctor", utility.root)[1]) == []
        os.utime(project.watcher_mark, (0, project.watcher_mark.stat().st_mtime - 600))
        assert "Nothing has looked at the inbox" in problems_in(clearwell("doctor", utility.root)[1])[0]
        utility.configure(schedule={"nightly": "0 3 * * *"})
        assert "has changed since" in problems_in(clearwell("doctor", utility.root)[1])[0]


def test_it_stands_in_no_runs_way(utility, clearwell):
    with open_run(utility.project, "nightly"):
        status, printed, _ = clearwell("doctor", utility.root)
    assert (status, "was left alone" in printed) == (0, True), printed


def test_a_test_message_goes_to_those_who_are_named(utility, clearwell, hook):
    utility.configure(notify=[{"name": name, "url_env": "HOOK"} for name in ("duty", "manager")])
    assert (clearwell("doctor", utility.root, "--send-test")[0], len(hook.take())) == (0, 2)
    assert clearwell("doctor", utility.root, "--send-test", "--to", "manager")[0] == 0
    assert ["to manager" in text for text in hook.take()] == [True]
    assert clearwell("doctor", utility.root, "--to", "nobody")[0] == 2
    hook.status = 500
    status, printed, _ = clearwell("doctor", utility.root, "--to", "duty")
    assert (status, "The test to duty failed" in problems_in(printed)[0]) == (1, True)


FAULTS = {
    "Did you mean timezone": lambda u, patch: u.configure(timezon="UTC"),
    'You may mean "0 2 * * *"': lambda u, patch: u.configure(
        schedule=u.settings["schedule"] | {"nightly": "0 0 2 * * *"}
    ),
    "Free some space": lambda u, patch: patch.setattr(
        shutil, "disk_usage", lambda _: SimpleNamespace(free=1e6)
    ),
    "Make or mount it": lambda u, patch: shutil.rmtree(u.project.inbox),
    "The next run replaces it": lambda u, patch: u.project.published.write_text("damaged"),
    "move it away": lambda u, patch: (u.project.private / "live.duckdb").write_text("damaged"),
    "was cut off": lambda u, patch: (u.project.private / "unfinished-run").touch(),
    "done only in part": lambda u, patch: (u.drop("net/a/b.csv", "no table"), u.run(1735776000)),
    "HOOK is not set": lambda u, patch: patch.delenv("HOOK"),
    "not one that Apprise knows": lambda u, patch: patch.setenv("HOOK", "pigeon://loft"),
    "BEAT is not set": lambda u, patch: u.configure(heartbeat={"url_env": "BEAT"}),
}


@pytest.mark.parametrize("words", FAULTS)
def test_each_fault_is_one_problem_with_its_mend(utility, clearwell, monkeypatch, words):
    FAULTS[words](utility, monkeypatch)
    status, printed, _ = clearwell("doctor", utility.root)
    assert (status, [words in one for one in problems_in(printed)]) == (
        2 if "mean" in words else 1,
        [True],
    ), printed


def test_settings_that_never_worked_still_leave_the_other_checks(clearwell, tmp_path):
    (tmp_path / "clearwell.yaml").write_text("files: [")
    status, printed, _ = clearwell("doctor", tmp_path)
    assert (status, "no run can start" in printed, "GB is free" in printed) == (2, True, True)


def test_each_source_database_is_asked_its_query(utility, clearwell, tmp_path):
    with closing(sqlite3.connect(tmp_path / "lims.db")) as lims:
        lims.executescript("CREATE TABLE results (at, value); INSERT INTO results VALUES ('2999-01-01', 1)")
    source = {"network": "net", "url": f"sqlite:///{tmp_path / 'lims.db'}"}
    queries = {table: f"SELECT * FROM {table} WHERE at >= :since" for table in ("results", "misspelt")}
    utility.configure(databases=[source | {"name": name, "query": query} for name, query in queries.items()])
    status, printed, _ = clearwell("doctor", utility.root)
    assert (status, "results answers its query, with the columns at, value" in printed) == (1, True)
    assert ["no such table: misspelt" in one for one in problems_in(printed)] == [True]


@pytest.mark.parametrize(
    ("nightly", "served", "hours_on", "said"),
    [
        ("* * * * *", True, 0.2, []),
        ("* * * * *", True, 1, ["overdue"]),
        ("* * * * *", False, 25, []),
        ("* * * * *", False, 27, ["overdue"]),
        ("0 2 * * *", False, -5, ["clock"]),
    ],
)
def test_runs_are_overdue_by_the_schedule_if_it_is_served_and_otherwise_after_a_day(
    utility, nightly, served, hours_on, said
):
    utility.configure(schedule={"nightly": nightly})
    now = utility.one("SELECT started_at FROM runs") + timedelta(hours=hours_on)
    with only_server(utility.project) if served else nullcontext():
        found = [
            one.words
            for one in check_schedule(utility.project, utility.project.settings(), now)
            if one.level == "problem"
        ]
    assert [word for word in ("overdue", "clock") for words in found if word in words] == said


def test_the_next_runs_are_in_the_schedules_zone_and_a_monthly_one_is_doubted(utility):
    utility.configure(schedule={"nightly": "0 0 2 * *", "timezone": "Asia/Tokyo"})
    found = str(
        list(
            check_schedule(utility.project, utility.project.settings(), datetime(2099, 1, 1, 16, tzinfo=UTC))
        )
    )
    assert "Next: Mon 2099-02-02 00:00, Mon 2099-03-02 00:00" in found and "between runs" in found


def test_data_from_the_future_points_at_the_time_zone(utility):
    found = list(
        check_zones(utility.project, utility.project.settings(), datetime(2025, 1, 1, 18, tzinfo=UTC))
    )
    assert [one.level for one in found] == ["ok", "problem"] and "`timezone`" in found[1].words
