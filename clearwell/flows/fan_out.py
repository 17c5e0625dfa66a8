"""Runs a step's jobs as Prefect tasks, in threads, in worker processes or on a Dask cluster."""

import os
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from itertools import islice
from typing import Any

from prefect import task
from prefect.cache_policies import NO_CACHE
from prefect.futures import PrefectFuture
from prefect.task_runners import TaskRunner, ThreadPoolTaskRunner
from threadpoolctl import threadpool_limits

from clearwell.errors import ClearwellError, PassingError
from clearwell.flows.cluster import Cluster
from clearwell.flows.processes import Processes
from clearwell.tasks.bundles import bundles_of, title_of
from clearwell.tasks.finish.actions import publish_waiting
from clearwell.tasks.jobs import Job, run_inline
from clearwell.tasks.run import Run

_MOST_DEFAULT_WORKERS = 8
# A job gives itself up at its time limit. One that is this much later has no worker left.
_GRACE = 600
# Bundles in hand for each worker, so that none stands idle while results are stored.
_AHEAD = 2
# Worker processes take seconds to start. A step moves to them once this many jobs, and seconds, seem to be left.
_JOBS_FOR_PROCESSES, _SECONDS_FOR_PROCESSES = 20, 12.0
# A step's first seconds go on loading libraries, and say little of the rest.
_SECONDS_TO_JUDGE = 3.0


class Opaque:
    """Wraps a job or its result, so that Prefect neither searches through its arrays nor holds on to them."""

    def __init__(self, content: Any) -> None:
        self.content = content

    def take(self) -> Any:
        content, self.content = self.content, None
        return content


def _is_passing(task: Any, task_run: Any, state: Any) -> bool:
    return isinstance(state.result(raise_on_failure=False), PassingError)


@task(
    task_run_name="{title}",
    cache_policy=NO_CACHE,
    persist_result=False,
    retries=2,
    retry_delay_seconds=[1, 5],
    retry_condition_fn=_is_passing,
)
def work(title: str, bundle: Opaque, elsewhere: Cluster | Processes | None = None) -> Opaque:
    """Does a bundle's jobs. A task of one job fails with it; in a larger one, the others must go on."""
    jobs = bundle.content
    if isinstance(elsewhere, Processes):
        results = elsewhere.do_here_or_elsewhere(jobs)
    else:
        results = elsewhere.do(jobs) if elsewhere else list(run_inline(jobs))
    if len(results) == 1 and isinstance(results[0], Exception):
        raise results[0]
    return Opaque(results)


@contextmanager
def fanned_out(run: Run, remote: bool) -> Iterator[None]:
    """Has the run's jobs done in threads; or if `remote`, in processes or on the cluster. Only this thread writes."""
    workers = run.settings.workers or min(os.cpu_count() or 1, _MOST_DEFAULT_WORKERS)
    with ExitStack() as stack:
        elsewhere: Cluster | Processes | None = None
        if remote and run.settings.dask_scheduler:
            elsewhere = stack.enter_context(closing(Cluster(run.settings.dask_scheduler)))
            workers = elsewhere.threads()
        runner: TaskRunner[Any] = stack.enter_context(ThreadPoolTaskRunner(max_workers=workers))
        stack.enter_context(threadpool_limits(1))
        if elsewhere:  # Closed before the threads, so that none is left waiting for it.
            stack.callback(elsewhere.close)
        elif remote and workers > 1:
            # Each step starts its own. Retraining's would hold the libraries for training all through scoring.
            elsewhere = stack.enter_context(closing(Processes()))
            run.dismiss_workers = elsewhere.close
        before, run.runner = run.runner, _Tasks(run, runner, workers, elsewhere).in_order
        try:
            yield
        finally:
            run.runner = before


@dataclass
class _Tasks:
    """Submits one step's jobs."""

    run: Run
    runner: TaskRunner[Any]
    workers: int
    elsewhere: Cluster | Processes | None

    def in_order(self, jobs: Iterable[Job], total: int) -> Iterator[Any]:
        """Yields the jobs' results in order, holding a few at a time so that memory doesn't grow with the fleet."""
        wrapped = map(Opaque, bundles_of(jobs, total, self.workers))
        pending: deque[tuple[Opaque, PrefectFuture[Opaque]]] = deque()
        started, done = time.monotonic(), 0
        processes = self.elsewhere if isinstance(self.elsewhere, Processes) else None

        def top_up() -> None:
            for bundle in islice(wrapped, _AHEAD * self.workers - len(pending)):
                pending.append((bundle, self._submit(bundle)))

        def meanwhile() -> None:
            publish_waiting(self.run.project, self.run.warehouse, self.run.settings)
            if processes and _is_long(time.monotonic() - started, done, total):
                processes.are_wanted = True

        top_up()
        while pending:
            results = self._results_of(*pending.popleft(), meanwhile)
            done += len(results)
            if processes and processes.are_wanted:
                self.run.warehouse.make_room()  # The workers need the memory more.
            top_up()
            yield from results

    def _submit(self, bundle: Opaque) -> PrefectFuture[Opaque]:
        given = {"title": title_of(bundle.content), "bundle": bundle, "elsewhere": self.elsewhere}
        return self.runner.submit(work, given)

    def _results_of(
        self, bundle: Opaque, future: PrefectFuture[Opaque], meanwhile: Callable[[], None]
    ) -> list[Any]:
        run, jobs = self.run, bundle.content
        meanwhile()
        deadline = time.monotonic() + len(jobs) * run.settings.job_timeout + _GRACE
        while not _done(future):
            if time.monotonic() > deadline:
                raise ClearwellError(
                    f"No worker finished the job '{title_of(jobs)}'. Check the Dask cluster."
                )
            meanwhile()
        bundle.take()
        try:
            results = future.result().take()
        except Exception as error:  # One bad file or site never stops the others.
            return [error] * len(jobs)
        for place, result in enumerate(results):
            # Prefect retries only a task that fails, so the job needs one of its own.
            if isinstance(result, PassingError):
                alone = Opaque([jobs[place]])
                (results[place],) = self._results_of(alone, self._submit(alone), meanwhile)
        return results


def _is_long(seconds: float, done: int, total: int) -> bool:
    """Whether what is left of a step would repay starting processes."""
    left = total - done
    return (
        seconds >= _SECONDS_TO_JUDGE
        and left >= _JOBS_FOR_PROCESSES
        and seconds / max(done, 1) * left >= _SECONDS_FOR_PROCESSES
    )


def _done(future: Any) -> bool:
    future.wait(timeout=1)
    return future.wrapped_future.done()
