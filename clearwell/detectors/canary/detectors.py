"""The detectors `lpcf`, `mvnn` and `setpoint`."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from clearwell.detectors.canary import events
from clearwell.detectors.canary.algorithms import BOUNDED_ORDER, Algorithm, Method, run
from clearwell.detectors.canary.settings import LpcfSettings, MvnnSettings, SetpointSettings
from clearwell.detectors.canary.station import station_of, with_their_gates
from clearwell.detectors.protocol import ALERT, Detector, DetectorSettings, Model, Scores, State
from clearwell.detectors.wording import against_expected, in_columns, with_unit
from clearwell.errors import UsageError
from clearwell.support.durations import HOUR, format_duration
from clearwell.water.series import UNBOUNDED, Block, Signal

S = TypeVar("S", bound=DetectorSettings)
_FEWEST_IN_HISTORY = 8
_NEVER = 2**62


class _Canary(Detector[S]):
    zero_is_missing = True

    @abstractmethod
    def algorithm(self, interval: int) -> Algorithm: ...

    def watches(self, signal: Signal) -> bool:
        return signal.watched

    def channels(self, signals: Sequence[Signal]) -> dict[str, tuple[Signal, ...]]:
        return with_their_gates([signal for signal in signals if self.watches(signal)], signals)

    def score(self, block: Block, model: Model | None, state: State | None) -> tuple[Scores, State]:
        algorithm = self.algorithm(block.interval)
        columns = [column for column, signal in enumerate(block.signals) if self.watches(signal)]
        station, station_state = station_of(block, columns, state or {}, self.zero_is_missing)
        outcome, carried = run(algorithm, station, state or {})
        scored = np.isin(outcome.status, (events.TIMEOUT, events.NORMAL, events.EVENT))
        scores = Scores(
            np.where(scored, outcome.probability, np.nan),
            (outcome.in_event * ALERT).astype(np.int8),
            algorithm.event_threshold,
            in_columns(block, columns, outcome.expected, np.nan),
            in_columns(block, columns, outcome.contributing, False),
        )
        return scores, station_state | carried


H = TypeVar("H", bound=MvnnSettings)


class _WithHistory(_Canary[H]):
    needs_history = True

    def algorithm(self, interval: int) -> Algorithm:
        settings = self.settings
        try:
            bed_window, threshold = settings.discriminate(interval)
        except ValueError as error:
            raise UsageError(
                f"Setting of {self.name}: with a reading every {format_duration(interval)}, {error}. Change "
                "`discriminator`, `bed_window` or `event_threshold`."
            ) from error
        history = max(_FEWEST_IN_HISTORY, round(settings.history / interval))
        timeout = (
            max(1, round(settings.event_timeout / interval)) if settings.event_timeout else 2 * bed_window
        )
        order: Any = getattr(settings, "order", BOUNDED_ORDER)
        lpcf = Algorithm("LPCF", history, settings.outlier_threshold, threshold, timeout, bed_window)
        methods = {
            "lpcf": replace(lpcf, order=history if order == "full" else order),
            "mvnn": replace(lpcf, method="MVNN"),
            "setpoint": Setpoint(SetpointSettings()).algorithm(interval),
        }
        members = tuple(methods[name] for name in dict.fromkeys((self.name, *settings.consensus_with)))
        rule: Method = "CAVE" if settings.consensus == "mean" else "CMAX"
        return members[0] if len(members) == 1 else replace(lpcf, method=rule, inputs=members)

    def explain(self, block: Block, scores: Scores, step: int) -> str:
        seen = against_expected(block, scores, step)
        return f"A run of outliers (event probability {scores.score[step]:.2f}){f': {seen}' if seen else ''}."

    @property
    def warm_up(self) -> int:
        return 2 * self.settings.history


class Lpcf(_WithHistory[LpcfSettings]):
    """CANARY's linear prediction filter: an outlier is far from what a signal's own past predicts."""

    name = "lpcf"
    Settings = LpcfSettings


class Mvnn(_WithHistory[MvnnSettings]):
    """CANARY's multivariate nearest neighbour: an outlier is far from every step in the history."""

    name = "mvnn"
    Settings = MvnnSettings


class Setpoint(_Canary[SetpointSettings]):
    """CANARY's set-point proximity: an event is a reading near or past a set point."""

    name = "setpoint"
    Settings = SetpointSettings
    # No chlorine at all is far past a low set point, whatever else it may be.
    zero_is_missing = False

    def watches(self, signal: Signal) -> bool:
        usable = signal.role in ("auto", "watched") and signal.ignore_changes != "all"
        return usable and signal.set_points != UNBOUNDED

    def algorithm(self, interval: int) -> Algorithm:
        method: Method = "SPPB" if self.settings.method == "sppb" else "SPPE"
        return Algorithm(method, 0, self.settings.outlier_threshold, self.settings.event_threshold, _NEVER)

    def explain(self, block: Block, scores: Scores, step: int) -> str:
        assert scores.contributing is not None and scores.expected is not None
        parts = []
        for column in np.flatnonzero(scores.contributing[step]):
            signal, value = block.signals[column], block.values[step, column]
            where = "near" if signal.set_points[0] < value < signal.set_points[1] else "at or past"
            point = with_unit(scores.expected[step, column], signal)
            parts.append(f"{signal.name} is {with_unit(value, signal)}, {where} its set point of {point}")
        return f"{'; '.join(parts) or 'A signal is still near its set point'}."

    @property
    def rejoin(self) -> int:
        return HOUR
