"""Simulated wells. Action wells follow the paper's Table 1: a sample every 12 to 19 days, counts up to 120."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from clearwell.support.durations import DAY, HOUR
from clearwell.water.series import Block, Floats, Signal, Site, site_of

WellKind = Literal["zeroes", "non-action", "action"]
# Growth ends in an outburst. A false start begins in the same way, and dies down under the limit.
EpisodeKind = Literal["growth", "false start", "sudden"]

NEW_YEAR_2013 = 1_356_998_400
LIMIT = 10
HIGHEST_COUNT = 120
SIGNAL = Signal("fecal_coliform", "fecal_coliform", "count/100mL")
_EPISODES: tuple[EpisodeKind, ...] = ("growth", "false start", "sudden")
_EPISODE_SHARES = (0.55, 0.3, 0.15)
_PEAK_DAYS, _DECAY_DAYS = 20, 25


@dataclass(frozen=True)
class Episode:
    """A period in which a simulated well's concentration is raised."""

    kind: EpisodeKind
    start: int
    end: int


@dataclass(frozen=True)
class Well:
    name: str
    block: Block
    episodes: tuple[Episode, ...]

    @property
    def site(self) -> Site:
        return site_of(self.block, self.name)


def _course(kind: EpisodeKind, rng: np.random.Generator) -> Floats:
    """The true concentration on each day of an episode."""
    tenfold_days = rng.uniform(60, 120)
    top = rng.uniform(2, 5) if kind == "false start" else LIMIT
    rise = 10 ** (np.arange(np.log10(0.5) * tenfold_days, np.log10(top) * tenfold_days) / tenfold_days)
    peak = np.full(0 if kind == "false start" else _PEAK_DAYS, rng.uniform(25, HIGHEST_COUNT))
    course = peak if kind == "sudden" else np.concatenate([rise, peak])
    return np.concatenate([course, np.geomspace(course[-1], 0.2, _DECAY_DAYS)])


def _concentration(
    kind: WellKind, days: int, start: int, rng: np.random.Generator
) -> tuple[Floats, list[Episode]]:
    stray = 0.0 if kind == "zeroes" else rng.uniform(0.03, 0.1)
    concentration, episodes = np.full(days, stray), []
    mean_wait = {"zeroes": np.inf, "non-action": 3000, "action": 200}[kind]
    day = 0.0
    while (day := day + 60 + mean_wait * rng.exponential()) < days:
        what = _EPISODES[rng.choice(3, p=_EPISODE_SHARES)] if kind == "action" else "sudden"
        first = int(day)
        course = _course(what, rng)[: days - first]
        concentration[first : first + len(course)] += course
        day += len(course)
        episodes.append(Episode(what, start + first * DAY, start + int(day) * DAY))
    return concentration, episodes


def simulate_well(
    seed: int, kind: WellKind = "action", years: float = 12, start: int = NEW_YEAR_2013
) -> Well:
    """Simulates a well's lab results.

    Counts are Poisson around a patchy concentration. A positive count brings the next sample forward.
    """
    rng = np.random.default_rng(seed)
    concentration, episodes = _concentration(kind, int(years * 365), start, rng)
    routine = rng.uniform(*{"zeroes": (75, 90), "non-action": (35, 55), "action": (15, 24)}[kind])
    days, counts, day = [], [], int(rng.integers(10))
    while day < len(concentration):
        count = min(rng.poisson(concentration[day] * rng.lognormal(0, 0.3)), HIGHEST_COUNT)
        days.append(day)
        counts.append(count)
        wait = 6 if count > LIMIT else 0.6 * routine if count else routine
        day += max(1, round(rng.gamma(8, wait / 8)))
    found = np.array(counts, dtype=np.float64)
    block = Block(
        start + np.array(days) * DAY + 9 * HOUR,
        np.maximum(found, 1)[:, None],
        (SIGNAL,),
        interval=0,
        censored=-(found == 0).astype(np.int8),
        units=np.full(len(days), "CFU/100mL"),
    )
    return Well(f"{kind}-{seed}", block, tuple(episodes))
