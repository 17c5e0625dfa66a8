import re
from datetime import datetime, timedelta

from tests.flows.looking import history
from tests.projects import Utility

DETECTOR_FOR = {
    "contamination": "events",
    "discolouration": "turbidity",
    "chlorine decays": "chlorine_decay",
    "sensor sticks": "sensor_health",
    "stops reporting": "sensor_health",
    "E. coli": "outburst",
    "coliform positive": "limits",
    "low residual": "limits",
    "analyser drifts": "cross_check",
    "ammonia sensor": "ammonia_fault",
}


def test_the_demo_runs_on_a_temporary_server_and_finds_what_was_put_in(processes, tmp_path):
    done = processes.run("clearwell", "demo", tmp_path)
    assert (done.returncode, "simulated" in done.stdout) == (0, True), done.stderr
    assert (tmp_path / "reports" / "index.html").exists()
    utility, found = Utility(tmp_path), dict.fromkeys(DETECTOR_FOR, False)
    alarms = utility.rows("SELECT site, detector, raised_at FROM alarms")
    for site, start, end, what in re.findall(
        r"^(.+), (\S+Z) to (\S+Z): (.+)$", (tmp_path / "SIMULATED.txt").read_text(), re.M
    ):
        (kind,) = [kind for kind in DETECTOR_FOR if kind in what]
        first, last = datetime.fromisoformat(start), datetime.fromisoformat(end) + timedelta(hours=1)
        found[kind] |= any(
            alarm[:2] == (site, DETECTOR_FOR[kind]) and first <= alarm[2] <= last for alarm in alarms
        )
    assert all(found.values()), found
    assert utility.rows("SELECT sites FROM network_incidents WHERE len(sites) > 1") == [
        (["hill-reservoir", "old-town", "harbour"],)
    ]
    assert utility.one("SELECT count(*) FROM quarantine") == 2
    assert 0 < utility.one("SELECT sum(value) FROM kpis WHERE kpi = 'aeration_hours_in_fault'") < 100
    flows = "SELECT flow.name, state_type FROM flow_run JOIN flow ON flow.id = flow_id ORDER BY start_time"
    assert history(processes.home, flows) == [
        (name, "COMPLETED") for name in ("nightly", "ingest", "retrain", "rescore")
    ]
    tasks = history(processes.home, "SELECT name, state_type FROM task_run")
    assert {state for _, state in tasks} == {"COMPLETED"}
    assert sum(name.endswith(".csv") for name, _ in tasks) == utility.one("SELECT count(*) FROM files")


def test_it_is_never_mixed_into_a_real_project(clearwell, tmp_path):
    Utility(tmp_path)
    assert clearwell("demo", tmp_path)[0] == 2
