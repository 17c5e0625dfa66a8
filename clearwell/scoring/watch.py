"""What is known of a track's inputs at each point: their levels, their drift, and any slow changes."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field

from clearwell.scoring import slow_changes
from clearwell.scoring.drift import drift_in
from clearwell.scoring.levels import Levels, daily_levels, joined
from clearwell.scoring.slow_changes import SlowChange
from clearwell.scoring.track import Track
from clearwell.support.durations import WEEK
from clearwell.water.series import Label


@dataclass(frozen=True)
class Watch:
    """One point's findings. Each is stored, since the next is worked out from them."""

    point: int
    # Of the days since the point before.
    levels: Levels = field(default_factory=dict)
    # How the inputs differ from those that the model in service was trained on.
    drift: str = ""
    # Since when they have, or since the last attempt to train if that is later.
    drifting_since: int | None = None
    changes: tuple[SlowChange, ...] = ()
    # Why nothing is to be trained for now.
    hold: str = ""

    @property
    def calls_for_training(self) -> bool:
        """Whether it has drifted for two weeks: one for a new model to learn from, and one to try it on."""
        return self.drifting_since is not None and self.point - self.drifting_since >= WEEK and not self.hold

    def to_json(self) -> str:
        return json.dumps(asdict(self), separators=(",", ":"))

    @classmethod
    def from_json(cls, text: str) -> "Watch":
        fields = json.loads(text)
        return cls(**fields | {"changes": tuple(SlowChange(**one) for one in fields["changes"])})


def watch_sensors(
    track: Track, point: int, earlier: Sequence[Watch], labels: Sequence[Label], seen_until: int | None
) -> Watch:
    """Looks at the readings since the last point. The model in service was trained on those before `seen_until`."""
    detector, last = track.detector, earlier[-1] if earlier else Watch(0)
    signals = [signal for signal in track.signals if detector.follows_level(signal)]
    start = max(last.point, point - detector.training_span, track.stretches[0][0])
    new = daily_levels(track.block(start, point, alone=True)[0], signals)
    levels = joined([*(one.levels for one in earlier if one.point > point - slow_changes.MEMORY), new])
    changes: tuple[SlowChange, ...] = ()
    if detector.guards_slow_changes and track.site.is_drinking_water:
        changes = slow_changes.follow(last.changes, levels, signals, labels, point)
    moved = " and ".join(one.signal for one in changes if one.stops_training(point))
    hold = f"nobody has labelled the lasting change in {moved} harmless" if moved else ""
    trained_on = None if seen_until is None else (seen_until - detector.training_span, seen_until)
    drift = drift_in(levels, signals, trained_on, point) if trained_on else ""
    return Watch(point, new, drift, (last.drifting_since or point) if drift else None, changes, hold)
