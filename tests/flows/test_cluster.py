"""A Dask worker on another host: a network namespace of its own, in which the project's folder is hidden."""

import os
import shutil
import subprocess
import sys
from contextlib import ExitStack, closing, suppress
from pathlib import Path

import psutil
import pytest

from clearwell.errors import ClearwellError
from clearwell.flows.cluster import Cluster
from clearwell.support.durations import DAY
from clearwell.tasks.jobs import Unprepared
from tests.flows.looking import history, is_gone
from tests.projects import START, Utility, assert_same_results, eventful_site

# These exist only inside the test's two namespaces, which have no other link.
SERVER, WORKER = "192.0.2.1", "192.0.2.2"
SCHEDULER = f"tcp://{SERVER}:8786"
PRIVATE = ("--no-dashboard", "--dashboard-address", "127.0.0.1:0")


class Host:
    """A network namespace and a mount namespace, which last as long as a process that waits in them."""

    def __init__(self, stack):
        words = ["unshare", "--net", "--mount", "sh", "-c", "echo ready; read line"]
        holder = stack.enter_context(subprocess.Popen(words, stdin=subprocess.PIPE, stdout=subprocess.PIPE))
        if not holder.stdout.readline():
            pytest.skip("namespaces can't be made here")
        self.pid = holder.pid
        self.inside = ["nsenter", f"--target={self.pid}", "--net", "--mount", f"--wd={Path.cwd()}"]
        self.do("ip link set lo up")

    def do(self, command, *more):
        subprocess.run([*self.inside, *command.split(), *more], check=True)


@pytest.fixture
def hosts():
    if sys.platform != "linux" or not all(map(shutil.which, ("unshare", "nsenter", "ip"))):
        pytest.skip("it needs Linux, with util-linux and iproute2")
    with ExitStack() as stack:
        server, worker = Host(stack), Host(stack)
        server.do(f"ip link add wire type veth peer name wire netns {worker.pid}")
        for host, address in ((server, SERVER), (worker, WORKER)):
            host.do(f"ip address add {address}/24 dev wire")
            host.do("ip link set wire up")
        yield server, worker


def test_a_worker_needs_neither_prefect_nor_the_project_folder(hosts, processes, tmp_path):
    (server, worker), only = hosts, ["turbidity", "chlorine_decay"]
    local = Utility(tmp_path / "local", only=only)
    remote = Utility(tmp_path / "remote", only=only, dask_scheduler=SCHEDULER)
    for utility in (local, remote):
        utility.drop("net/a/a.csv", eventful_site())
    worker.do("mount -t tmpfs -o ro none", remote.root)
    del processes.environment["PREFECT_HOME"]
    (no_prefect := tmp_path / "no-prefect").mkdir()
    (no_prefect / "prefect.py").write_text("raise ImportError('A worker has imported Prefect')")
    path = os.pathsep.join([str(no_prefect), str(Path(__file__).parents[2])])
    scheduling = ("distributed.cli.dask_scheduler", "--host", SERVER, *PRIVATE)
    working = ("distributed.cli.dask_worker", SCHEDULER, "--host", WORKER, *PRIVATE, "--no-nanny")
    with (
        processes.started(*scheduling, inside=server.inside),
        processes.started(
            *working, "--local-directory", tmp_path, inside=worker.inside, PYTHONPATH=path
        ) as dask,
        processes.started(
            "clearwell", "run", remote.root, "--as-of", "2025-01-11", inside=server.inside
        ) as run,
    ):
        local.run(START + 10 * DAY)
        started = set()

        def has_ended():
            with suppress(psutil.NoSuchProcess):
                started.update(dask.children(recursive=True), run.children(recursive=True))
            return is_gone(run)

        processes.wait_for(has_ended)
        assert run.wait() == 0, (processes.home / "log.txt").read_text()[-3000:]
        assert all(map(is_gone, started))
    assert_same_results(remote.results(), local.results())
    tasks = history(remote.root / ".clearwell" / "prefect", "SELECT name, state_type FROM task_run")
    assert (
        {state for _, state in tasks},
        any("net/a" in name and ".csv" not in name for name, _ in tasks),
    ) == (
        {"COMPLETED"},
        True,
    )


def test_jobs_fail_in_words_when_the_cluster_has_no_workers(monkeypatch):
    from distributed import LocalCluster

    monkeypatch.setattr("clearwell.flows.cluster._WORKER_WAIT", 0)
    with (
        LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0") as dask,
        closing(Cluster(dask.scheduler_address)) as cluster,
    ):
        assert ["has no workers" in str(result) for result in cluster.do([Unprepared("a", "b")])] == [True]
        with pytest.raises(ClearwellError, match="has no workers"):
            cluster.threads(wait=0.1)
