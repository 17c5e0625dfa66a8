import os
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import psutil

from clearwell.flows.processes import Processes
from clearwell.tasks.bundles import bundles_of, title_of
from tests.flows.jobs import Chore


def test_a_job_that_fails_or_kills_its_worker_costs_no_other_its_result():
    with closing(Processes()) as processes:
        first, failed, died, last = processes.do([Chore(title) for title in ("a", "fails", "dies", "b")])
        assert (first[0], last[0]) == ("a", "b") and os.getpid() not in (first[1], last[1])
        assert str(failed) == "NeedsTwoArguments: this and that"
        assert "'dies' ended, perhaps for lack of memory" in str(died)
        assert processes.do([Chore("c")]) == [("c", last[1])]
    assert not psutil.pid_exists(last[1])


def test_a_worker_ends_with_a_killed_run_and_never_runs_the_users_script(tmp_path):
    (tmp_path / "script.py").write_text(
        "import sys\n"
        "from clearwell.flows.processes import Processes\n"
        "from tests.flows.jobs import Chore\n"
        "print('started', flush=True)\n"
        "processes = Processes()\n"
        "print(processes.do([Chore('a')])[0][1], flush=True)\n"
        "sys.stdin.read()\n"
    )
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parents[2])}
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(
        [sys.executable, tmp_path / "script.py"], env=environment, text=True, **pipes
    ) as run:
        assert run.stdout.readline() == "started\n"
        assert psutil.Process(int(run.stdout.readline())).ppid() == run.pid
        run.kill()
        # The worker shares the run's standard error, so that ends only when the worker has.
        assert "started" not in run.communicate(timeout=60)[1]


def test_bundles_keep_every_job_in_order_and_large_or_unknown_ones_alone():
    sizes = [*[100] * 400, 600_000, None, 100, 200_000, 200_000, *[0] * 95]
    jobs = [Chore(str(number), size) for number, size in enumerate(sizes)]
    bundles = list(bundles_of(iter(jobs), len(jobs), workers=2))
    assert [job for bundle in bundles for job in bundle] == jobs
    assert [title_of(bundle) for bundle in bundles[15:20]] == [
        "375 and 24 more",
        "400",
        "401",
        "402 and 1 more",
        "404 and 24 more",
    ]
    assert [len(bundle) for bundle in bundles_of(jobs[:20], 20, workers=2)] == [1] * 20
