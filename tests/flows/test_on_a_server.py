import shutil
from collections import Counter
from pathlib import Path

import httpx
import pytest
import yaml

from clearwell.support.durations import DAY
from tests.projects import START, Utility, assert_same_results, eventful_site
from tests.shared_data import BRISTOL_SETTINGS, real


def ask(server, what, **body):
    return (
        httpx.post(f"{server.url}/{what}", json=body, trust_env=False, timeout=60).raise_for_status().json()
    )


def test_a_run_has_a_task_for_each_file_and_an_artifact_and_retries_only_passing_faults(server, tmp_path):
    closed = f"postgresql+psycopg://me@127.0.0.1:{server.free_port()}/none"
    utility = Utility(
        tmp_path, databases=[{"name": "down", "network": "n", "url": closed, "query": "SELECT :since"}]
    )
    utility.drop("net/a/good.csv", eventful_site())
    utility.drop("net/b/broken.csv", "no table here")
    done = server.run("clearwell", "run", tmp_path, "--as-of", "2025-01-11")
    assert (done.returncode, "Traceback" in done.stderr) == (1, False), done.stderr
    assert ("broken.csv" in done.stderr, "Files: 1 loaded, 2 refused" in done.stdout) == (True, True)
    assert utility.one("SELECT count(*) FROM alarms") > 0
    assert (
        "broken.csv"
        in ask(server, "artifacts/filter", artifacts={"key": {"any_": ["clearwell-nightly"]}})[0]["data"]
    )
    assert {flow["name"] for flow in ask(server, "flows/filter")} == {
        "nightly",
        "ingest",
        "retrain",
        "rescore",
    }

    def tries():
        return Counter(
            {task["name"].split("/")[-1]: task["run_count"] for task in ask(server, "task_runs/filter")}
        )

    server.wait_for(
        lambda: [tries()[name] for name in ("good.csv", "broken.csv", "query down")] == [1, 1, 3], 60
    )


def test_processes_give_a_local_runs_results_and_a_bundled_job_is_still_retried(server, tmp_path):
    local, shared = Utility(tmp_path / "local"), Utility(tmp_path / "shared", workers=2)
    for number in range(6):
        for utility in (local, shared):
            utility.drop(f"net/site-{number}/a.csv", eventful_site(number))
    local.run(START + 10 * DAY)
    done = server.run("tests.flows.large_project", shared.root, cwd=Path(__file__).parents[2])
    assert done.returncode == 0, done.stderr
    assert "Elsewhere: retrain" in done.stdout and "Elsewhere: score" in done.stdout
    assert_same_results(shared.results(), local.results())
    assert done.stdout.splitlines()[-1].split() == [str(number) for number in range(48)]


@pytest.mark.thorough
def test_a_flow_that_is_partly_done_logs_why_and_no_traceback(server, tmp_path):
    Utility(tmp_path / "p", only=[]).drop("net/b/broken.csv", "no table here")
    (tmp_path / "script.py").write_text(
        "from clearwell.flows.pipeline import ingest\ningest('p', return_state=True)\n"
    )
    logged = server.run("script", cwd=tmp_path).stderr
    assert ("broken.csv" in logged, "Traceback" in logged) == (True, False), logged


def test_a_server_that_cannot_be_reached(server, tmp_path):
    utility = Utility(tmp_path)
    done = server.run(
        "clearwell", "run", tmp_path, PREFECT_API_URL=f"http://127.0.0.1:{server.free_port()}/api"
    )
    assert (done.returncode, "can't be reached" in done.stderr, "Traceback" in done.stderr) == (
        1,
        True,
        False,
    )
    assert utility.one("SELECT status FROM runs") == "failed"


@pytest.mark.thorough
def test_prefect_yaml_deploys_to_a_work_pool_and_a_scheduled_run_fires(server, tmp_path):
    utility = Utility(tmp_path / "p", only=["turbidity"])
    utility.drop("net/a/a.csv", eventful_site())
    deployments = yaml.safe_load((Path(__file__).parents[2] / "prefect.yaml").read_text())
    deployments["deployments"][0]["schedules"][0]["cron"] = "* * * * *"
    (tmp_path / "prefect.yaml").write_text(yaml.safe_dump(deployments))
    with server.started(
        "prefect",
        "worker",
        "start",
        "--pool",
        "clearwell",
        "--type",
        "process",
        "--install-policy",
        "never",
        "--limit",
        1,
    ):
        server.wait_for(lambda: ask(server, "work_pools/filter"))
        done = server.run(
            "prefect", "--no-prompt", "deploy", "--all", cwd=tmp_path, CLEARWELL_PROJECT=str(utility.root)
        )
        assert len(ask(server, "deployments/filter")) == 4, done.stdout + done.stderr
        server.wait_for((utility.root / "warehouse.duckdb").exists)
    assert utility.rows("SELECT detector, severity FROM alarms") == [("turbidity", "alarm")]


def test_dask_gives_a_local_runs_results_even_when_a_worker_is_killed(server, tmp_path):
    address = f"tcp://127.0.0.1:{(port := server.free_port())}"
    local, remote = Utility(tmp_path / "local"), Utility(tmp_path / "remote", dask_scheduler=address)
    for number in range(4):
        for utility in (local, remote):
            utility.drop(f"net/site-{number}/a.csv", eventful_site(number))
    local.run(START + 10 * DAY)
    private = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    worker = (
        "distributed.cli.dask_worker",
        address,
        *private,
        "--nthreads",
        1,
        "--no-nanny",
        "--local-directory",
        tmp_path,
    )
    with (
        server.started("distributed.cli.dask_scheduler", *private, "--port", port),
        server.started(*worker, "--name", "doomed") as doomed,
        server.started(*worker),
        server.started("clearwell", "run", remote.root, "--as-of", "2025-01-11") as run,
    ):
        from distributed import Client

        server.wait_for(lambda: server.listening(port))
        with Client(address) as client:

            def busy():
                return client.run_on_scheduler(
                    lambda dask_scheduler: [w.name for w in dask_scheduler.workers.values() if w.processing]
                )

            server.wait_for(lambda: "doomed" in busy())
        doomed.kill()
        assert run.wait(300) == 0, (server.home / "log.txt").read_text()[-3000:]
    assert_same_results(remote.results(), local.results())


@pytest.mark.thorough
def test_three_real_networks(server, tmp_path):
    shutil.copy(BRISTOL_SETTINGS, tmp_path / "clearwell.yaml")
    for source, network in (("bristol", "bristol"), ("wells", "canterbury")):
        (tmp_path / "inbox" / network).mkdir(parents=True)
        for file in real(source).glob("*-wq.csv" if source == "bristol" else "*.csv"):
            shutil.copy2(file, tmp_path / "inbox" / network)
    (tmp_path / "inbox" / "epa" / "B").mkdir(parents=True)
    shutil.copy2(real("canary/Tutorial_Station_B.csv"), tmp_path / "inbox" / "epa" / "B")
    done = server.run("clearwell", "run", tmp_path)
    assert done.returncode == 0, done.stderr
    assert "too few positives to train on" in server.run("clearwell", "status", tmp_path).stdout
    utility = Utility(tmp_path)
    counts = utility.rows("SELECT value_count - empty FROM files WHERE network = 'bristol' ORDER BY path")
    assert counts == [(55_530,), (57_230,), (60_345,), (58_480,), (27_550,)]
    assert utility.one("SELECT count(*) FROM readings WHERE signal = 'B_CL2_VAL' AND value = 0") == 2055
    for table in ("alarms", "kpis"):
        assert utility.one(f"SELECT count(DISTINCT network) FROM {table}") == 3
