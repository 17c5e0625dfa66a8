"""Which site's water reaches which, and how long it takes."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Link:
    """Water that passes `upstream` reaches `site`, usually `delay` seconds later.

    It takes from `soonest` to `latest` seconds, since demand changes through the day.
    """

    upstream: str
    site: str
    soonest: int
    delay: int
    latest: int
    source: Literal["learnt", "settings", "epanet"]
    # The correlation of the two sites' changes; or from a model, the share of the site's water that passed upstream.
    strength: float | None = None
