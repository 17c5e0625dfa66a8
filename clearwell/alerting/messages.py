"""The words of notifications. Each fits what chat and text services take, and leads with the worst."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from clearwell.alerting.attention import Item
from clearwell.alerting.records import AlarmRecord, rank
from clearwell.support.durations import format_duration, to_datetime
from clearwell.support.text import some_of
from clearwell.support.zones import zone_named

# The most characters in a title and body together; and the same for a second try, if a service refuses that.
LONGEST, SHORT = 980, 280
# More than this at once go out as a digest.
FLOOD = 10
_LONGEST_TITLE, _LONGEST_DIGEST_LINE = 120, 130
_SITES_NAMED, _SHORTEST_LINE = 6, 90
_LINK = re.compile(r" https?://\S+$")
_KINDS = ("news", "problem", "repeat", "withdrawal", "history")
_OPENINGS = {
    "new": "",
    "escalated": "Escalated: ",
    "spread": "Spreading: ",
    "worse": "Much worse: ",
    "back": "Back again: ",
    "lapsed": "Still going on: ",
    "unshelved": "Off the shelf: ",
}
_OWN_OPENINGS = {("worse", "silence"): "Still silent: ", ("back", "lab"): "Failed again: "}
_WHY_WITHDRAWN = {
    "compliance": "With the results that have come since, or today's settings, the rule is no longer breached.",
    "silence": "The readings have now arrived, unless the settings were changed to excuse them.",
    "overdue": "A result has now arrived, unless the settings were changed to excuse it.",
    "refused": "There is now a result that can be read, and that has been judged.",
    "muted": "The maintenance period has been changed or removed.",
}


@dataclass(frozen=True)
class Message:
    title: str
    body: str
    kind: str = "problem"
    severity: str | None = None
    sites: list[str] = field(default_factory=list)


def about_item(
    item: Item, reason: str, timezone: str, after: int | None = None, console: str | None = None
) -> Message:
    """The message for an incident's news, with a link to its page if the `console` has an address.

    `after` is set for a reminder to a second recipient.
    """
    worst, sites = item.alarms[0], item.sites
    opening = _OWN_OPENINGS.get((reason, worst.subject), _OPENINGS[reason])
    if after:
        opening = f"Not acknowledged in {format_duration(after)}: "
    where = sites[0] if len(sites) == 1 else f"{len(sites)} sites"
    travelled = len(sites) > 1 and not item.outage
    title = f"{opening}{item.severity.upper()} at {where}{f', from {sites[0]}' * travelled} ({worst.network})"
    ended = (
        f", and over at {_local(worst.ended_at, timezone)}"
        if worst.ended_at and worst.subject not in ("lab", "compliance") and not travelled
        else ""
    )
    footer = f"Raised {_local(worst.raised_at, timezone)}{ended * (worst.subject != 'refused')}."
    lines = [item.message, _course(item, timezone), item.incident.hint or ""]
    link = f" {console}/incidents/{item.incident.incident_id}" if console else ""
    if travelled:
        # A long message is cut at its end, so the course comes early, and the other sites share the rest.
        worst_line, *others = item.message.splitlines()
        lines[0] = worst_line
        share = (LONGEST - len(title) - sum(map(len, lines)) - len(link) - 40) // max(len(others), 1)
        lines += [_cut(line, max(share, _SHORTEST_LINE)) for line in others]
    footer = f"{footer * (not travelled)} Incident {item.incident.incident_id}.{link}".strip()
    body = "\n".join(filter(None, (*lines, footer)))
    return Message(
        title, body, "repeat" if reason in ("lapsed", "unshelved") else "news", item.severity, sites
    )


def _course(item: Item, timezone: str) -> str:
    """Where a change has been, and where it may go."""
    (origin, first), *later = item.group.arrivals.items()
    reached = [f"{site} ({_local(time, timezone, '%a %H:%M')})" for site, time in later]
    been = f"First seen at {origin}, {_local(first, timezone)}; then at {some_of(reached, _SITES_NAMED)}."
    ahead = f"It may reach {some_of(item.group.next_sites, _SITES_NAMED)} next."
    return f"{been * bool(later)} {ahead * bool(item.group.next_sites)}".strip()


def about_withdrawal(alarms: list[AlarmRecord], timezone: str) -> Message:
    """The message for one retracted alarm, or for several silences of one network."""
    first, sites = alarms[0], sorted({alarm.site for alarm in alarms})
    where = sites[0] if len(sites) == 1 else f"{len(sites)} sites"
    why = _WHY_WITHDRAWN.get(
        first.subject, "Its data or the settings have changed. Check that the change was meant."
    )
    named = f" This holds for {', '.join(sites)}." * (len(sites) > 1)
    said = f"Alarm {first.alarm_id}, of {_local(first.raised_at, timezone)}."
    body = f"It said: {first.message}\n{why}{named}\n{said}"
    title = f"Withdrawn: {first.severity.upper()} at {where} ({first.network})"
    return Message(title, body, "withdrawal", first.severity, sites)


def about_backfill(alarms: list[AlarmRecord]) -> Message:
    lines = [
        f"{a.site} ({a.network}), {to_datetime(a.raised_at):%Y-%m-%d}: {a.message}" for a in alarms[:FLOOD]
    ]
    title = f"Clearwell: old data that was added holds {len(alarms):,} alarm{'s' * (len(alarms) > 1)}"
    body = "\n".join([*lines, "They are kept as history, in the table incidents, and are not open work."])
    return Message(title, body, "history", "advisory", sorted({alarm.site for alarm in alarms}))


def about_problems(title: str, problems: Sequence[str]) -> Message:
    share = max((LONGEST - _LONGEST_TITLE - 60) // max(len(problems), 1), _LONGEST_DIGEST_LINE)
    counted = f"{len(problems):,} problems. " * (len(problems) > 1)
    lines = [*(_cut(problem, share) for problem in problems[:FLOOD]), f"{counted}See `clearwell status`."]
    return Message(title, "\n".join(lines))


def urgency(message: Message) -> tuple[int, int]:
    """A sort key: by severity, with what is new before what is said again. A run's problem ranks as an alert."""
    withdrawn_or_old = message.kind in ("withdrawal", "history")
    return -rank("advisory" if withdrawn_or_old else message.severity or "alert"), _KINDS.index(message.kind)


def for_digest(messages: Sequence[Message]) -> list[int]:
    """The order to quote messages in: by urgency, but with the worst of each kind of danger before any repeats."""
    seen: Counter[object] = Counter()
    keys = {}
    for index in sorted(range(len(messages)), key=lambda index: urgency(messages[index])):
        message = messages[index]
        # An alarm's first words name its signal or its kind of trouble.
        danger = tuple(message.body.split()[:2])
        minor = urgency(message)[0] == 0
        keys[index] = minor, seen[danger] > 0, seen[danger, *message.sites] > 0, urgency(message)
        seen.update([danger, (danger, *message.sites)])
    return sorted(keys, key=keys.__getitem__)


def fitted(message: Message, limit: int) -> tuple[str, str]:
    """The title and body within a limit. The body's last line names the incident, so it is kept if it can be."""
    title = _cut(message.title, _LONGEST_TITLE)
    room, (main, _, last) = limit - len(title), message.body.rpartition("\n")
    if len(message.body) > room and len(last) > room // 4:
        # What was found matters more than the link to it.
        last = _LINK.sub("", last)
    if len(message.body) <= room or not main or len(last) > room // 2:
        return title, _cut(message.body, room)
    return title, f"{_cut(main, room - len(last) - 1)}\n{last}"


def digest_of(messages: Sequence[Message], limit: int, console: str | None = None) -> tuple[Message, int]:
    """Sums up messages, which come the worst first, and returns how many of them the digest stands for.

    The first are quoted, the next are named by site, and the rest are counted. An alarm or an alert is never only
    counted: if its site doesn't fit, it and all after it are left for another digest.
    """
    link = console if console and len(console) < limit // 10 else ""
    room, lines, named, covered = limit - 100 - len(link), list[str](), list[str](), 0
    for message in messages:
        line = _cut(f"{message.title}: {message.body.splitlines()[0]}", _LONGEST_DIGEST_LINE)
        if lines and sum(map(len, lines)) + len(lines) + len(line) > 0.75 * room:
            break
        lines.append(line)
        room_left, covered = room - sum(map(len, lines)) - len(lines), covered + 1
    for message in messages[covered:]:
        name = _cut(", ".join(message.sites[:3]) or message.title, 60)
        if name not in named:
            if len(name) + 2 > room_left:
                if urgency(message)[0] < 0:
                    break
            else:
                named.append(name)
                room_left -= len(name) + 2
        covered += 1
    if covered > len(lines):
        lines.append(
            f"And {covered - len(lines):,} more{': ' * bool(named)}{', '.join(named)}. See the report."
        )
    title = f"Clearwell: {covered:,} things need attention" if covered > 1 else messages[0].title[:60]
    return Message(
        title, "\n".join(filter(None, [*lines, link])), messages[0].kind, messages[0].severity
    ), covered


def _cut(text: str, most: int) -> str:
    return text if len(text) <= most else f"{text[: most - 1]}…"


def _local(seconds: int, timezone: str, form: str = "%Y-%m-%d %H:%M %Z") -> str:
    return format(to_datetime(seconds).astimezone(zone_named(timezone)), form)
