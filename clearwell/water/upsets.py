"""How contamination moves each indicator: which way, and how far is worth a person's time."""

from dataclasses import dataclass

from clearwell.water.series import Signal


@dataclass(frozen=True)
class Upset:
    """A change of this share of the usual level, and at least this amount in the parameter's unit."""

    # +1 for a rise and -1 for a fall. The first is the more usual.
    ways: tuple[int, ...]
    share: float
    amount: float

    def size(self, level: float) -> float:
        return max(self.share * abs(level), self.amount)


_DISINFECTANT = Upset((-1,), 0.45, 0.1)
_UPSETS = {
    **dict.fromkeys(("chlorine", "total_chlorine", "monochloramine", "chlorine_dioxide"), _DISINFECTANT),
    "conductivity": Upset((1, -1), 0.15, 20),
    "orp": Upset((-1,), 0, 80),
    "ph": Upset((-1, 1), 0, 0.5),
    "toc": Upset((1,), 0.4, 0.5),
    "turbidity": Upset((1,), 1, 0.6),
}


def upset_of(signal: Signal) -> Upset | None:
    """A plain contamination's mark on a watched signal, in the ways that its settings don't ignore."""
    if not signal.watched or not (upset := _UPSETS.get(signal.parameter or "")):
        return None
    ignored = {"increases": (1,), "decreases": (-1,), "both": (1, -1)}.get(signal.ignore_changes, ())
    ways = tuple(way for way in upset.ways if way not in ignored)
    return Upset(ways, upset.share, upset.amount) if ways else None
