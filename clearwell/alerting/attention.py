"""What needs attention."""

from clearwell.support.durations import DAY

RECENT = 7 * DAY


def needs_attention(state: str, ended_at: float | None, as_of: float) -> bool:
    """Whether an incident is open, and either going on or recent."""
    return state == "open" and (ended_at is None or ended_at > as_of - RECENT)
