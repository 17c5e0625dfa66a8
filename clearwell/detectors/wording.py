"""What the detectors that watch several signals share in telling what they saw."""

import numpy as np

from clearwell.detectors.protocol import Scores
from clearwell.water.series import Block, Signal


def with_unit(value: float, signal: Signal) -> str:
    """A value to four significant figures, with the signal's unit."""
    return f"{float(f'{value:.4g}'):g} {signal.unit if signal.parameter != 'ph' else ''}".strip()


def against_expected(block: Block, scores: Scores, step: int) -> str:
    """Each contributing signal's reading, beside its expected value."""
    assert scores.contributing is not None and scores.expected is not None
    parts = []
    for column in np.flatnonzero(scores.contributing[step]):
        signal, value, expected = (
            block.signals[column],
            block.values[step, column],
            scores.expected[step, column],
        )
        if not np.isnan(value):
            against = "" if np.isnan(expected) else f" against {with_unit(expected, signal)} expected"
            parts.append(f"{signal.name} is {with_unit(value, signal)}{against}")
    return "; ".join(parts)


def in_columns(block: Block, columns: list[int], values: np.ndarray, filler: float | bool) -> np.ndarray:
    """Values for some of a block's signals, laid out as for all of them."""
    if len(columns) == len(block.signals):
        return values
    spread = np.full(block.values.shape, filler, dtype=values.dtype)
    spread[:, columns] = values
    return spread
