"""CANARY's LPCF as a forecaster of the next step. Its residual is in standard deviations."""

from dataclasses import replace
from typing import Any

import numpy as np

from clearwell.detectors.protocol import State
from clearwell.support.durations import HOUR
from clearwell.water.series import Block, Floats

# The paper leaves CANARY's timeout as it comes, and doesn't give it.
_TIMEOUT = 6 * HOUR
_EVENT_THRESHOLD = 0.9


def forecast(
    block: Block, observed: Floats, parameters: dict[str, Any], state: State
) -> tuple[Floats, Floats, Floats, State]:
    """Expected values, residuals, and the discriminator's probability."""
    from clearwell.detectors.canary.algorithms import Algorithm, run
    from clearwell.detectors.canary.station import station_of

    station, station_state = station_of(
        replace(block, values=observed[:, None]), [0], state, zero_is_missing=False
    )
    algorithm = Algorithm(
        "LPCF",
        max(4, block.steps(parameters["window"])),
        parameters["outlier_threshold"],
        _EVENT_THRESHOLD,
        block.steps(_TIMEOUT),
        max(4, block.steps(parameters.get("bed_window", HOUR))),
    )
    outcome, carried = run(algorithm, station, state)
    residual = outcome.residual[:, 0]
    return (
        outcome.expected[:, 0],
        residual,
        np.where(np.isnan(residual), np.nan, outcome.probability),
        station_state | carried,
    )
