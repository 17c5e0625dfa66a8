"""Which names stand for rainfall. A rate, or a total over days, would be counted many times over, and is none."""

import re

from clearwell.readers.vocabulary.words import Vocabulary
from clearwell.support.text import words_of


def rainfall_unit(name: str, unit: str, words: Vocabulary) -> str | None:
    """The unit of a name that is plainly rainfall's, or "" if it has none. None for any other name."""
    units = words.meanings("rain_units")
    # A tag's number tells gauges apart, but 24 or 48 is a number of hours.
    named = [word for word in words_of(re.sub(r"\bl/m[2²]", "mm", name)) if not re.fullmatch(r"0?\d", word)]
    stated = [word for word in named if word in units] + ["".join(words_of(unit))] * bool(unit.strip())
    rest = {word for word in named if word not in units and word not in words.keys("rain", "beside")}
    if not rest or rest - words.keys("rain", "names").keys() or not all(one in units for one in stated):
        return None
    # In "Rain in mm", the last is the unit.
    return units[stated[-1]][0] if stated else ""
