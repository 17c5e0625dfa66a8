"""Jobs: the work on one file or site, which can be done in any thread or process."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, Protocol

from clearwell.errors import ClearwellError


class Job(Protocol):
    """Work on one file or site. It never touches the warehouse, so it can run in any thread or process."""

    @property
    def title(self) -> str: ...

    def work(self) -> Any: ...


# Does the jobs, and yields each one's result, or its exception, in their order.
Runner = Callable[[Iterable[Job]], Iterator[Any]]


def run_inline(jobs: Iterable[Job]) -> Iterator[Any]:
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
