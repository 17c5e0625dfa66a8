"""Simulated networks for tests: works → mill → quay, and works → farm, beside a stranger that shares no water."""

import numpy as np

from clearwell.evaluation.network import downstream_of, simulate_site
from clearwell.support.durations import HOUR, MINUTE
from tests.projects import hours

UPSTREAM = {"mill": ("works", 2), "quay": ("mill", 3), "farm": ("works", 1)}
CONTAMINATION = np.array([-0.35, 0, 0, 40, 1.0])


def network(days, *events, seed=1):
    """Each event is (site, hour, hours, change). It travels on downstream, unless it has a fifth item."""
    blocks = {"stranger": simulate_site(seed + 50, days, 15 * MINUTE)}
    for index, site in enumerate(("works", *UPSTREAM)):
        if site in UPSTREAM:
            upstream, delay = UPSTREAM[site]
            blocks[site] = downstream_of(blocks[upstream], delay * HOUR, seed + index)
        else:
            blocks[site] = simulate_site(seed, days, 15 * MINUTE)
        for _, start, length, change in (e for e in events if e[0] == site and len(e) == 4):
            blocks[site].values[hours(blocks[site], start, length)] += change
    for site, start, length, change, *_ in (e for e in events if e[0] == "stranger" or len(e) == 5):
        blocks[site].values[hours(blocks[site], start, length)] += change
    return blocks
