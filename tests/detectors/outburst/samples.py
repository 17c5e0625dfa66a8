import numpy as np

from clearwell.support.durations import DAY, HOUR
from clearwell.water.series import Block, Signal

FIRST_DAY = 16_000


def lab(results, organism="e_coli", unit="CFU/100mL", timezone="UTC"):
    """A block from (day, result) pairs. A result is a number, or text such as "<1" and ">inf"."""
    texts = [str(result) for _, result in results]
    return Block(
        np.array([round((FIRST_DAY + day) * DAY) + 9 * HOUR for day, _ in results], dtype=np.int64),
        np.array([float(text.lstrip("<>")) for text in texts]).reshape(-1, 1),
        (Signal(organism, organism, "count/100mL"),),
        0,
        timezone,
        np.array([{"<": -1, ">": 1}.get(text[0], 0) for text in texts], dtype=np.int8),
        np.full(len(texts), unit),
    )


def fortnightly(days, counts):
    """Non-detects every 14 days, with `counts` by day among them."""
    return lab(sorted((dict.fromkeys(range(0, days, 14), "<1") | counts).items()))


def growth(outburst_day):
    return {
        outburst_day - before: count
        for before, count in ((70, 1), (56, 2), (42, 3), (28, 5), (14, 8), (0, 40))
    }


def midnight(day):
    return (FIRST_DAY + day) * DAY
