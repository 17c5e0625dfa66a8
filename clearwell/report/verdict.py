"""The first screen's answers in words, the same for the report and for `clearwell status`."""

from typing import Any, NamedTuple

from clearwell.support.durations import HOUR
from clearwell.support.plain import counted
from clearwell.support.text import some_of
from clearwell.warehouse.overview import Morning

# A night and two hours. After that, what the last run found says nothing of today's water.
STALE_AFTER = 26 * HOUR
REASONS = {
    "escalated": "escalated",
    "worse": "much worse",
    "back": "back again",
    "lapsed": "acknowledgement lapsed",
    "unshelved": "off the shelf",
}
RUN_TONES = {
    "failed": "alarm",
    "interrupted": "alarm",
    "partial": "alert",
    "running": "advisory",
    "done": "good",
}


class Verdict(NamedTuple):
    # good, advisory, alert or alarm.
    tone: str
    words: str


def run_status(morning: Morning) -> str:
    """The worse of the latest run's status and the latest nightly one's."""
    return min((run["status"] for run in morning.runs), key=list(RUN_TONES).index)


def run_tone(morning: Morning) -> str:
    return RUN_TONES[run_status(morning)]


def overall(morning: Morning) -> Verdict:
    """Green only when the run worked, all that should be watched is, and nothing is wrong."""
    open_work = sum(morning.current.values())
    findings = [
        (bool(open_work), f"{counted(open_work, 'incident')} to look at"),
        (bool(morning.standing), f"{morning.standing:,} known and still going on"),
        (bool(morning.unmet_rules), f"{counted(morning.unmet_rules, 'rule')} not met so far"),
        (bool(morning.blind_spots), f"{counted(morning.blind_spots, 'signal')} not being watched"),
        (not morning.watched_count, "nothing is being watched"),
        (run_status(morning) not in ("done", "running"), "the run needs mending"),
    ]
    if not (said := [words for found, words in findings if found]):
        return Verdict(
            "good", "All is well: the run worked, the water is being watched, and nothing is wrong."
        )
    grave = "alarm" in morning.current or run_tone(morning) == "alarm"
    text = "; ".join(said)
    return Verdict("alarm" if grave else "alert", f"{text[0].upper()}{text[1:]}.")


def unwatched_line(group: dict[str, Any]) -> str:
    """One line for a network's signals that go unwatched for one reason."""
    names, sites = some_of(group["names"]), some_of(group["sites"])
    return f"{group['reason'].capitalize()}: {names} at {sites} ({group['network']})."
