"""Settings of the four outburst detectors."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from clearwell.detectors.protocol import DetectorSettings
from clearwell.support.durations import DAY, Duration
from clearwell.water.series import Signal

# An organism with this limit is not watched.
NO_LIMIT = 1e10
Organism = Literal["e_coli", "fecal_coliform", "enterococci", "total_coliform"]


def _listed(written: object) -> object:
    return [name.strip() for name in written.split(",")] if isinstance(written, str) else written


class OrganismSettings(DetectorSettings):
    organisms: Annotated[tuple[Organism, ...], BeforeValidator(_listed)] = Field(
        ("e_coli", "fecal_coliform", "enterococci"),
        min_length=1,
        description="The organisms to watch. Each has a model and alarms of its own.",
    )
    limit: float = Field(10, ge=0, le=1e9, description="A count over this, per 100 mL, is an exceedance.")
    limits: dict[str, Annotated[float, Field(ge=0, le=NO_LIMIT)]] = Field(
        default_factory=dict, description="By organism or signal, in place of `limit`."
    )

    def limit_for(self, signal: Signal) -> float:
        return self.limits.get(signal.name.casefold(), self.limits.get(signal.parameter or "", self.limit))


class WellSettings(OrganismSettings):
    window: Duration = Field(90 * DAY, description="How far a prediction looks back, and ahead. Whole days.")
    coefficients: int = Field(30, ge=1, le=120, description="How many DCT coefficients describe a window.")
    seed: int = Field(0, ge=0, description="Chooses the places of the coefficients.")

    @model_validator(mode="after")
    def _window_fits(self) -> Self:
        if self.window % DAY or not 7 <= self.days <= 730:
            raise ValueError("window must be a whole number of days from 7d to 730d")
        if self.coefficients > self.days:
            raise ValueError(f"a window of {self.days} days has only {self.days} coefficients; ask for fewer")
        return self

    @property
    def days(self) -> int:
        return self.window // DAY

    @property
    def stray_count(self) -> float:
        """The size of a lone count that means nothing: 1 at the paper's limit, and in proportion above it."""
        return max(1.0, self.limit / 10)


class SingleSettings(WellSettings):
    shadow: bool = Field(True, description="Record its alarms for comparison, and show them to no operator.")


class VoteSettings(WellSettings):
    votes: int = Field(1, ge=1, le=3, description="How many of the three methods make a warning.")
    advise: bool = Field(
        True, description="Whether warnings raise an advisory. An exceedance is always an alarm."
    )
    warnings: int = Field(
        2, ge=2, le=20, description="A resample is advised after warnings on this many days in one window."
    )
