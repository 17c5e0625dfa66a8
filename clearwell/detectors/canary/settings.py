"""The settings of `lpcf`, `mvnn` and `setpoint`. Defaults are the rule of thumb in EPA's report."""

import re
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from clearwell.detectors.canary.events import event_probabilities
from clearwell.detectors.protocol import DetectorSettings
from clearwell.support.durations import DAY, HOUR, MINUTE, Duration, parse_duration

USUAL_EVENT_THRESHOLD = 0.9
_LONGEST_BED_WINDOW = 1000


def _parse_discriminator(written: str) -> tuple[int, int]:
    match = re.fullmatch(r"\s*([1-9]\d*)\s*(?:outliers?)?\s+in\s+(.+)", written, re.IGNORECASE)
    if not match:
        raise ValueError(f'{written!r} is not a discriminator; write it like "10 outliers in 30 minutes"')
    return int(match[1]), parse_duration(match[2])


def _checked(written: str) -> str:
    _parse_discriminator(written)
    return written


def usual_bed_window(interval: int) -> int:
    """The default BED window, in steps, for this data interval.

    The report has 15 steps at 2 minutes and 12 at 5, and advises 30 minutes to 2 hours.
    """
    if interval <= 2 * MINUTE:
        return min(round(30 * MINUTE / interval), _LONGEST_BED_WINDOW)
    if interval <= 5 * MINUTE:
        return min(15, round(HOUR / interval))
    return min(12, max(6, round(2 * HOUR / interval)))


class MvnnSettings(DetectorSettings):
    shadow: bool = True
    history: Annotated[Duration, Field(le=28 * DAY)] = Field(2 * DAY, description="The history window.")
    outlier_threshold: float = Field(1.15, gt=0, description="In standard deviations of the history.")
    discriminator: Annotated[str, AfterValidator(_checked)] | None = Field(
        None, description='Like "10 outliers in 30 minutes", in place of the next two.'
    )
    bed_window: Annotated[Duration, Field(le=2 * DAY)] | None = Field(
        None, description="The period in which outliers are counted. By default, it suits the data interval."
    )
    event_threshold: float | None = Field(
        None, gt=0, le=1, description="The probability that makes an event: 0.9."
    )
    event_timeout: Duration | None = Field(
        None, description="When an event becomes the new normal. By default, after two BED windows."
    )
    consensus_with: tuple[Literal["lpcf", "mvnn", "setpoint"], ...] = Field(
        (), description="Other methods whose probabilities are combined with this one's."
    )
    consensus: Literal["mean", "max"] = Field("mean", description="How they are combined.")

    @model_validator(mode="after")
    def _one_discriminator(self) -> Self:
        if self.discriminator and (self.bed_window or self.event_threshold):
            raise ValueError("give either `discriminator`, or `bed_window` and `event_threshold`")
        return self

    def discriminate(self, interval: int) -> tuple[int, float]:
        """The BED window in steps, and the event threshold. Raises `ValueError` if no event could be raised."""
        outliers, seconds = (
            _parse_discriminator(self.discriminator) if self.discriminator else (0, self.bed_window)
        )
        steps = max(1, round(seconds / interval)) if seconds else usual_bed_window(interval)
        if outliers > steps:
            raise ValueError(f"{self.discriminator!r} can't happen: that period holds {steps} readings")
        if steps > _LONGEST_BED_WINDOW:
            raise ValueError(f"the BED window holds {steps} readings, and {_LONGEST_BED_WINDOW} is the most")
        probabilities = event_probabilities(steps)
        threshold = (
            float(probabilities[outliers]) if outliers else self.event_threshold or USUAL_EVENT_THRESHOLD
        )
        if threshold <= probabilities[0]:
            raise ValueError(f"an event threshold of {threshold:g} is reached with no outlier at all")
        return steps, threshold


class LpcfSettings(MvnnSettings):
    order: Literal["full"] | Annotated[int, Field(ge=1)] = Field(
        16, description="The predictor's order, or `full` for the whole history, as in CANARY."
    )


class SetpointSettings(DetectorSettings):
    method: Literal["sppb", "sppe"] = Field(
        "sppb", description="The curve: CANARY's beta, or its exponential."
    )
    outlier_threshold: float = Field(
        20, gt=0, description="How near a set point the curve starts, in precisions."
    )
    event_threshold: float = Field(
        USUAL_EVENT_THRESHOLD, gt=0, le=1, description="The probability that makes an event."
    )
