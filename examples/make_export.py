"""Writes the tutorial's export: three simulated weeks of one reservoir's sensors, up to now, with one upset."""

import math
import random
import sys
from datetime import UTC, datetime, timedelta
from pathlib import Path

STEPS_A_DAY, DAYS = 96, 21
# By heading: the usual value, its daily swing, its noise, and how far the upset moves it.
SENSORS = {
    "AIT_204": (0.9, 0.04, 0.008, -0.27),
    "Turbidity (NTU)": (0.2, 0.01, 0.008, 0),
    "pH": (7.6, 0.03, 0.01, 0),
    "TOC (mg/L)": (2.1, 0.05, 0.02, 0.9),
    "Logger battery (V)": (12.6, 0.1, 0.02, 0),
}


def export(now: datetime) -> str:
    chance, steps = random.Random(4), STEPS_A_DAY * DAYS
    end = now.replace(minute=now.minute // 15 * 15, second=0, microsecond=0)
    lines = [",".join(["Time", *SENSORS])]
    for step in range(steps):
        ago, daily = steps - 1 - step, math.sin(2 * math.pi * step / STEPS_A_DAY)
        in_upset = 32 <= ago < 44  # From eleven hours ago to eight.
        values = (
            usual + swing * daily + chance.gauss(0, noise) + upset * in_upset
            for usual, swing, noise, upset in SENSORS.values()
        )
        time = (end - ago * timedelta(minutes=15)).isoformat(timespec="minutes")
        lines.append(",".join([time, *(f"{value:.3f}" for value in values)]))
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    Path(sys.argv[1] if len(sys.argv) > 1 else "reservoir.csv").write_text(export(datetime.now(UTC)))
