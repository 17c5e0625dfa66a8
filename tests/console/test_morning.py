import json
import os
import re
import shutil
import subprocess
import sys
import time
from html import unescape
from subprocess import PIPE
from types import SimpleNamespace

import duckdb
import pytest

from clearwell.alerting.messages import LONGEST, SHORT, Message, digest_of, fitted
from clearwell.config.addresses import address_for_links, remember_address
from clearwell.config.settings import ConsoleSettings
from clearwell.console import health
from clearwell.console.publishing import publish_actions
from clearwell.support.durations import DAY, HOUR, to_datetime
from clearwell.tasks.finish import actions
from clearwell.tasks.finish.step import finish
from clearwell.tasks.ingest.step import ingest
from clearwell.tasks.lifecycle import open_run
from clearwell.tasks.locks import only_server
from clearwell.tasks.published import show_waiting
from clearwell.tasks.rescore.step import rescore
from clearwell.warehouse.connection import open_published
from tests.console.operators import HOSTILE, SETTINGS, Operator, words_in
from tests.projects import Utility, day, samples, sensors, watched_utility

CONTAMINATION = "Chlorine fell by a third and TOC rose"
TABLES = {
    "alarms": "SELECT * FROM alarms ORDER BY alarm_id",
    "incidents": "FROM incidents ORDER BY incident_id",
    "network_incidents": "FROM network_incidents ORDER BY network_incident_id",
    "needs_attention": "FROM needs_attention ORDER BY rowid",
    "alarm_actions": "FROM alarm_actions ORDER BY ALL",
}


def test_every_page_opens_with_text_as_text_and_nothing_that_only_a_machine_would_say(original):
    operator, to_visit, kinds = Operator(original), ["/"], set()
    while to_visit:
        address = to_visit.pop(0)
        if (
            kind := re.sub(r"I[0-9a-f]{12}|&?(start|end|run|signal|v)=[^&]*|site=[rs][^&]*", "", address)
        ) in kinds:
            continue
        kinds.add(kind)
        answer = operator.get(address)
        assert answer.status_code == 200, address
        markup = (
            answer.json.get("incidents", "") if answer.is_json else answer.text * ("html" in answer.mimetype)
        )
        answer.close()
        assert "<img src=x" not in markup and not re.search(r'(src|href)="(https?:)?//', markup), address
        if "/data/read" not in address:
            assert not re.findall(
                r"\d{4}-\d\d-\d\d|\b\d+(?:min|h|d)\b|\bNone\b|\d\.\d{5}", words_in(markup)
            ), address
        to_visit += map(
            unescape, re.findall(r'(?:href|src|data-url|data-chart)="(/(?:[^"#]|(?<=&)#)*)', markup)
        )
    assert len(kinds) > 35
    assert HOSTILE in operator.sees()


def test_the_worst_comes_first_with_a_headline_figures_and_local_times(original):
    operator = Operator(original)
    assert next(iter(operator.open_work())) == "E. coli found in a sample tap"
    page = operator.sees()
    # The upset was put in at 09:00 UTC.
    assert re.search(rf"{CONTAMINATION} . Alarm 2 sites, from works north 9 Jan 2025 04:\d\d EST", page)
    assert re.search(r"TOC ↑ 3\.\d\d? mg/L expected 2", page)


def test_actions_show_at_once_and_just_as_they_are_later_published(utility, operator):
    before = utility.project.published.read_bytes()
    travelled, tap, hostile = map(operator.reference, (CONTAMINATION, " tap", HOSTILE))
    assert "Labelled a sensor fault: 1 incident at works." in operator.act("sensor_fault", travelled)
    page = operator.act("ack", tap, hostile, note="<b>resampled</b>")
    assert "Acknowledged: 2 incidents" in page and "<b>resampled</b>" in page
    assert "Known, and still going on" in page
    # The works' faulty sensor doesn't explain what the reservoir saw.
    assert (
        [title for title in operator.open_work() if "TOC" in title or "coli" in title]
        == [title for title in operator.open_work() if "from works" in title]
        != []
    )
    operator.act("shelve", operator.reference("from works"), length=DAY)
    assert utility.project.published.read_bytes() == before

    with open_published(utility.project.published) as warehouse:
        show_waiting(
            warehouse, utility.project.settings(), [*actions.waiting_actions(utility.project).values()]
        )
        shown = {name: warehouse.frame(query).rows() for name, query in TABLES.items()}
    publish_actions(utility.project)
    assert not actions.waiting_files(utility.project)
    assert shown == {name: utility.rows(query) for name, query in TABLES.items()}
    assert utility.rows("SELECT DISTINCT site FROM alarms WHERE label = 'sensor_fault'") == [("works",)]


def test_a_label_takes_off_the_list_only_what_has_ended_and_an_acknowledgement_can_be_undone(operator):
    tap, travelled = operator.reference(" tap"), operator.reference(CONTAMINATION)
    assert "stays on the list" in operator.act("real", tap, travelled)
    assert tap in operator.open_work().values() and CONTAMINATION not in str(operator.open_work())
    operator.act("ack", tap)
    assert tap not in operator.open_work().values()
    assert "back on the list" in operator.act("reopen", tap)
    assert tap in operator.open_work().values()
    operator.act("reopen", travelled)
    assert CONTAMINATION in str(operator.open_work())


def test_an_acknowledged_alarm_stays_in_sight_when_its_site_goes_silent(tmp_path):
    utility = watched_utility(tmp_path, only=["chlorine_decay", "sensor_health"], notify=[])
    utility.drop(
        "net/a/1.csv", sensors(0, 3, Chlorine=lambda hour: 0.04 if hour > 66 else 0.8 + hour % 2 / 50)
    )
    utility.run(day(5))
    operator = Operator(utility)
    assert "Known, and still going on ■ Alarm Chlorine fell" in operator.act(
        "ack", *operator.open_work().values()
    )


def test_a_shelving_ends_on_time_with_no_run(utility, operator):
    tap = operator.reference(" tap")
    utility.act("shelve", tap.partition(":")[0], until=to_datetime(int(time.time()) + 1000))
    assert "On the shelf" in operator.sees() and tap not in operator.open_work().values()
    # The same, as if it had been published 2,000 seconds ago.
    with duckdb.connect(utility.project.published) as stored:
        for table, column in (
            ("alarms", "shelved_until"),
            ("alarm_actions", "until"),
            ("alarm_actions", "acted_at"),
        ):
            stored.execute(f"UPDATE {table} SET {column} = {column} - INTERVAL 2000 SECOND")
    assert tap in operator.open_work().values() and "off the shelf" in operator.sees()


def test_a_click_on_an_old_page_does_not_acknowledge_what_has_got_worse(utility, operator):
    tap, travelled = operator.reference(" tap"), operator.reference(CONTAMINATION)
    utility.drop("north/lab-2.csv", samples(("tap", 9.5, 900)))
    utility.run()
    assert "1 incident changed after the page was shown" in operator.act("ack", tap, travelled)
    assert " tap" in str(operator.open_work()) and CONTAMINATION not in str(operator.open_work())


def test_a_click_during_a_run_shows_at_once_and_does_not_cover_what_that_run_finds(tmp_path, hook):
    utility = watched_utility(tmp_path, only=["turbidity"])
    utility.drop("net/a/1.csv", sensors(0, 4, Turbidity=lambda hour: 2.5 if hour > 94 else 0.2))
    utility.run(day(4))
    (sent,) = hook.take()
    link = re.search(r"ALERT.* http://127.0.0.1:8420(/incidents/I\w+)$", sent, re.S)[1]
    operator = Operator(utility)
    assert "Turbidity rose over the alert limit of 2 NTU" in operator.sees(link)

    utility.drop("net/a/2.csv", sensors(4, 1, Turbidity=9))
    with open_run(utility.project, "nightly", to_datetime(day(5))) as run:
        ingest(run)
        rescore(run)
        assert "A run is under way" in operator.act("ack", *operator.open_work().values())
        assert not operator.open_work()
        finish(run)
    assert "Escalated: ALARM" in hook.take()[0]
    assert "escalated" in operator.sees() and len(operator.open_work()) == 1


def test_links_go_where_the_console_is_and_give_way_to_the_news_in_a_short_message(utility):
    def address(**given):
        return address_for_links(utility.project, ConsoleSettings(**given))

    remember_address(utility.project, ConsoleSettings(port=9000))
    assert [address(), address(url="https://water.test/cw/"), address(enabled=False)] == [
        "http://127.0.0.1:9000",
        "https://water.test/cw",
        None,
    ]
    message = Message(
        "ALARM", f"{'E. coli 40. ' * 30}\nIncident I1. https://water.test/{'x' * 60}/incidents/I1"
    )
    assert fitted(message, LONGEST)[1] == message.body and fitted(message, SHORT)[1].endswith(
        "…\nIncident I1."
    )
    digest = digest_of([message] * 20, LONGEST, "https://water.test")[0]
    assert fitted(digest, LONGEST)[1].endswith("\nhttps://water.test")


def test_an_action_that_an_earlier_release_left_waiting_is_applied(utility):
    alarm = utility.one("SELECT min(alarm_id) FROM alarms WHERE site = 'tap' AND NOT shadow")
    action = {"action_id": "1", "alarm_ids": [alarm], "action": "ack", "acted_by": "night shift", "note": ""}
    action |= {"acted_at": to_datetime(int(time.time())).isoformat(), "until": None, "label": None}
    utility.drop("actions/1-1.json", json.dumps(action), folder=".clearwell")
    assert "night shift acknowledged" in Operator(utility).sees()
    publish_actions(utility.project)
    assert utility.one(f"SELECT state FROM alarms WHERE alarm_id = '{alarm}'") == "acknowledged"


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    utility = Utility(tmp_path_factory.mktemp("sound"), only=["limits"], water="treated")
    utility.drop("net/lab.csv", samples(("tap", 0, "<1")))
    utility.run()
    return utility


@pytest.mark.parametrize("trouble", ["", "old", "cut off", "settings", "partial"])
def test_the_page_is_green_and_healthy_only_when_runs_are_recent_and_work(
    sound, trouble, tmp_path, monkeypatch
):
    utility = Utility(shutil.copytree(sound.root, tmp_path / "water"), only=["limits"], water="treated")
    if trouble == "old":
        monkeypatch.setattr(health, "time", SimpleNamespace(time=lambda: time.time() + 27 * HOUR))
    elif trouble == "cut off":
        (utility.project.private / "unfinished-run").touch()
    elif trouble == "settings":
        utility.configure(watre="treated")
    elif trouble == "partial":
        utility.drop("net/a/broken.csv", "broken")
        utility.run()
    operator = Operator(utility)
    assert operator.get("/health").status_code == (503 if trouble else 200)
    assert ("verdict good" in operator.get("/").text) == (not trouble)
    assert "The clock is stopped" in operator.sees()


def test_a_serve_that_has_stopped_looking_at_the_inbox_is_not_healthy(sound, tmp_path):
    utility = Utility(shutil.copytree(sound.root, tmp_path / "water"), only=["limits"], water="treated")
    operator, mark = Operator(utility), utility.project.watcher_mark
    mark.touch()
    with only_server(utility.project):
        assert operator.get("/health").status_code == 200
        os.utime(mark, (0, time.time() - 600))
        assert operator.get("/health").status_code == 503
        assert "Nothing has looked at the inbox for 10 minutes" in operator.sees()
    assert operator.get("/health").status_code == 200, "cron may have taken over from serve"


def test_an_analyst_who_has_the_warehouse_open_for_writing_does_not_stop_the_console(utility, operator):
    hold = "import duckdb, sys; held = duckdb.connect(sys.argv[1]); print(flush=True); input()"
    with subprocess.Popen(
        [sys.executable, "-c", hold, utility.project.published], stdin=PIPE, stdout=PIPE
    ) as analyst:
        analyst.stdout.readline()
        try:
            assert "Acknowledged: 1 incident" in operator.act("ack", operator.reference(" tap"))
        finally:
            analyst.communicate(b"\n")


def test_a_project_with_no_run_invites_an_upload_and_is_not_healthy(tmp_path):
    operator = Operator(Utility(tmp_path))
    assert operator.get("/health").status_code == 503
    for address in ("/", "/sites", "/incidents/I1", "/networks", "/data/quarantine"):
        assert "Nothing is being watched yet" in operator.sees(address)
    assert "Upload an export" in operator.sees("/data") and "No run" in operator.sees("/data/runs")


def test_a_network_shows_each_sites_state_and_an_incidents_path(original):
    operator = Operator(original)
    incident = operator.reference(CONTAMINATION).partition(":")[0]
    page = operator.get(f"/network?network=north&incident={incident}").text
    nodes = re.findall(r'aria-label="(\w+):.*?cx="(\d+)" cy="(\d+)".*?class="mark".*?>(.*?)<', page, re.S)
    (_, east, south, second), (_, west, north, first) = sorted(nodes)
    # 0.02 degrees each way, at a latitude whose cosine is 0.623.
    assert (int(east) - int(west)) / (int(south) - int(north)) == pytest.approx(0.623, abs=0.01)
    assert (first, second) == ("1", "2") and "link travelled" in page
    assert "school Watched, and well" in words_in(page) and "tap An alarm needs attention" in words_in(page)


def test_coordinates_rescore_nothing_and_a_link_outlives_its_alarm(utility, operator):
    link = f"/incidents/{operator.reference(HOSTILE).partition(':')[0]}"
    utility.project.settings_file.write_text(SETTINGS.replace("51.5,", "51.6,"))
    assert not utility.run().counts["Scoring sites"]
    utility.change("files", "withdraw", "north/lab.csv")
    assert "was withdrawn" in operator.sees(link) and "E. coli 3" in operator.sees(link)
    assert operator.get("/incidents/Inothing").status_code == 404
