"""Who is told what. News is judged alarm by alarm, so nothing that is open or acknowledged can hide it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from clearwell.alerting.attention import Item, Review
from clearwell.alerting.echoes import once_each
from clearwell.alerting.history import RECENT, age_when_found, is_history
from clearwell.alerting.incidents import Incident, worst_first
from clearwell.alerting.records import SAID_WITHDRAWN, AlarmRecord, Told, rank


@dataclass(frozen=True)
class Interests:
    """What a recipient has asked to hear of."""

    severity: str = "advisory"
    networks: tuple[str, ...] = ()
    # How long an alarm that is found in old data may have been over.
    max_age: int = RECENT
    # For a second recipient: how long an alarm must have been open work.
    after: int | None = None

    def cover(self, alarm: AlarmRecord) -> bool:
        return rank(alarm.severity) >= rank(self.severity) and (
            not self.networks or alarm.network.casefold() in map(str.casefold, self.networks)
        )


class News(NamedTuple):
    # Each with the alarms that are news, and why the worst of them is.
    items: list[tuple[Item, str]]
    # Alarms that the recipient was told of, and that the data or the settings no longer support.
    withdrawn: list[AlarmRecord]
    # Grave alarms in a watched site's distant past, which has just been filled in.
    backfilled: list[AlarmRecord]
    # What to remember once all this is queued.
    told: dict[str, Told]


def news_for(interests: Interests, review: Review, told: Mapping[str, Told]) -> News:
    """What a recipient hasn't heard."""
    reasons = {
        alarm.alarm_id: reason
        for incident in review.incidents
        for alarm in incident.alarms
        if (_is_wanted(alarm, interests, review) or _was_called_off(alarm, told))
        and (reason := _why_news(alarm, review, told.get(alarm.alarm_id)))
        and not _adds_nothing(alarm, incident, review, told)
    }
    items = review.items(set(reasons))
    # An alarm whose detector has since been made a shadow is in no review.
    withdrawn = [
        alarm
        for alarm_id, said in told.items()
        if not said.is_withdrawn and (alarm := review.alarms.get(alarm_id)) and alarm.retracted
    ]
    backfilled = [
        alarm
        for alarm_id, alarm in review.alarms.items()
        if alarm_id not in told and alarm_id not in reasons and _is_grave_backfill(alarm, interests, review)
    ]
    said = [*(alarm for item in items for alarm in item.outage or item.alarms), *backfilled]
    runs = {
        item.alarms[0].alarm_id: [e for e in review.echoes_in(item) if e.subject == "lab"] for item in items
    }
    for alarm_id, echoes in runs.items():
        said += echoes
        if reasons[alarm_id] == "new" and any(echo.alarm_id in told and echo.episodes > 1 for echo in echoes):
            reasons[alarm_id] = "back"
    for item in items:
        earlier = {alarm.site for alarm in item.group.alarms if alarm.alarm_id in told}
        if earlier and reasons[item.alarms[0].alarm_id] == "new" and item.alarms[0].site not in earlier:
            reasons[item.alarms[0].alarm_id] = "spread"
    return News(
        [(item, reasons[item.alarms[0].alarm_id]) for item in items],
        sorted(once_each(withdrawn), key=worst_first),
        sorted(backfilled, key=worst_first),
        {
            a.alarm_id: Told(a.severity, a.magnitude, review.states[a.alarm_id].occasion, a.episodes)
            for a in said
        }
        | {a.alarm_id: Told(a.severity, a.magnitude, SAID_WITHDRAWN) for a in withdrawn},
    )


def _was_called_off(alarm: AlarmRecord, told: Mapping[str, Told]) -> bool:
    """Whether the last word on a standing alarm was its withdrawal. That is put right, even if it is acknowledged."""
    return alarm.alarm_id in told and told[alarm.alarm_id].occasion == SAID_WITHDRAWN


def _is_wanted(alarm: AlarmRecord, interests: Interests, review: Review) -> bool:
    if not (review.is_unseen(alarm) and interests.cover(alarm)):
        return False
    discovery = review.discoveries[alarm.alarm_id]
    if interests.after is not None:
        waited = review.now.since(discovery.opened) if discovery.opened else -1
        return review.is_open_work(alarm) and waited >= interests.after
    open_again = review.states[alarm.alarm_id].occasion and review.is_open_work(alarm)
    return bool(open_again) or age_when_found(alarm, discovery) <= interests.max_age


def _why_news(alarm: AlarmRecord, review: Review, told: Told | None) -> str | None:
    state = review.states[alarm.alarm_id]
    if told is None or told.is_withdrawn:
        return "new"
    if change := alarm.change_since(told):
        return change
    if state.occasion != told.occasion:
        return state.reason
    # While nobody has looked at it, it is sent again on its second, fourth and eighth episode, and so on.
    return "back" if alarm.severity != "advisory" and alarm.episodes >= 2 * told.episodes else None


def _adds_nothing(alarm: AlarmRecord, incident: Incident, review: Review, told: Mapping[str, Told]) -> bool:
    """Whether a graver alarm on the same sensors was told, and is still waiting to be seen."""
    return alarm.subject == "sensor" and any(
        other.subject == "sensor"
        and other.alarm_id in told
        and min(rank(other.severity), rank(told[other.alarm_id].severity)) > rank(alarm.severity)
        and set(other.signals) >= set(alarm.signals)
        and review.is_open_work(other)
        for other in incident.alarms
    )


def _is_grave_backfill(alarm: AlarmRecord, interests: Interests, review: Review) -> bool:
    discovery = review.discoveries[alarm.alarm_id]
    return (
        discovery.origin == "backfill"
        and alarm.severity == "alarm"
        and interests.after is None
        and interests.cover(alarm)
        and review.is_unseen(alarm)
        and is_history(alarm, discovery)
        and review.now.as_of - discovery.known_at <= RECENT
    )
