"""The paper's features and windows."""

from dataclasses import dataclass, replace

import numpy as np

from clearwell.detectors.ammonia.history import history_of
from clearwell.detectors.ammonia.inference import fit_inference, inferred, means_before
from clearwell.detectors.medians import trailing
from clearwell.detectors.protocol import Arrays
from clearwell.support.durations import DAY, MINUTE
from clearwell.water.series import Block, Bools, Floats, Times

_MOST_MISSING = 0.9
_STATISTICS_TIME = 20 * MINUTE
# In mg/L: finer than any ammonia sensor resolves.
_FINEST = 0.002
# The inputs between the ammonia and what is derived from it. They move with the seasons and with
# operators' choices, so they are taken against their mean of the last day, and weighted down.
_OTHERS_WEIGHT = 0.25
# The history sums up what happens between steps this far apart, so the steps between them are left out.
_SEQUENCE_STEP = 15 * MINUTE


def usable_signals(block: Block) -> list[str]:
    """The names of the ammonia, and of the other signals that are not over 90% missing."""
    kept = np.isnan(block.values).mean(axis=0) <= _MOST_MISSING
    return [signal.name for column, signal in enumerate(block.signals) if kept[column] or column == 0]


def rolling_statistics(ammonia: Floats, width: int) -> Floats:
    """The mean, maximum, minimum, variance and standard deviation of each step's trailing window."""
    windows = trailing(ammonia, width)
    variance = windows.var(axis=1, ddof=1)
    return np.column_stack(
        [windows.mean(axis=1), windows.max(axis=1), windows.min(axis=1), variance, np.sqrt(variance)]
    )


def _signals(block: Block, names: list[str]) -> Floats:
    columns = {signal.name: block.values[:, column] for column, signal in enumerate(block.signals)}
    return np.column_stack([columns.get(name, np.full(len(block), np.nan)) for name in names])


def _derived(block: Block, implied: Floats) -> Floats:
    """The five statistics; and, beyond the paper, the reading's roughness and its excess over what is implied.

    The statistics are taken relative to the reading, on scales that keep small values apart: a stuck
    sensor differs from a calm one by hundredths, in a signal that ranges over tens.
    """
    ammonia = block.values[:, 0]
    statistics = rolling_statistics(ammonia, max(3, block.steps(_STATISTICS_TIME)))
    statistics[:, :3] = np.arcsinh((statistics[:, :3] - ammonia[:, None]) / (25 * _FINEST))
    statistics[:, 3] = np.log(statistics[:, 3] + _FINEST**2)
    bends = np.abs(np.diff(ammonia, 2, prepend=[np.nan, np.nan]))
    return np.column_stack([statistics, np.log(bends + 5 * _FINEST), ammonia - implied])


def _spread_of(values: Floats) -> Floats:
    known = np.ma.masked_invalid(values)
    centre, spread = known.mean(axis=0).filled(0), known.std(axis=0).filled(0)
    # Nothing was learnt about a signal that never moved, so its moving must change nothing.
    return np.array([centre, np.where(spread > 1e-9 * (1 + np.abs(centre)), spread, np.inf)])


def _standardised(values: Floats, scaling: Floats) -> Floats:
    return np.clip(np.nan_to_num((values - scaling[0]) / scaling[1]), -6, 6)


def fit_inputs(block: Block, names: list[str], sound: Bools, length: int) -> Arrays:
    """Learns what `windows_in` needs: the scalings, and the regression for the implied ammonia."""
    signals = _signals(block, names)
    scaling = _spread_of(signals)
    others = _standardised(signals, scaling)[:, 1:]
    weights = fit_inference(others, block, sound)
    implied = inferred(others, block, weights)
    return {
        "signal_scaling": scaling,
        "inference": weights,
        "derived_scaling": _spread_of(_derived(block, implied)),
        "history_scaling": np.hstack(
            [_spread_of(one[:, None]) for one in history_of(block, implied, length)]
        ),
    }


@dataclass(frozen=True)
class Windows:
    """Windows by their last steps. They are cut only when needed, since they overlap."""

    ammonia: Floats
    # [step, feature], standardised, with 0 where missing.
    inputs: np.ndarray
    length: int
    ends: Times
    # How many of the inputs, from the first, are signals, and how far apart the steps of a sequence are.
    signals: int = 1
    every: int = 1

    def __len__(self) -> int:
        return len(self.ends)

    def __getitem__(self, chosen: slice | np.ndarray) -> "Windows":
        return replace(self, ends=self.ends[chosen])

    def cut(self, values: np.ndarray) -> np.ndarray:
        """Each window's rows of `values`, as [window, step, ...]."""
        return values[self.ends[:, None] + np.arange(1 - self.length, 1)]

    def sequences(self) -> np.ndarray:
        """Each window's inputs, as [window, step, input], up to and with its last step."""
        return self.inputs[self.ends[:, None] - np.arange(0, self.length, self.every)[::-1]]


def windows_in(block: Block, length: int, arrays: Arrays, names: list[str]) -> tuple[Windows, Floats]:
    """Every window in which the ammonia is known throughout, and the ammonia that each step implies."""
    signals, ammonia = _standardised(_signals(block, names), arrays["signal_scaling"]), block.values[:, 0]
    implied = inferred(signals[:, 1:], block, arrays["inference"])
    (last_day,) = means_before(signals[:, 1:], (0, block.steps(DAY)))
    signals[:, 1:] = _OTHERS_WEIGHT * (signals[:, 1:] - last_day.T)
    parts, every = [signals, _standardised(_derived(block, implied), arrays["derived_scaling"])], 1
    # The first release's models have no history among their inputs.
    if "history_scaling" in arrays:
        history = zip(history_of(block, implied, length), arrays["history_scaling"].T, strict=True)
        parts.append(np.array([_standardised(*pair).astype(np.float32) for pair in history]).T)
        every = block.steps(_SEQUENCE_STEP)
    inputs = np.hstack(parts, dtype=np.float32)
    complete = np.flatnonzero(~np.isnan(trailing(ammonia, length).sum(axis=1)))
    return Windows(ammonia, inputs, length, complete, len(names), every), implied


def joined(parts: list[Windows]) -> Windows:
    """Several sets of windows as one."""
    offsets = np.cumsum([0, *(len(part.ammonia) for part in parts)])
    ends = np.concatenate([part.ends + offset for part, offset in zip(parts, offsets, strict=False)])
    return replace(
        parts[0],
        ammonia=np.concatenate([p.ammonia for p in parts]),
        inputs=np.concatenate([p.inputs for p in parts]),
        ends=ends,
    )
