"""Jobs: the work on one file or site, which can be done in any thread or process."""

import errno
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, Protocol

import duckdb

from clearwell.errors import ClearwellError, UsageError
from clearwell.support.deadlines import Overdue, within
from clearwell.support.durations import format_duration


class Job(Protocol):
    """Work on one file or site. It never touches the warehouse, so it can run in any thread or process."""

    @property
    def title(self) -> str: ...

    def work(self) -> Any: ...


# Does the jobs, and yields each one's result, or its exception, in their order. It is told how many there are.
Runner = Callable[[Iterable[Job], int], Iterator[Any]]


def readings_in(job: Job) -> int | None:
    """How many readings a job holds, if it says."""
    return getattr(job, "readings", None)


@dataclass(frozen=True)
class Limited:
    """A job that is given up after so many seconds."""

    job: Job
    seconds: int

    @property
    def title(self) -> str:
        return self.job.title

    @property
    def readings(self) -> int | None:
        return readings_in(self.job)

    def work(self) -> Any:
        try:
            return within(self.seconds, self.job.work)
        except Overdue:
            raise ClearwellError(
                f"the job '{self.title}' was given up after its time limit of {format_duration(self.seconds)}. "
                "If it needs longer, raise `job_timeout`."
            ) from None


@dataclass(frozen=True)
class Unprepared:
    """Stands in for a job whose data couldn't be fetched, and fails as that job would."""

    title: str
    reason: str

    def work(self) -> Any:
        raise ClearwellError(self.reason)


def is_disk_full(error: BaseException) -> bool:
    return getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG) or any(
        words in str(error) for words in ("No space left", "File too large", "quota exceeded")
    )


def stops_the_run(error: Exception) -> bool:
    """Whether a fault is the whole run's, so that going on with the other sites is no use."""
    return isinstance(error, UsageError | duckdb.FatalException) or is_disk_full(error)


def run_inline(jobs: Iterable[Job], total: int = 0) -> Iterator[Any]:
    for job in jobs:
        try:
            yield job.work()
        except Exception as error:  # One bad file or site never stops the others.
            yield error


def reason_of(error: BaseException) -> str:
    text = str(error) if isinstance(error, ClearwellError) else f"{type(error).__name__}: {error}"
    return text.strip()


def guarded(work: Callable[[], Any]) -> Any:
    """Returns the work's result, or why it failed. One detector's fault must not cost a site the others."""
    try:
        return work()
    except Exception as error:
        return reason_of(error)


def portable_results(jobs: Iterable[Job]) -> list[Any]:
    """Does the jobs. An exception is given as its words, since not every one can be rebuilt in another process."""
    return [ClearwellError(reason_of(one)) if isinstance(one, Exception) else one for one in run_inline(jobs)]
