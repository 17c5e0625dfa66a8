"""The constants of `events` that were chosen on data. `benchmarks/events.py` varies them."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Constants:
    # How much each view counts, in the order of `SPANS`. The slower ones wander more, for the same ordinary day.
    weights: tuple[float, ...] = (1.0, 0.7, 0.6, 0.75, 0.7)
    # The sudden view's weight when readings are too far apart to tell a step from a quick drift.
    coarse_sudden: float = 0.7
    # Each view's least scale, as a share of the signal's spread over the last two days.
    of_spread: tuple[float, ...] = (0.2, 0.4, 0.3, 0.8, 0.3)
    # How far past the median peak the threshold lies, in spreads of the quieter peaks.
    reach: float = 2.7
    # The most that a site's own peaks can ask for, for one false alarm a week. A restless site mustn't go blind.
    highest: float = 4.0
