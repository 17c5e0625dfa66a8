"""Runs a step's jobs as Prefect tasks, one for each file or site, in threads or on a Dask cluster."""

import os
import time
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from itertools import islice
from typing import Any

from prefect import task
from prefect.cache_policies import NO_CACHE
from prefect.futures import PrefectFuture
from prefect.task_runners import TaskRunner, ThreadPoolTaskRunner
from threadpoolctl import threadpool_limits

from clearwell.errors import ClearwellError, PassingError, UsageError
from clearwell.tasks.finish.actions import publish_waiting
from clearwell.tasks.jobs import Job
from clearwell.tasks.run import Run

_MOST_DEFAULT_WORKERS = 8
# A job gives itself up at its time limit. One that is this much later has no worker left.
_GRACE = 600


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
def work(title: str, job: Opaque) -> Opaque:
    return Opaque(job.content.work())


@contextmanager
def fanned_out(run: Run, remote: bool) -> Iterator[None]:
    """Has the run's jobs done in threads, or if `remote` on the Dask cluster. Only this thread ever writes."""
    workers = run.settings.workers or min(os.cpu_count() or 1, _MOST_DEFAULT_WORKERS)
    with ExitStack() as stack:
        if remote and run.settings.dask_scheduler:
            runner, workers = _dask(stack, run.settings.dask_scheduler)
        else:
            runner = stack.enter_context(ThreadPoolTaskRunner(max_workers=workers))
            stack.enter_context(threadpool_limits(1))
        before, run.runner = run.runner, lambda jobs: _in_order(run, runner, jobs, workers + 1)
        try:
            yield
        finally:
            run.runner = before


def _dask(stack: ExitStack, address: str) -> tuple[TaskRunner[Any], int]:
    try:
        from prefect_dask import DaskTaskRunner
    except ImportError:
        raise UsageError('`dask_scheduler` needs Clearwell\'s `dask` extra: pip install ".[dask]".') from None
    try:
        runner = stack.enter_context(DaskTaskRunner(address=address, client_kwargs={"timeout": 15}))
        runner.client.wait_for_workers(1, timeout=120)
    except OSError as error:
        raise ClearwellError(
            f"The Dask scheduler at {address} can't be reached, or has no workers. Start it, "
            "or remove `dask_scheduler`."
        ) from error
    return runner, sum(runner.client.nthreads().values())


def _in_order(run: Run, runner: TaskRunner[Any], jobs: Iterable[Job], ahead: int) -> Iterator[Any]:
    """Yields the jobs' results in order, holding a few at a time so that memory doesn't grow with the fleet."""
    wrapped = map(Opaque, jobs)
    pending: deque[tuple[Opaque, PrefectFuture[Opaque]]] = deque()

    def top_up() -> None:
        for job in islice(wrapped, ahead - len(pending)):
            pending.append((job, runner.submit(work, {"title": job.content.title, "job": job})))

    top_up()
    while pending:
        job, future = pending.popleft()
        publish_waiting(run.project, run.warehouse, run.settings)
        deadline = time.monotonic() + run.settings.job_timeout + _GRACE
        while not _done(future):
            if time.monotonic() > deadline:
                raise ClearwellError(
                    f"No worker finished the job '{job.content.title}'. Check the Dask cluster."
                )
            publish_waiting(run.project, run.warehouse, run.settings)
        try:
            result = future.result().take()
        except Exception as error:  # One bad file or site never stops the others.
            result = error
        job.take()
        top_up()
        yield result


def _done(future: Any) -> bool:
    future.wait(timeout=1)
    return future.wrapped_future.done()
