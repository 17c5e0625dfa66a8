import re

import httpx
import pytest
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

from clearwell.config.settings import Settings
from tests.flows.looking import children, history, is_gone, listening_addresses
from tests.projects import Utility, eventful_site


def check_closed_to_other_sites(port):
    own, other = {"Origin": f"http://127.0.0.1:{port}"}, {"Origin": "http://localhost:9"}
    with httpx.Client(base_url=f"http://127.0.0.1:{port}", trust_env=False, timeout=60) as prefect:
        assert prefect.get("/api/health", headers=own).headers["Access-Control-Allow-Origin"] == own["Origin"]
        assert prefect.get("/", follow_redirects=True).status_code == 200
        assert "CSRF" in prefect.post("/api/flows/filter", json={}, headers=own).text
        for headers in (other, {"Host": f"other.test:{port}"}):
            assert prefect.get("/api/csrf-token?client=a", headers=headers).status_code == 403
    with pytest.raises(InvalidStatus):
        connect(f"ws://127.0.0.1:{port}/api/events/in", origin=other["Origin"], proxy=None)


def acknowledge_in_console(port):
    with httpx.Client(base_url=f"http://127.0.0.1:{port}", trust_env=False, timeout=60) as console:
        fields = dict(
            re.findall(r'name="(csrf_token|incident)" value="(.*?)"', console.get("/incidents").text)
        )
        assert console.post("/act", data=fields | {"do": "ack"}).status_code == 303
        # What a proxy on this machine passes on from another is refused while there are no accounts.
        assert console.get("/", headers={"X-Forwarded-For": "192.0.2.7"}).status_code == 403


def test_arrivals_and_schedules_start_runs_lab_data_triggers_retraining_and_sigterm_stops_all(
    processes, tmp_path
):
    port, console_port = processes.free_port(), processes.free_port()
    utility = Utility(tmp_path, only=["turbidity", "outburst"], schedule={"port": port, "new_files": "20s"})
    utility.configure(console={"port": console_port})
    utility.drop("net/a/a.csv", eventful_site())
    utility.drop("net/lab.csv", "Site,Date,E. coli (MPN/100mL)\nW,2025-01-09,40\n")
    dead_proxy = f"http://127.0.0.1:{processes.free_port()}"
    with processes.started("clearwell", "serve", tmp_path, HTTP_PROXY=dead_proxy, no_proxy="") as serving:
        processes.wait_for(lambda: children(serving, "watching"))
        assert history(processes.home, "SELECT id FROM automation"), "The watcher's events would be lost."
        processes.wait_for((tmp_path / "warehouse.duckdb").exists)
        assert utility.rows("SELECT detector FROM alarms ORDER BY ALL") == [("outburst",), ("turbidity",)]
        check_closed_to_other_sites(port)
        processes.wait_for(lambda: processes.listening(console_port))
        acknowledge_in_console(console_port)
        processes.wait_for(lambda: utility.one("SELECT count(*) FROM alarms WHERE state = 'acknowledged'"))
        processes.wait_for(lambda: utility.one("SELECT count(*) FROM runs WHERE flow = 'retrain'"))
        # A run for new files belongs to no deployment.
        starts = """SELECT DISTINCT deployment_id IS NULL FROM flow_run JOIN flow ON flow.id = flow_id
            WHERE flow.name = 'nightly' AND state_type = 'COMPLETED'"""
        processes.wait_for(lambda: len(history(processes.home, starts)) == 2)
        assert "already running" in processes.run("clearwell", "serve", tmp_path).stderr

        family = serving.children(recursive=True)
        assert listening_addresses(family) == {"127.0.0.1"}
        serving.terminate()
        assert serving.wait(90) == 0
    assert [one for one in family if not is_gone(one)] == []
    assert not utility.one(
        "SELECT count(*) FROM runs a JOIN runs b ON a.started_at < b.started_at AND b.started_at < a.finished_at"
    )


@pytest.mark.thorough
def test_a_watcher_that_dies_is_replaced_and_all_end_when_serve_is_killed(processes, hook, tmp_path):
    utility = Utility(tmp_path, only=["turbidity"], schedule={"port": processes.free_port()})
    utility.configure(
        console={"port": processes.free_port()},
        notify=[{"name": "duty", "url": hook.url}],
        as_of="2025-01-09",
    )
    with processes.started("clearwell", "serve", tmp_path) as serving:
        processes.wait_for(lambda: children(serving, "watching"))
        children(serving, "watching")[0].kill()
        utility.drop("net/a/a.csv", eventful_site())
        processes.wait_for(lambda: "urbidity" in str(hook.received))
        family = serving.children(recursive=True)
        serving.kill()
        processes.wait_for(lambda: all(map(is_gone, family)), 60)


@pytest.mark.thorough
def test_it_does_not_say_serving_if_the_schedules_were_never_registered(processes, tmp_path):
    Utility(tmp_path, only=[], schedule={"port": processes.free_port()})
    with processes.started("clearwell", "serve", tmp_path) as serving:
        processes.wait_for(lambda: children(serving, "schedules"))
        family = serving.children()
        children(serving, "schedules")[0].kill()
        assert serving.wait(90) == 1
    said = (processes.home / "log.txt").read_text()
    assert "The schedules were not registered with Prefect" in said
    assert "Serving" not in said
    assert "Traceback" not in said
    assert all(map(is_gone, family))


@pytest.mark.thorough
def test_its_server_prunes_old_runs_and_the_watching_can_be_switched_off(processes, tmp_path):
    utility = Utility(tmp_path, only=[], console={"enabled": False})
    utility.configure(schedule={"port": processes.free_port(), "watch_inbox": False})
    home = tmp_path / ".clearwell" / "prefect"
    del processes.environment["PREFECT_HOME"]
    assert processes.run("clearwell", "run", tmp_path).returncode == 0
    history(home, "UPDATE flow_run SET end_time = '2020-01-01 00:00:00.000000'")
    with processes.started("clearwell", "serve", tmp_path) as serving:
        finished = "SELECT id FROM flow_run WHERE state_type = 'COMPLETED' UNION SELECT id FROM artifact"
        processes.wait_for(
            lambda: history(home, "SELECT id FROM deployment") and not history(home, finished), 90
        )
        assert not children(serving, "watching")


@pytest.mark.parametrize(
    ("after", "new_files", "seconds"),
    [(None, None, None), ("4h", None, 1800), ("10min", None, 600), ("4h", "1h", 3600)],
)
def test_a_second_recipient_brings_runs_between_the_nights(after, new_files, seconds, monkeypatch, tmp_path):
    monkeypatch.setenv("PREFECT_HOME", str(tmp_path))
    from clearwell.flows.schedules import daytime_interval

    recipient = {"name": "manager", "url_env": "HOOK", "after": after}
    assert daytime_interval(Settings(notify=[recipient], schedule={"new_files": new_files})) == seconds
