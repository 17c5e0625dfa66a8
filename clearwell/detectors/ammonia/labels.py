"""Which steps and windows are faulty, and on whose word."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from clearwell.detectors.ammonia.inputs import Windows
from clearwell.support.durations import DAY
from clearwell.water.series import Block, Bools, Label

# The share of the paper's data that is faulty. Methods that train on more have their odds corrected.
USUAL_SHARE = 0.11


@dataclass(frozen=True)
class StepLabels:
    """Which steps are faulty, which are labelled at all, and where the labels came from."""

    faulty: Bools
    # The labelled period: after it, a fault may just not have been written down yet.
    known: Bools
    source: str


def listed_faults(labels: Sequence[Label]) -> list[Label]:
    """The faults among the labels that came from files.

    Where files name sensor faults, their other events are such things as load peaks.
    """
    listed = [label for label in labels if label.known_from is None]
    return [label for label in listed if label.kind == "sensor_fault"] or [
        x for x in listed if x.kind == "real"
    ]


def label_steps(block: Block, labels: Sequence[Label], by_rule: Bools) -> StepLabels:
    """Labels each step from the listed faults, or else from the rule, and applies operators' labels.

    Operators label only what raised an alarm, so their word corrects the rest, and doesn't replace it.
    """
    faulty, known, source = block.within(listed_faults(labels)), np.ones(len(block), np.bool_), "given"
    if faulty.any():
        known = block.times <= max(label.end for label in labels if label.known_from is None) + DAY
    else:
        faulty, source = by_rule, "rule-made"
    operators = [label for label in labels if label.known_from is not None]
    confirmed = block.within([label for label in operators if label.kind in ("real", "sensor_fault")])
    denied = block.within([label for label in labels if label.kind in ("false", "operational", "normal")])
    if block.within(operators).any():
        source += ", with operators' labels"
    return StepLabels((faulty & ~denied) | confirmed, known | confirmed | denied, source)


def faulty_windows(windows: Windows, faulty: Bools, fault_steps: int) -> Bools:
    """Marks the windows that hold at least `fault_steps` faulty steps, or are faulty throughout."""
    totals = np.append(0, np.cumsum(faulty))
    return totals[windows.ends + 1] - totals[windows.ends + 1 - windows.length] >= min(
        fault_steps, windows.length
    )
