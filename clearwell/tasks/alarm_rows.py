"""Alarms as rows of the warehouse."""

import json
from typing import Any

import numpy as np

from clearwell.detectors.protocol import Detector
from clearwell.scoring.alarms import Alarm
from clearwell.support.digests import digest
from clearwell.warehouse.models import StoredTrack
from clearwell.water.series import Times


def alarm_row(
    alarm: Alarm, track: StoredTrack, step: int, detector: Detector[Any], doubt: str = ""
) -> dict[str, Any]:
    """Makes an alarm's row.

    `step` names the step that raised it. Unlike `raised_at`, that stays when the step gains a later reading.
    """
    return {
        "alarm_id": "A" + digest(track.id_seed, alarm.lane, step)[:12],
        "track_id": track.track_id,
        **{
            name: getattr(alarm, name)
            for name in (
                "raised_at",
                "escalated_at",
                "ended_at",
                "confirmed_at",
                "severity",
                "signals",
                "model_id",
                "precedent_at",
            )
        },
        "shadow": detector.settings.shadow,
        "message": f"{alarm.text} {doubt}".strip(),
        # Rounded, since sums taken in pieces differ in their last digits.
        "peak_score": None if alarm.peak_score is None else float(f"{alarm.peak_score:.6g}"),
        "magnitude": None if alarm.magnitude is None else float(f"{alarm.magnitude:.6g}"),
        "episodes": alarm.episodes,
        "from_upstream": alarm.arrived,
        "evidence": json.dumps(alarm.evidence, ensure_ascii=False),
        "settings": detector.settings.model_dump_json(exclude={"enabled", "shadow"}),
    }


def doubt_about(alarm: Alarm, suspects: dict[str, Times]) -> str:
    """A sentence on the alarm's readings that are flagged suspect, or nothing if none is."""

    first, last = (alarm.worst_at,) * 2 if alarm.worst_at else (alarm.raised_at, alarm.escalated_at)

    def suspect(signal: str) -> bool:
        low, high = np.searchsorted(suspects.get(signal, []), [first, last + 1])
        return bool(high > low)

    doubted = ", ".join(filter(suspect, alarm.signals))
    return f"The readings of {doubted} are flagged suspect: check the sensor too." if doubted else ""
