import psutil
import pytest

from clearwell.config.settings import Settings
from tests.projects import Utility, eventful_site


def test_schedules_fire_lab_data_triggers_retraining_and_sigterm_stops_everything(processes, tmp_path):
    port = processes.free_port()
    utility = Utility(tmp_path, only=["turbidity", "outburst"], schedule={"port": port, "new_files": "20s"})
    utility.drop("net/a/a.csv", eventful_site())
    utility.drop("net/lab.csv", "Site,Date,E. coli (MPN/100mL)\nW,2025-01-09,40\n")
    with processes.started("clearwell", "serve", tmp_path) as serving:
        processes.wait_for((tmp_path / "warehouse.duckdb").exists)
        assert utility.rows("SELECT detector FROM alarms ORDER BY ALL") == [("outburst",), ("turbidity",)]
        processes.wait_for(lambda: utility.one("SELECT count(*) FROM runs WHERE flow = 'retrain'"))
        assert "already running" in processes.run("clearwell", "serve", tmp_path).stderr

        family = serving.children(recursive=True)
        listeners = [
            link
            for one in family
            if one.is_running()
            for link in one.net_connections()
            if link.status == "LISTEN"
        ]
        assert {link.laddr.ip for link in listeners} == {"127.0.0.1"}
        serving.terminate()
        assert serving.wait(90) == 0
    assert [one for one in family if one.is_running() and one.status() != psutil.STATUS_ZOMBIE] == []
    assert not utility.one(
        "SELECT count(*) FROM runs a JOIN runs b ON a.started_at < b.started_at AND b.started_at < a.finished_at"
    )


@pytest.mark.parametrize(
    ("after", "new_files", "seconds"),
    [(None, None, None), ("4h", None, 1800), ("10min", None, 600), ("4h", "1h", 3600)],
)
def test_a_second_recipient_brings_runs_between_the_nights(after, new_files, seconds, monkeypatch, tmp_path):
    monkeypatch.setenv("PREFECT_HOME", str(tmp_path))
    from clearwell.flows.schedules import daytime_interval

    recipient = {"name": "manager", "url_env": "HOOK", "after": after}
    assert daytime_interval(Settings(notify=[recipient], schedule={"new_files": new_files})) == seconds
