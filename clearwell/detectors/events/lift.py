"""How alarms that people have called false lift the threshold: a little, and only for changes like them."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from clearwell.support.durations import HOUR
from clearwell.water.series import Bools, Floats, Label, Times

# The most that labels can multiply the threshold by.
MOST_LIFT = 1.5
_MARGIN = 1.05
# One upset raises several detectors' alarms. Labels this close together are one episode.
_SAME_EPISODE = 3 * HOUR
# A signal has moved when it makes up this share of the score.
_MOVED = 0.6


def false_episodes(labels: Sequence[Label]) -> list[tuple[int, int]]:
    """The periods labelled false, with those that are close together joined."""
    episodes: list[tuple[int, int]] = []
    for start, end in sorted((a.start, a.end) for a in labels if a.kind == "false" and not a.slow_change):
        if episodes and start <= episodes[-1][1] + _SAME_EPISODE:
            episodes[-1] = episodes[-1][0], max(end, episodes[-1][1])
        else:
            episodes.append((start, end))
    return episodes


class Moves(NamedTuple):
    """What the signals did at each step. The arrays are [step, signal], and `score` is by step."""

    names: list[str]
    score: Floats
    sizes: Floats
    # From the daily pattern.
    departures: Floats

    @property
    def moved(self) -> Bools:
        return self.sizes >= _MOVED * self.score[:, None]


def fit_lift(
    episodes: list[tuple[int, int]], times: Times, moves: Moves, threshold: float, allowed: float
) -> dict[str, Any] | None:
    """The lifted threshold and the patterns that it applies to, once false episodes exceed the budget.

    An episode that even the greatest lift wouldn't silence teaches nothing: lifting for it would only cost events.
    """
    peaks, moved = [], moves.moved
    for start, end in episodes:
        within = (times >= start) & (times <= end)
        if len(steps := np.flatnonzero(within & (moves.score >= threshold))):
            peak = steps[moves.score[steps].argmax()]
            # Over the whole episode, since its peak can be the step back to normal.
            ways = np.sign(np.nansum(moves.departures[within], axis=0)).astype(int)
            pattern = tuple(
                (moves.names[column], int(ways[column]))
                for column in np.flatnonzero(moved[peak] & (ways != 0))
            )
            peaks.append((float(moves.score[peak]), pattern))
    over_budget = sorted(peaks, reverse=True)[int(allowed) :]
    silenced = [
        (peak, pattern)
        for peak, pattern in over_budget
        if pattern and _MARGIN * peak <= MOST_LIFT * threshold
    ]
    if not silenced:
        return None
    return {
        "threshold": _MARGIN * silenced[0][0],
        "episodes": len(peaks),
        "patterns": [dict(pattern) for pattern in sorted({pattern for _, pattern in silenced})],
    }


def resembles(patterns: list[dict[str, int]], moves: Moves) -> Bools:
    """Marks the steps at which every signal that moved did so as in one of the patterns."""
    moved, alike = moves.moved, np.zeros(len(moves.score), dtype=np.bool_)
    for pattern in patterns:
        alike |= (~moved | (moves.departures * [pattern.get(name, 0) for name in moves.names] > 0)).all(
            axis=1
        )
    return alike & moved.any(axis=1)


def describe(lift: dict[str, Any], threshold: float) -> str:
    kinds = "; ".join(
        " and ".join(f"{name} {'up' if move > 0 else 'down'}" for name, move in pattern.items())
        for pattern in lift["patterns"]
    )
    return (
        f"{lift['episodes']} episodes labelled false lift the threshold from {threshold:.1f} to "
        f"{lift['threshold']:.1f}, only for changes like them ({kinds})."
    )
