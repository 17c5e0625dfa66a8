"""The temporary Prefect server of `clearwell run`."""

import os
import threading

import httpx
import pytest

from clearwell.flows.history import History
from tests.flows.looking import history, is_gone, server_of
from tests.projects import Utility, eventful_site


def test_it_is_guarded_dies_with_a_killed_run_and_prunes_old_runs(processes, hook, tmp_path):
    utility = Utility(tmp_path, only=["turbidity"], notify=[{"name": "duty", "url": hook.url}])
    utility.drop("net/a/a.csv", eventful_site())
    home = tmp_path / ".clearwell" / "prefect"
    del processes.environment["PREFECT_HOME"]
    # Proxies that don't answer, which no request to this machine may go through.
    dead = f"127.0.0.1:{processes.free_port()}"
    processes.environment |= {"HTTP_PROXY": f"http://{dead}", "all_proxy": f"socks5://{dead}", "no_proxy": ""}
    # As a first start that was cut off leaves it.
    home.mkdir(parents=True)
    (home / "being-created").touch()
    (home / "prefect.db").write_text("half")

    sending, looked = threading.Event(), threading.Event()
    hook.refuses = lambda message: sending.set() or not looked.wait(120)
    with processes.started("clearwell", "run", tmp_path, "--as-of", "2025-01-09") as run:
        processes.wait_for(sending.is_set)
        server = server_of(run)
        (address,) = [link.laddr for link in server.net_connections() if link.status == "LISTEN"]
        assert address.ip == "127.0.0.1"
        with httpx.Client(base_url=f"http://127.0.0.1:{address.port}/api", trust_env=False) as prefect:
            assert prefect.get("/health").status_code == 200
            assert "CSRF" in prefect.post("/flows/filter", json={}).text
            for headers in ({"Origin": "http://localhost:9"}, {"Host": "other.test"}):
                assert prefect.get("/health", headers=headers).status_code == 403
        run.kill()
        looked.set()
        processes.wait_for(lambda: is_gone(server), 20)

    # The killed run is made a finished one of long ago.
    history(home, "UPDATE flow_run SET state_type = 'FAILED', end_time = '2020-01-01 00:00:00.000000'")
    old = history(home, "SELECT id FROM flow_run WHERE parent_task_run_id IS NULL")
    done = processes.run("clearwell", "run", tmp_path, "--as-of", "2025-01-09")
    assert (done.returncode, "Traceback" in done.stderr) == (0, False), done.stderr
    kept = history(home, "SELECT id FROM flow_run WHERE parent_task_run_id IS NULL")
    assert (len(old), len(kept), old == kept) == (1, 1, False)


def test_a_run_that_is_killed_while_it_starts_leaves_no_server(processes, tmp_path):
    with processes.started("clearwell", "run", Utility(tmp_path).root) as run:
        processes.wait_for(lambda: server_of(run))
        server = server_of(run)
        run.kill()
        processes.wait_for(lambda: is_gone(server), 20)


@pytest.mark.parametrize(("folder", "is_pruned"), [("project", True), ("users-own", False)])
def test_only_the_projects_own_database_is_pruned(folder, is_pruned, tmp_path, monkeypatch):
    monkeypatch.setattr(os, "environ", dict(os.environ, PREFECT_HOME=str(tmp_path)))
    from prefect.settings import PREFECT_API_DATABASE_CONNECTION_URL, temporary_settings

    url = f"sqlite+aiosqlite:///{tmp_path / folder}/prefect.db"
    with temporary_settings({PREFECT_API_DATABASE_CONNECTION_URL: url}):
        History(tmp_path / "project").prepare()
    assert ("flow_runs" in os.environ.get("PREFECT_SERVER_SERVICES_DB_VACUUM_ENABLED", "")) == is_pruned
