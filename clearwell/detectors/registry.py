"""Every detector, by name. Each is imported on first use, to keep commands quick to start."""

from collections.abc import Mapping
from importlib import import_module
from typing import Any

from clearwell.detectors.protocol import Detector
from clearwell.errors import UsageError

DETECTORS = {
    "events": "events.detector:Events",
    "lpcf": "canary.detectors:Lpcf",
    "mvnn": "canary.detectors:Mvnn",
    "setpoint": "canary.detectors:Setpoint",
    "turbidity": "turbidity.detector:Turbidity",
    "chlorine_decay": "chlorine.detector:ChlorineDecay",
    "outburst": "outburst.detectors:Outburst",
    "outburst_energy": "outburst.detectors:OutburstEnergy",
    "outburst_svm": "outburst.detectors:OutburstSvm",
    "outburst_mve": "outburst.detectors:OutburstMve",
    "outburst_risk": "risk.detector:OutburstRisk",
    "ammonia_fault": "ammonia.detector:AmmoniaFault",
    "limits": "limits.detector:Limits",
    "cross_check": "cross_check:CrossCheck",
    "sensor_health": "health:SensorHealth",
}


def detector_class(name: str) -> type[Detector[Any]]:
    if name not in DETECTORS:
        raise UsageError(f"There is no detector {name!r}. Choose from: {', '.join(DETECTORS)}.")
    module, class_name = DETECTORS[name].split(":")
    return getattr(import_module(f"clearwell.detectors.{module}"), class_name)


def make_detector(name: str, settings: Mapping[str, Any] | None = None) -> Detector[Any]:
    """The named detector with these settings.

    Raises pydantic's `ValidationError` for bad settings.
    """
    kind = detector_class(name)
    return kind(kind.Settings.model_validate(dict(settings or {})))
