"""The figures that a well's risk is worked out from, at any midnight, each from what was known by then."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from clearwell.detectors.risk.fading import Fading, FadingMean
from clearwell.detectors.risk.wells import METHODS, Well
from clearwell.support.durations import DAY
from clearwell.water.series import Block, Bools, Floats, Signal, Times

# A well's own record fades over this many days.
RECORD_DAYS = 2000
# Each feature that has a weight: its group, and the weight that is expected before there is any evidence.
WEIGHTED = {
    "usual_level": ("own", 0.2),
    "last_result": ("recent", 0.1),
    "last_fortnight": ("recent", 0.0),
    "last_season": ("recent", 0.0),
    "run_of_exceedances": ("recent", 1.0),
    **dict.fromkeys(METHODS, ("methods", 0.0)),
    "others_lately": ("others", 0.3),
    "others_this_month": ("others", 0.0),
    "season_sine": ("season", 0.0),
    "season_cosine": ("season", 0.0),
    "own_season": ("season", 0.5),
    "turbidity": ("turbidity", 0.3),
    "rain_yesterday": ("rain", 0.4),
    "rain_lately": ("rain", 0.4),
    "rain_this_fortnight": ("rain", 0.0),
    "own_answer_to_rain": ("rain", 0.5),
}
# The fading record, the plain share of past samples that exceeded, and yesterday's rain, which is NaN if unknown.
FACTS = ("exceedances", "samples", "past_rate", "rain_mm", "has_gauge")
# Only the rows of samples have these.
OUTCOMES = ("exceeded", "well")
COLUMNS = (*WEIGHTED, *FACTS, *OUTCOMES)
_SIGNALS = tuple(map(Signal, COLUMNS))
_LONGEST_RUN = 3
_YEAR = 365.25 * DAY
# Rain counts by its logarithm above about this many mm a day, less that of an ordinary day.
_LIGHT_RAIN, _ORDINARY_RAIN = 2.0, 0.5
# Readings in a day, the share of them that must come, and the mm that make a day wet however few came.
_ALL_DAY, _MOST_OF_A_DAY, _HEAVY_RAIN = 4, 0.75, 10.0


def column(block: Block, name: str) -> Floats:
    return block.values[:, COLUMNS.index(name)]


def lacks_rain(block: Block) -> Bools:
    """Marks the rows of a well that has a gauge, with no reading for the day before."""
    return np.isnan(column(block, "rain_mm")) & (column(block, "has_gauge") > 0)


class Features:
    """The features of a network's wells, which borrow from each other."""

    def __init__(self, wells: Sequence[Well]) -> None:
        self.wells = wells
        known_at = np.concatenate([well.known_at for well in wells])
        levels = np.concatenate([well.levels for well in wells])
        # Sums are taken in an order that the wells' names have no part in.
        order = np.lexsort((levels, known_at))
        self._usual = FadingMean(known_at[order], levels[order], RECORD_DAYS, 1e-6)
        self._own = [_OwnPast(well, self._usual) for well in wells]
        surprises = np.concatenate([own.surprises for own in self._own])
        wetness = np.concatenate([own.wetness for own in self._own])
        self._order = np.lexsort((wetness, surprises, known_at))
        self._all = _Surprises(known_at[self._order], surprises[self._order], wetness[self._order])

    def at(self, well: int, midnights: Times) -> Block:
        """A well's features at these midnights of its own."""
        own, everyone = self._own[well], self._all
        named = own.at(midnights) | {
            "others_lately": everyone.lately.at(midnights, without=own.shared.lately),
            "others_this_month": everyone.this_month.at(midnights, without=own.shared.this_month),
        }
        answer = own.shared.answer_to_rain.at(midnights) - everyone.answer_to_rain.at(midnights)
        named["own_answer_to_rain"] = named["rain_lately"] * answer
        unknown = np.full(len(midnights), np.nan)
        values = np.column_stack([named.get(name, unknown) for name in COLUMNS])
        return Block(midnights, values, _SIGNALS, DAY, self.wells[well].timezone)

    @cached_property
    def samples(self) -> Block:
        """Every well's samples in order of time, each with its outcome and the features of its day's midnight."""
        values = np.vstack([self.at(number, well.midnights).values for number, well in enumerate(self.wells)])
        values[:, COLUMNS.index("exceeded")] = np.concatenate([well.exceeded for well in self.wells])
        counts = [len(well.times) for well in self.wells]
        values[:, COLUMNS.index("well")] = np.repeat(np.arange(len(self.wells)), counts)
        times = np.concatenate([well.times for well in self.wells])
        return Block(times[self._order], values[self._order], _SIGNALS, 0)


class _Surprises:
    """How far results have been over their own wells' usual levels, at one well or at all."""

    def __init__(self, known_at: Times, surprises: Floats, wetness: Floats) -> None:
        self.lately = FadingMean(known_at, surprises, 2, 2)
        self.this_month = FadingMean(known_at, surprises, 20, 2)
        # The slope of a regression on the rain.
        self.answer_to_rain = FadingMean(known_at, surprises * wetness, RECORD_DAYS, 10, wetness**2)


class _OwnPast:
    """The features that come from one well alone."""

    def __init__(self, well: Well, network_level: FadingMean) -> None:
        self._well, self._network_level, known_at = well, network_level, well.known_at
        self._level = FadingMean(known_at, well.levels, RECORD_DAYS, 0)
        self._exceedances = Fading(known_at, well.exceeded.astype(np.float64), RECORD_DAYS)
        self._rain = _Rain(well)
        self.surprises = well.levels - self._usual_level(well.midnights, 2)
        self.wetness = np.nan_to_num(self._rain.at(well.midnights)["rain_lately"])
        self.shared = _Surprises(known_at, self.surprises, self.wetness)
        self._fortnight, self._season = (FadingMean(known_at, self.surprises, days, 1) for days in (15, 120))
        # After each sample, how many of the last in a row have exceeded, beyond the first.
        numbers = np.arange(len(known_at) + 1)
        run = numbers - np.maximum.accumulate(np.where(np.append(False, well.exceeded), 0, numbers))
        self._repeats = np.clip(run - 1, 0, _LONGEST_RUN - 1)
        self._freshness = Fading(known_at, np.ones(len(known_at)), 25)
        self._waves = [
            FadingMean(known_at, 2 * self.surprises * wave, RECORD_DAYS, 20)
            for wave in _waves(well.midnights)
        ]
        turbidity = well.turbidity
        self._turbidity = [FadingMean(turbidity.known_at, turbidity.values, days, 1e-9) for days in (2, 365)]
        self._turbidity_freshness = Fading(turbidity.known_at, np.ones(len(turbidity)), 5)

    def _usual_level(self, times: Times, borrowed: float) -> Floats:
        """The well's mean level, as if it had also had this many samples at the network's."""
        total = self._level.total.at(times) + borrowed * self._network_level.at(times)
        return total / (self._level.weight.at(times) + borrowed)

    def at(self, times: Times) -> dict[str, Floats]:
        well, count = self._well, np.searchsorted(self._well.known_at, times, side="right")
        fresh = _share_of(self._freshness.at(times))
        sine, cosine = _waves(times)
        now, usual = (mean.at(times) for mean in self._turbidity)
        methods = np.vstack([np.zeros(len(METHODS)), well.methods])[count] * fresh[:, None]
        return {
            "usual_level": self._usual_level(times, 5) - self._network_level.at(times),
            "last_result": np.append(0, self.surprises)[count] * fresh / 2,
            "last_fortnight": self._fortnight.at(times),
            "last_season": self._season.at(times),
            "run_of_exceedances": self._repeats[count] * fresh,
            **dict(zip(METHODS, methods.T, strict=True)),
            "season_sine": sine,
            "season_cosine": cosine,
            "own_season": self._waves[0].at(times) * sine + self._waves[1].at(times) * cosine,
            "turbidity": np.clip(now - usual, -2, 3) * _share_of(self._turbidity_freshness.at(times)),
            "exceedances": self._exceedances.at(times),
            "samples": self._level.weight.at(times),
            "past_rate": np.append(np.nan, np.cumsum(well.exceeded) / np.arange(1, len(well.times) + 1))[
                count
            ],
        } | self._rain.at(times)


class _Rain:
    """A well's rain by its own days, each counted on the day by whose end it was known."""

    def __init__(self, well: Well) -> None:
        self._well, rain = well, well.rain
        self._days, starts = np.unique(well.days_at(rain.known_at - 1), return_index=True)
        self._totals = np.add.reduceat(np.maximum(rain.values, 0), starts) if len(rain) else rain.values
        # A gauge that reports all day, and stopped part of the way through one, hasn't shown that it was dry.
        readings = np.diff(starts, append=len(rain))
        usual = np.minimum(*(np.append([0] * lag, readings)[: len(readings)] for lag in (1, 2)))
        self._is_whole = (
            (readings >= _MOST_OF_A_DAY * usual) | (usual < _ALL_DAY) | (self._totals >= _HEAVY_RAIN)
        )
        ends = (self._days + 1) * DAY
        self._means = {days: Fading(ends, self._totals * -np.expm1(-1 / days), days) for days in (1.5, 10)}

    def at(self, times: Times) -> dict[str, Floats]:
        """With no reading for yesterday, nothing is known of the rain. It must not pass for a dry day."""
        today = self._well.days_at(times)
        count = np.searchsorted(self._days, today)
        is_known = np.append(np.nan, np.where(self._is_whole, self._days, np.nan))[count] == today - 1
        yesterday = np.where(is_known, np.append(np.nan, self._totals)[count], np.nan)
        lately, fortnight = (
            np.where(is_known, mean.at(today * DAY), np.nan) for mean in self._means.values()
        )
        amounts = {"rain_yesterday": yesterday, "rain_lately": lately, "rain_this_fortnight": fortnight}
        scaled = {name: np.log1p(mm / _LIGHT_RAIN) - _ORDINARY_RAIN for name, mm in amounts.items()}
        return scaled | {"rain_mm": yesterday, "has_gauge": (count > 0).astype(np.float64)}


def _waves(times: Times) -> tuple[Floats, Floats]:
    angles = 2 * np.pi * times / _YEAR
    return np.sin(angles), np.cos(angles)


def _share_of(weight: Floats) -> Floats:
    """How much a latest value still counts, from the fading number of values: near 1 while there is a fresh one."""
    return weight / (weight + 0.3)
