"""A plant that we didn't write: the IWA's Benchmark Simulation Model 1, as `bsm2-python` implements it.

The biology, the settler and the influent, with its weekends, seasons and rain, are the package's. Only the
sensors' noise, the aeration control and the faults are ours.
"""

from pathlib import Path

import numpy as np

from clearwell.evaluation.ammonia.faults import LEAST_READING, Fault, calm_time, draw_fault
from clearwell.evaluation.network import NEW_YEAR_2025
from clearwell.support.durations import DAY, MINUTE
from clearwell.water.series import Block, Signal

SIGNALS = (
    Signal("Tank 4 ammonia", "ammonia", "mg/L"),
    Signal("Airflow", "airflow", "m3/h"),
    Signal("Influent flow", "flow", "m3/h"),
    Signal("Tank 2 nitrate", "nitrate", "mg/L"),
    Signal("Tank 3 oxygen", "dissolved_oxygen", "mg/L"),
    Signal("Tank 4 oxygen", "dissolved_oxygen", "mg/L"),
    Signal("Tank 5 nitrate", "nitrate", "mg/L"),
    Signal("Tank 5 oxygen", "dissolved_oxygen", "mg/L"),
    Signal("Temperature", "temperature", "°C"),
)
_NOISE = np.array([0.05, 20, 8, 0.1, 0.05, 0.05, 0.1, 0.05, 0.02])
# Columns of the package's streams.
_OXYGEN, _NITRATE, _AMMONIA, _FLOW, _TEMPERATURE = 7, 8, 9, 14, 15
# BSM1's own influent lasts two weeks. BSM2's lasts 609 days, for tanks of twice the volume.
_FLOW_SHARE = 0.5
_SETTLING_DAYS, _LOGGED_EVERY = 10, 5


def simulate(days: int, ammonia_control_from: float, faulty: bool) -> tuple[Block, list[Fault]]:
    """The plant's log, and its faults. It holds oxygen at 2 mg/L until the day `ammonia_control_from`.

    From then the ammonia reading sets the oxygen's set point, whether or not the reading is true.
    """
    import bsm2_python
    from bsm2_python.bsm1_ol import BSM1OL

    influent = np.loadtxt(Path(bsm2_python.__file__).parent / "data/dyninfluent_bsm2.csv", delimiter=",")
    influent = influent[influent[:, 0] <= _SETTLING_DAYS + days + 1]
    influent[:, 1 + _FLOW] *= _FLOW_SHARE
    plant, rng = BSM1OL(influent, MINUTE / DAY), np.random.default_rng(0)
    times = np.arange(-_SETTLING_DAYS * DAY, days * DAY, MINUTE, dtype=np.int64) + NEW_YEAR_2025
    rows, faults, due = np.empty((len(times), len(SIGNALS))), list[Fault](), NEW_YEAR_2025 + calm_time(rng)
    transfer = integral = 120.0
    for step, time in enumerate(times.tolist()):
        plant.step(step, np.array([0, 0, transfer, transfer, transfer / 2]))
        true = (
            plant.y_out4[_AMMONIA],
            25 * transfer,
            plant.y_in_all[step, _FLOW] / 24,
            plant.y_out2[_NITRATE],
            plant.y_out3[_OXYGEN],
            plant.y_out4[_OXYGEN],
            plant.y_out5[_NITRATE],
            plant.y_out5[_OXYGEN],
            plant.y_in_all[step, _TEMPERATURE],
        )
        row = rows[step]
        row[:] = np.maximum(true + _NOISE * rng.normal(size=len(SIGNALS)), 0)
        if faulty and time >= due and row[0] > LEAST_READING:
            faults.append(draw_fault(len(faults), time, row[0], rng))
            due = time + faults[-1].length + calm_time(rng)
        if faults and time <= faults[-1].label.end:
            row[0] = faults[-1].read(row[0], time, MINUTE, rng.normal())
        by_ammonia = time >= NEW_YEAR_2025 + ammonia_control_from * DAY
        shortfall = (np.clip(0.5 * row[0], 0.5, 2.5) if by_ammonia else 2.0) - row[5]
        integral = np.clip(integral + 4 * shortfall, 10, 360)
        transfer = np.clip(integral + 25 * shortfall, 10, 360)
    kept = slice(_SETTLING_DAYS * DAY // MINUTE, None, _LOGGED_EVERY)
    return Block(times[kept], rows[kept].round(2), SIGNALS, _LOGGED_EVERY * MINUTE), faults
