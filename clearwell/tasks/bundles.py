"""Puts small jobs together, since each Prefect task costs about as much as scoring a well."""

from collections.abc import Iterable, Iterator

from clearwell.tasks.jobs import Job, readings_in

_MOST_JOBS, _MOST_READINGS = 25, 250_000
# A small project keeps a task for each site, and a large one has enough of them to share out evenly.
_FEWEST_FOR_EACH_WORKER = 8


def bundles_of(jobs: Iterable[Job], total: int, workers: int) -> Iterator[list[Job]]:
    """The jobs in their order, a few at a time. One whose size is unknown stays alone."""
    most = min(max(total // (_FEWEST_FOR_EACH_WORKER * workers), 1), _MOST_JOBS)
    bundle: list[Job] = []
    held = 0
    for job in jobs:
        readings = readings_in(job)
        readings = _MOST_READINGS if readings is None else readings
        if bundle and held + readings > _MOST_READINGS:
            yield bundle
            bundle, held = [], 0
        bundle.append(job)
        held += readings
        if len(bundle) >= most or held >= _MOST_READINGS:
            yield bundle
            bundle, held = [], 0
    if bundle:
        yield bundle


def title_of(bundle: list[Job]) -> str:
    return f"{bundle[0].title} and {len(bundle) - 1} more" if bundle[1:] else bundle[0].title
