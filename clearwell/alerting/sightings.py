"""Decides which incidents one cause explains. Being close in time is never enough.

Two incidents are joined when water flows from one site to the other, the second comes when that water is due,
the same parameters moved the same way, and the second site's change isn't more than what passed upstream
could cause.
"""

import json
from dataclasses import dataclass
from functools import cached_property
from math import inf

from clearwell.alerting.causes import DOWN, UP, moves_in
from clearwell.alerting.incidents import Incident
from clearwell.alerting.records import AlarmRecord
from clearwell.support.durations import DAY, HOUR
from clearwell.water.links import Link, Route, routes_from

# One site's detectors can be this much slower than another's to see the same change.
LEEWAY = 2 * HOUR
# An alarm that has stood for longer than this is a condition, and explains nothing new downstream.
_STANDING = 2 * DAY
_SAME_UPSET = DAY // 2
# Levels are looked at once a week, and one site can pass the mark a week or two before another.
_SAME_FORTNIGHT = 14 * DAY
_NO_LARGER = 1.3
_LOSS = ("chlorine", DOWN)
_REACTION = {_LOSS, ("orp", DOWN)}
# The most chlorine that is put down to each mg/L of organic carbon.
_DEMAND = 1.5
# These detectors object to one direction, whatever they expected.
_ONE_WAY = {"chlorine_decay": _LOSS, "turbidity": ("turbidity", UP)}


@dataclass(frozen=True, eq=False)
class Sighting:
    """An incident, as its sensors saw it."""

    incident: Incident
    alarms: list[AlarmRecord]
    # The links when it began, and when it ended.
    links: list[Link]
    last_links: list[Link]

    @property
    def site(self) -> str:
        return self.alarms[0].site

    @property
    def raised_at(self) -> int:
        return self.alarms[0].raised_at

    @property
    def over_at(self) -> float:
        return max(alarm.ended_at or inf for alarm in self.alarms)

    @property
    def is_only_past_a_limit(self) -> bool:
        return all(alarm.detector == "limits" for alarm in self.alarms)

    @cached_property
    def moves(self) -> set[tuple[str, int]]:
        return {move for alarm in self.alarms for move in _moves_of(alarm)}

    @property
    def is_under_minimum(self) -> bool:
        return any(alarm.is_under_minimum for alarm in self.alarms)

    def size_of(self, move: tuple[str, int]) -> float:
        """How far from what was expected a parameter went that way, in its unit."""
        seen = (
            item for alarm in self.alarms if alarm.detector != "limits" for item in json.loads(alarm.evidence)
        )
        return max(
            (abs(item["observed"] - item["expected"]) for item in seen if move in moves_in([item])), default=0
        )

    @cached_property
    def arrived(self) -> bool | None:
        """What its first traced alarm says."""
        return next((alarm.arrived for alarm in self.alarms if alarm.arrived is not None), None)

    @cached_property
    def sources(self) -> dict[str, Route]:
        return routes_from(self.site, self.links, upstream=True)


def joined(sightings: list[Sighting]) -> list[list[Sighting]]:
    """Groups one network's sightings, which come in order. Each joins one other at most, so causes never merge."""
    causes: dict[Sighting, Sighting] = {}
    standing: list[Sighting] = []
    low = high = 0
    for one in sightings:
        while sightings[low].raised_at < one.raised_at - 2 * _STANDING:
            low += 1
        while high < len(sightings) and sightings[high].raised_at <= one.raised_at + LEEWAY:
            high += 1
        near = [
            other for other in sightings[low:high] if other is not one and _root(other, causes) is not one
        ]
        standing = [other for other in standing if other.over_at > one.raised_at - _STANDING]
        cause = _condition_of(one, standing)
        cause = cause or _seen_upstream(one, near) or _seen_alongside(one, near)
        # Repeats must not chain on for ever, or next week's event would be a part of today's.
        young = [other for other in near if one.raised_at - _root(other, causes).raised_at < DAY]
        cause = cause or _seen_before(one, young)
        if cause and _root(cause, causes) is not one:
            causes[one] = cause
        standing += [one] * any(alarm.detector == "limits" or alarm.is_under_minimum for alarm in one.alarms)
    return _groups(sightings, causes)


def joined_lasting(sightings: list[Sighting]) -> list[list[Sighting]]:
    """Groups lasting changes: one joins the same change upstream, if that is about as large and as old."""
    causes: dict[Sighting, Sighting] = {}
    for one in sightings:
        for other in (other for other in sightings if other.site in one.sources):
            is_alike = one.moves <= other.moves and abs(one.raised_at - other.raised_at) <= _SAME_FORTNIGHT
            is_no_larger = all(one.size_of(move) <= _NO_LARGER * other.size_of(move) for move in one.moves)
            if is_alike and is_no_larger and _root(other, causes) is not one:
                causes.setdefault(one, other)
    return _groups(sightings, causes)


def _groups(sightings: list[Sighting], causes: dict[Sighting, Sighting]) -> list[list[Sighting]]:
    groups: dict[Sighting, list[Sighting]] = {}
    for one in sightings:
        root = _root(one, causes)
        groups.setdefault(root, [root]).extend([one] * (one is not root))
    return list(groups.values())


def _root(one: Sighting, causes: dict[Sighting, Sighting]) -> Sighting:
    while one in causes:
        one = causes[one]
    return one


def _condition_of(one: Sighting, earlier: list[Sighting]) -> Sighting | None:
    """The standing condition that this belongs to, if it is only an advisory that a limit is passed.

    That is the same limit being passed at its site lately, or now at a site that has the same water.
    """
    if not (one.moves and one.is_only_past_a_limit) or any(
        alarm.severity != "advisory" for alarm in one.alarms
    ):
        return None
    for other in sorted(earlier, key=lambda other: other.site != one.site):
        here = other.site == one.site
        passed = (a for a in other.alarms if a.detector == "limits" or a.is_under_minimum)
        lasts = one.raised_at - _STANDING * here
        if any((alarm.ended_at or inf) > lasts and one.moves <= _moves_of(alarm) for alarm in passed):
            links = one.last_links
            same_water = {other.site, *routes_from(other.site, links, upstream=True)} & {
                one.site,
                *routes_from(one.site, links, upstream=True),
            }
            if here or (same_water and one.arrived is not False):
                return other
    return None


def _seen_upstream(one: Sighting, near: list[Sighting]) -> Sighting | None:
    """The sighting upstream that explains this one: the most alike, and of those the nearest and the latest."""

    def explains(other: Sighting, route: Route) -> bool:
        if one.arrived:  # The readings have shown that it came this way, so it may be any part of the other.
            last = min(other.over_at, other.raised_at + (_STANDING if route.links == 1 else _STANDING // 4))
            return bool(one.moves & other.moves) and one.raised_at <= last + route.latest
        since = [
            one.raised_at - time for alarm in other.alarms for time in (alarm.raised_at, alarm.escalated_at)
        ]
        on_time = any(route.soonest - LEEWAY / 2 <= wait <= route.latest + LEEWAY for wait in since)
        if not on_time or not one.moves:
            return False
        if one.moves <= other.moves and (
            one.arrived is None or (route.links > 1 and _went_round(one, other, near))
        ):
            return True
        # A loss that comes after the contaminant has reached the site is something more.
        reached = any(
            third.site == one.site and other.raised_at <= third.raised_at < one.raised_at for third in near
        )
        return not reached and _is_reaction(one, other)

    found = [
        other for other in near if other.site in one.sources and explains(other, one.sources[other.site])
    ]
    return max(
        found,
        key=lambda other: (
            len(one.moves & other.moves),
            -one.sources[other.site].links,
            other.raised_at <= one.raised_at,
            other.raised_at,
        ),
        default=None,
    )


def _went_round(one: Sighting, other: Sighting, near: list[Sighting]) -> bool:
    """Whether a change came from further up by another way than the links show: it is no larger, and missed them."""
    between = (third for third in near if third.site in one.sources and one.sources[third.site].links == 1)
    passed = any(third.moves & one.moves and third.over_at > other.raised_at for third in between)
    return not passed and all(one.size_of(move) <= _NO_LARGER * other.size_of(move) for move in one.moves)


def _is_reaction(one: Sighting, other: Sighting) -> bool:
    """Whether organic matter upstream explains a new or deeper loss of chlorine, which it uses up as it travels."""
    carbon = other.size_of(("toc", UP))
    if not carbon or not one.moves <= other.moves | _REACTION or one.size_of(_LOSS) > _DEMAND * carbon:
        return False
    # Where the reaction was under way and left a residual, it doesn't explain the loss of all of it.
    return _LOSS not in other.moves or other.is_under_minimum or not one.is_under_minimum


def _seen_alongside(one: Sighting, near: list[Sighting]) -> Sighting | None:
    """An earlier sighting of the same change, where that came from a site that raised no alarm."""
    for other in reversed(near) if one.arrived else ():
        if other.arrived and other.raised_at <= one.raised_at and one.moves & other.moves:
            common = one.sources.keys() & other.sources.keys()
            longest = min(
                (one.sources[site].latest - other.sources[site].soonest for site in common), default=-1
            )
            if one.raised_at - other.raised_at <= min(longest + LEEWAY * bool(common), _SAME_UPSET):
                return other
    return None


def _seen_before(one: Sighting, near: list[Sighting]) -> Sighting | None:
    """The same change at the same site some hours earlier: an upset that comes and goes."""
    for other in reversed(near):
        recent = other.site == one.site and 0 < one.raised_at - other.raised_at < _SAME_UPSET
        alike = one.moves <= other.moves or one.raised_at - other.over_at <= LEEWAY
        if recent and alike and one.moves & other.moves and not (other.arrived and one.arrived is False):
            return other
    return None


def _moves_of(alarm: AlarmRecord) -> set[tuple[str, int]]:
    return {_ONE_WAY[alarm.detector]} if alarm.detector in _ONE_WAY else moves_in(json.loads(alarm.evidence))
