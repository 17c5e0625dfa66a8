"""The settings of `ammonia_fault`. The network's defaults are the paper's."""

from typing import Annotated, Literal

from pydantic import Field

from clearwell.detectors.protocol import DetectorSettings
from clearwell.support.durations import HOUR, MINUTE, Duration

MethodName = Literal["rule", "variance", "arima", "pca_svm", "trees", "lstm"]


class AmmoniaSettings(DetectorSettings):
    method: Literal["auto"] | MethodName = Field("auto", description="`auto` puts the best in service.")
    window: Annotated[Duration, Field(ge=10 * MINUTE, le=6 * HOUR)] = Field(
        HOUR, description="The length of a window."
    )
    fault_time: Duration = Field(10 * MINUTE, description="The fault that makes a training window faulty.")
    persistence: Annotated[Duration, Field(le=6 * HOUR)] = Field(
        HOUR, description="How long windows must be faulty to raise an alarm."
    )
    carry_for: Annotated[Duration, Field(le=6 * HOUR)] = Field(
        30 * MINUTE, description="The longest gap that is filled."
    )
    near_zero: float = Field(0.5, ge=0, description="Ammonia under this, in mg/L, has nowhere to fall.")
    oxygen_up: float = Field(1.0, ge=0, description="The dissolved oxygen, in mg/L, of an aerated tank.")
    made_up_faults: bool = Field(
        True, description="Also train on made-up faults and changes of control. The paper doesn't."
    )
    layers: int = Field(4, ge=1, le=6, description="LSTM layers.")
    units: int = Field(60, ge=2, le=120, description="Units in each.")
    dropout: float = Field(0.2, ge=0, lt=1, description="After each layer.")
    epochs: int = Field(
        20, ge=1, le=200, description="The most; training stops early when it no longer helps."
    )
    most_windows: int = Field(
        6000,
        ge=128,
        le=100_000,
        description="The cap on windows, for the SVM and each epoch. Trees take ten times as many.",
    )
    time_limit: Duration = Field(10 * MINUTE, description="The cap on training one network.")
    search: int = Field(0, ge=0, le=100, description="Other networks to try, drawn from the paper's ranges.")
    seed: int = Field(0, ge=0, lt=2**31, description="For sampling, starting weights and dropout.")
