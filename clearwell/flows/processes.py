"""Worker processes, for steps that are long enough to repay starting them. Python's threads take turns on one core.

The standard library's pool would run the user's script again in each worker, outlive a run that is killed, and
fail every job when one worker dies. A worker here reads jobs from a pipe, and ends when that is closed.
"""

import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Sequence
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any

from threadpoolctl import threadpool_limits

from clearwell.errors import ClearwellError
from clearwell.support.collector import collect_less_often
from clearwell.tasks.jobs import Job, portable_results, run_inline

# The work is shared out by site, so the libraries' own threads would only compete.
_ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "POLARS_MAX_THREADS"), "1")


class Processes:
    """Does jobs in other processes: one for each thread that asks at the same time."""

    def __init__(self) -> None:
        # Set once the step's work is found to be long enough for them.
        self.are_wanted = False
        self._own_turn = threading.Lock()
        self._idle: SimpleQueue[subprocess.Popen[bytes]] = SimpleQueue()
        self._started: list[subprocess.Popen[bytes]] = []

    def do_here_or_elsewhere(self, jobs: Sequence[Job]) -> list[Any]:
        """The run's own process counts as a worker, which saves the memory of one."""
        if not self.are_wanted:
            return list(run_inline(jobs))
        if not self._own_turn.acquire(blocking=False):
            return self.do(jobs)
        try:
            return list(run_inline(jobs))
        finally:
            self._own_turn.release()

    def do(self, jobs: Sequence[Job]) -> list[Any]:
        """Each job's result, or its exception. A job that ends its worker costs no other job its result."""
        message = pickle.dumps(jobs, pickle.HIGHEST_PROTOCOL)
        worker = self._free_worker()
        assert worker.stdin and worker.stdout
        try:
            worker.stdin.write(message)
            worker.stdin.flush()
            results = pickle.load(worker.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            _stop(worker)
            if len(jobs) > 1:
                return [result for job in jobs for result in self.do([job])]
            reason = f"the process that did the job '{jobs[0].title}' ended, perhaps for lack of memory"
            return [ClearwellError(f"{reason}. If that goes on, lower `workers`.")]
        self._idle.put(worker)
        return results

    def close(self) -> None:
        started, self._started = self._started, []
        self._idle, self.are_wanted = SimpleQueue(), False
        for worker in started:
            _stop(worker)

    def _free_worker(self) -> subprocess.Popen[bytes]:
        with suppress(Empty):
            return self._idle.get_nowait()
        environment = os.environ | _ONE_THREAD | {"PYTHONPATH": os.pathsep.join(sys.path)}
        command = [sys.executable, "-P", "-m", __name__]
        worker = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment)
        self._started.append(worker)
        return worker


def _stop(worker: subprocess.Popen[bytes]) -> None:
    worker.kill()
    worker.wait()
    for pipe in filter(None, (worker.stdin, worker.stdout)):
        with suppress(OSError):
            pipe.close()


def _work_until_closed() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the run, which then stops its workers.
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    # Whatever a library prints must stay out of the answers.
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    collect_less_often()
    with suppress(EOFError, BrokenPipeError, pickle.UnpicklingError), threadpool_limits(1):
        while True:
            results = portable_results(pickle.load(sys.stdin.buffer))
            pickle.dump(results, answers, pickle.HIGHEST_PROTOCOL)
            answers.flush()
            results.clear()
    os._exit(0)  # There is nothing to flush, and nobody to tell.


if __name__ == "__main__":
    _work_until_closed()
