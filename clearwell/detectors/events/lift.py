"""How alarms that people have called harmless lift the threshold: a little, and only for changes like them."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from clearwell.support.durations import HOUR
from clearwell.water.series import Bools, Codes, Floats, Label, Times

# The most that labels can multiply the threshold by.
MOST_LIFT = 1.5
_MARGIN = 1.05
# One flush raises several detectors' alarms. Labels this close together are one episode.
_SAME_EPISODE = 3 * HOUR
# A signal has moved when it makes up this share of the score.
_MOVED = 0.3
_UNKNOWN_DIRECTION = 2


def harmless_episodes(labels: Sequence[Label]) -> list[tuple[int, int]]:
    """The periods labelled false or operational, with those that are close together joined."""
    episodes: list[tuple[int, int]] = []
    for start, end in sorted((a.start, a.end) for a in labels if a.kind in ("false", "operational")):
        if episodes and start <= episodes[-1][1] + _SAME_EPISODE:
            episodes[-1] = episodes[-1][0], max(end, episodes[-1][1])
        else:
            episodes.append((start, end))
    return episodes


def moves_of(score: Floats, sizes: Floats, departures: Floats) -> Codes:
    """[step, signal]: 1 where the signal moved up, -1 where down, and 0 where it had no real part in the score."""
    direction = np.where(np.abs(departures) > 0, np.sign(departures), _UNKNOWN_DIRECTION)
    return np.where(sizes >= _MOVED * score[:, None], direction, 0).astype(np.int8)


def fit_lift(
    episodes: list[tuple[int, int]],
    times: Times,
    score: Floats,
    moves: Codes,
    names: list[str],
    threshold: float,
    allowed: float,
) -> dict[str, Any] | None:
    """The lifted threshold and the patterns that it applies to, once harmless episodes exceed the budget.

    An episode that even the greatest lift wouldn't silence teaches nothing: lifting for it would only cost events.
    """
    peaks = []
    for start, end in episodes:
        (steps,) = np.nonzero((times >= start) & (times <= end) & (score >= threshold))
        if len(steps):
            peaks.append(int(steps[score[steps].argmax()]))
    over_budget = sorted(peaks, key=lambda step: -score[step])[int(allowed) :]
    silenced = [step for step in over_budget if _MARGIN * score[step] <= MOST_LIFT * threshold]
    if not silenced:
        return None
    patterns = {
        tuple((name, int(move)) for name, move in zip(names, moves[step], strict=True) if abs(move) == 1)
        for step in silenced
    }
    return {
        "threshold": _MARGIN * float(score[silenced[0]]),
        "episodes": len(peaks),
        "patterns": [dict(pattern) for pattern in sorted(patterns)],
    }


def resembles(patterns: list[dict[str, int]], moves: Codes, names: list[str]) -> Bools:
    """Marks the steps at which every signal that moved did so as in one of the patterns."""
    alike = np.zeros(len(moves), dtype=np.bool_)
    for pattern in patterns:
        alike |= ((moves == 0) | (moves == [pattern.get(name, 0) for name in names])).all(axis=1)
    return alike & moves.any(axis=1)


def describe(lift: dict[str, Any], threshold: float) -> str:
    kinds = "; ".join(
        " and ".join(f"{name} {'up' if move > 0 else 'down'}" for name, move in pattern.items())
        for pattern in lift["patterns"]
    )
    return (
        f"{lift['episodes']} episodes labelled false or operational lift the threshold from {threshold:.1f} to "
        f"{lift['threshold']:.1f}, only for changes like them ({kinds})."
    )
