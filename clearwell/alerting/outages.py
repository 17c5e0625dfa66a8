"""Finds sites that went quiet together, so that a source which stops is said once."""

from bisect import bisect_right
from collections.abc import Sequence
from typing import NamedTuple

from clearwell.support.durations import DAY, HOUR

_FEWEST_SITES = 3
_TOGETHER = 3 * HOUR
# A network with no lab result for this long has lost its lab's export.
LAB_GAP = 28 * DAY


class Silence(NamedTuple):
    """One site's alarm for a silence, an overdue sample or a long maintenance period."""

    alarm_id: str
    raised_at: int
    ended_at: int | None


class Membership(NamedTuple):
    outage_id: str | None
    # The site's share of its outage. So one that stays silent when the rest are back counts as much worse.
    magnitude: float


def simultaneous(silences: Sequence[Silence]) -> dict[str, Membership]:
    """Groups a network's silences that began together. Those that outlast the others are a group apart."""
    clusters: list[list[Silence]] = []
    for silence in sorted(silences, key=lambda one: (one.raised_at, one.alarm_id)):
        if not clusters or silence.raised_at - clusters[-1][0].raised_at > _TOGETHER:
            clusters.append([])
        clusters[-1].append(silence)
    found = dict.fromkeys((silence.alarm_id for silence in silences), Membership(None, 1.0))
    for cluster in (cluster for cluster in clusters if len(cluster) >= _FEWEST_SITES):
        over = [silence for silence in cluster if silence.ended_at is not None]
        still = [silence for silence in cluster if silence.ended_at is None]
        found |= _as_one(over, 1 / len(cluster))
        if len(still) >= _FEWEST_SITES:
            found |= _as_one(still, 1 / len(still))
    return found


def in_lab_gaps(silences: Sequence[Silence], gaps: Sequence[tuple[int, float]]) -> dict[str, Membership]:
    """Groups a network's wells that fell overdue within one of the gaps, in order, in all of its lab results."""
    by_gap: dict[int, list[Silence]] = {}
    starts = [start for start, _ in gaps]
    for silence in sorted(silences, key=lambda one: (one.raised_at, one.alarm_id)):
        gap = bisect_right(starts, silence.raised_at) - 1
        if gap >= 0 and silence.raised_at < gaps[gap][1]:
            by_gap.setdefault(gap, []).append(silence)
    found = dict.fromkeys((silence.alarm_id for silence in silences), Membership(None, 1.0))
    for members in (members for members in by_gap.values() if len(members) >= _FEWEST_SITES):
        found |= _as_one(members, 1.0)
    return found


def _as_one(members: list[Silence], magnitude: float) -> dict[str, Membership]:
    return {one.alarm_id: Membership("O" + members[0].alarm_id[1:], magnitude) for one in members}
