"""Does jobs on a Dask cluster.

A job's Prefect task stays in the run's own process, and only the job travels. So a worker needs neither a Prefect
server nor the project's folder, and talks only to Dask. Workers import this module, which must not import Prefect.
"""

import pickle
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from clearwell.errors import ClearwellError, UsageError
from clearwell.tasks.jobs import Job, portable_results

_CONNECT_WAIT, _WORKER_WAIT = 15, 120


class Cluster:
    """A connection to a Dask scheduler, which any number of threads can use at once."""

    def __init__(self, address: str) -> None:
        try:
            import dask
            from distributed import Client
        except ImportError:
            raise UsageError(
                '`dask_scheduler` needs Clearwell\'s `dask` extra: pip install ".[dask]".'
            ) from None
        # A job is large because it carries its site's data, and is sent once.
        dask.config.set({"distributed.admin.large-graph-warning-threshold": "2GB"})
        self._unusable = (
            f"The Dask scheduler at {address} can't be reached, or has no workers. Start it, or remove "
            "`dask_scheduler`."
        )
        try:
            self._client = Client(address, timeout=_CONNECT_WAIT, set_as_default=False)
        except OSError as error:
            raise ClearwellError(self._unusable) from error
        self._last_worker_seen = time.monotonic()

    def threads(self, wait: float = _WORKER_WAIT) -> int:
        """How many jobs it can do at once. Waits for its first worker."""
        try:
            if wait:
                self._client.wait_for_workers(1, timeout=wait)
            count = sum(self._client.nthreads().values())
        except OSError as error:
            raise ClearwellError(self._unusable) from error
        if not count:
            raise ClearwellError(self._unusable)
        return count

    def do(self, jobs: Sequence[Job]) -> list[Any]:
        """Each job's result, or its exception. A job that ends its workers costs no other job its result."""
        from distributed import KilledWorker

        future = self._client.submit(_do_all, pickle.dumps(list(jobs), pickle.HIGHEST_PROTOCOL), pure=False)
        try:
            while self._has_workers():
                with suppress(TimeoutError):
                    return pickle.loads(future.result(timeout=5))
            return [ClearwellError(self._unusable)] * len(jobs)
        except KilledWorker:
            if len(jobs) > 1:
                return [result for job in jobs for result in self.do([job])]
            return [
                ClearwellError(
                    f"Dask's workers died at the job '{jobs[0].title}', perhaps for lack of memory."
                )
            ]
        finally:
            future.release()

    def close(self) -> None:
        self._client.close()

    def _has_workers(self) -> bool:
        """Whether it has had any of late. A worker that has died is often replaced."""
        if self._client.nthreads():
            self._last_worker_seen = time.monotonic()
        return time.monotonic() - self._last_worker_seen < _WORKER_WAIT


def _do_all(pickled: bytes) -> bytes:
    """Runs on a worker."""
    return pickle.dumps(portable_results(pickle.loads(pickled)), pickle.HIGHEST_PROTOCOL)
