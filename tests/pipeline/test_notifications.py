import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from clearwell.evaluation.network import simulate_site
from clearwell.support.durations import DAY
from tests import projects
from tests.projects import START, Utility, hours


class Hook(BaseHTTPRequestHandler):
    def do_POST(self):
        message = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        self.server.received += [message] if self.server.status == 200 else []
        self.send_response(self.server.status)
        self.end_headers()

    def log_message(self, *arguments):
        pass


@pytest.fixture
def hook(monkeypatch):
    with HTTPServer(("127.0.0.1", 0), Hook) as server:
        server.received, server.status = [], 200
        monkeypatch.setenv("HOOK", f"json://127.0.0.1:{server.server_port}/secret-path")
        threading.Thread(target=server.serve_forever).start()
        yield server
        server.shutdown()


def utility_with(folder, only=("turbidity",), **recipient):
    return Utility(folder, only=only, notify=[{"name": "duty", "url_env": "HOOK", **recipient}])


def turbid(days, *rises):
    block = simulate_site(1, days, 900)
    for start, length, value in rises:
        block.values[hours(block, start, length), 1] = value
    return block


def titles(hook):
    return [message["title"] for message in hook.received]


def test_one_message_for_a_new_incident_and_one_when_it_escalates(hook, tmp_path):
    utility, block = utility_with(tmp_path), turbid(2, (20, 10, 3), (30, 2, 5))
    for until in (22, 26, 40, 48):
        utility.drop("net/a/a.csv", block[hours(block, 0, until)])
        utility.run(START + 2 * DAY)
    assert titles(hook) == ["ALERT at a (net)", "Escalated: ALARM at a (net)"]
    assert "over the alarm limit" in hook.received[1]["message"]


def test_a_new_event_during_a_lasting_sensor_fault_is_announced(hook, tmp_path):
    utility, block = utility_with(tmp_path, only=("turbidity", "sensor_health")), turbid(4, (80, 2, 3))
    block.values[hours(block, 10, 999), 0] = 0
    for until in (48, 96):
        utility.drop("net/a/a.csv", block[hours(block, 0, until)])
        utility.run(START + until * 3600)
    assert ["Turbidity" in message["message"] for message in hook.received] == [False, True]


def test_filters_by_network_and_severity(hook, tmp_path):
    utility = utility_with(tmp_path, networks=["north"], severity="alarm")
    for place, value in (("north/a", 5), ("north/b", 3), ("south/c", 5)):
        utility.drop(f"{place}/a.csv", turbid(1, (5, 1, value)))
    utility.run(START + DAY)
    assert titles(hook) == ["ALARM at a (north)"]


def test_what_cannot_be_delivered_is_kept_and_sent_later(hook, tmp_path):
    utility, hook.status = utility_with(tmp_path), 500
    utility.drop("net/a/a.csv", turbid(1, (5, 1, 5)))
    (problem,) = utility.run(START + DAY).problems
    assert ("kept for the next run" in problem, "secret" in problem) == (True, False)
    hook.status = 200
    assert not utility.run(START + 30 * DAY).problems
    assert titles(hook) == ["ALARM at a (net)"]


@pytest.mark.parametrize(
    ("days_later", "expected"), [(400, []), (0, ["Clearwell: 14 things need attention"])]
)
def test_old_history_sends_nothing_and_many_incidents_send_one_digest(hook, tmp_path, days_later, expected):
    utility = utility_with(tmp_path)
    utility.drop("net/a/a.csv", turbid(20, *((hour, 1, 5) for hour in range(6, 480, 12))))
    utility.run(START + (20 + days_later) * DAY)
    assert titles(hook) == expected


def test_a_failed_run_is_announced(hook, tmp_path, monkeypatch):
    utility = utility_with(tmp_path)
    monkeypatch.setattr(projects, "rescore", lambda run: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        utility.run()
    assert titles(hook) == ["Clearwell's nightly run failed"]
    assert utility.one("SELECT status FROM runs") == "failed"
