"""The settings of `outburst_risk`."""

from pydantic import Field

from clearwell.detectors.outburst.settings import OrganismSettings


class RiskSettings(OrganismSettings):
    extra_samples_per_week: int = Field(
        3, ge=0, le=10_000, description="How many of a network's sites are listed for an extra sample."
    )
