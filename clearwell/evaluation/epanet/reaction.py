"""Chlorine and a contaminant that consumes it, by EPANET-MSX. It leaves scratch files in the working directory."""

import ctypes
import sys
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from clearwell.evaluation.epanet.transport import QUALITY_STEP, STEP, save_model, solved
from clearwell.water.series import Floats

# Per hour, and L/mg per hour. In 1 mg/L of chlorine, half of a trace of contaminant is gone in about 20 minutes.
BULK_DECAY, REACTION_RATE = 0.5 / 24, 2.0

# MSX holds its duration as 32-bit milliseconds, and past 24 days it silently does nothing. So its clock runs
# this many times faster, and its flows and reactions with it, which leaves every concentration as it was.
_HASTE = 10
LONGEST_RUN = _HASTE * 2**31 // 1000
# In mg/L. MSX joins neighbouring parcels of water that differ by less, and its time goes with their number.
_FINE, _COARSE = 0.005, 0.015
_MOST_PIPES_FINE = 500

# Each mg of contaminant takes one of chlorine.
_RATES = f"""
RATE CHLORINE -CHLORINE*({_HASTE * BULK_DECAY} + {_HASTE * REACTION_RATE}*CONTAMINANT)
RATE CONTAMINANT -{_HASTE * REACTION_RATE}*CHLORINE*CONTAMINANT
"""
_CHEMISTRY = f"""[OPTIONS]
RATE_UNITS HR
SOLVER EUL
TIMESTEP {QUALITY_STEP // _HASTE}
[SPECIES]
BULK CHLORINE MG {{tolerance}} 0.001
BULK CONTAMINANT MG {{tolerance}} 0.001
[PIPES]{_RATES}[TANKS]{_RATES}"""


def chlorine_at(
    model: Any,
    nodes: Sequence[str],
    supplies: Mapping[str, Floats],
    doses: Mapping[str, Floats],
    initial: float,
) -> Floats:
    """`[step, node]`: the chlorine that is left at junctions, in mg/L.

    For each step, `supplies` has each reservoir's chlorine, and `doses` the contaminant that is added at junctions.
    """
    from wntr.epanet.msx import MSXepanet

    _save_hastened_hydraulics(model)
    save_model(model, _HASTE)
    chemistry = _CHEMISTRY.format(tolerance=_FINE if model.num_pipes <= _MOST_PIPES_FINE else _COARSE)
    Path("network.msx").write_text(chemistry + _sources_text(supplies, doses, initial))
    if sys.platform == "linux":
        # WNTR's MSX library doesn't look in its own folder for this one.
        ctypes.CDLL(str(files("wntr.epanet").joinpath("libepanet/linux-x64/libepanet2.so")))
    msx = MSXepanet()
    chlorine = np.empty((int(model.options.time.duration) // STEP, len(nodes)))
    with ExitStack() as stack:
        stack.enter_context(threadpool_limits(1, "openmp"))
        msx.ENopen("network.inp", "network.rpt", "network.out")
        stack.callback(msx.ENclose)
        msx.MSXopen("network.msx")
        stack.callback(msx.MSXclose)
        msx.MSXusehydfile("network.hyd")
        msx.MSXinit(0)
        # EPANET numbers junctions first, in the order of the file.
        watched = [model.junction_name_list.index(node) + 1 for node in nodes]
        for row in chlorine:
            row[:] = [msx.MSXgetqual("node", index, 1) for index in watched]
            for _ in range(STEP // QUALITY_STEP):
                msx.MSXstep()
    return chlorine


def _save_hastened_hydraulics(model: Any) -> None:
    """Solves a model in true time, and rewrites EPANET's hydraulics file for the faster clock."""
    with solved(model) as epanet:
        epanet.ENsavehydfile("network.hyd")
    header = np.fromfile("network.hyd", np.int32, 8)
    nodes, links = header[2:4]
    layout = [
        ("time", "i4"), ("demand", "f4", nodes), ("head", "f4", nodes),
        ("flow", "f4", links), ("status", "f4", links), ("setting", "f4", links), ("step", "i4"),
    ]  # fmt: skip
    periods = np.fromfile("network.hyd", np.dtype(layout), offset=header.nbytes)
    header[-1] //= _HASTE
    periods["time"] = np.round(periods["time"] / _HASTE)
    periods["step"] = np.diff(periods["time"], append=header[-1])
    periods["demand"] *= _HASTE
    periods["flow"] *= _HASTE
    # A step of 0 marks the end, so periods that have shrunk to nothing must go.
    periods = periods[np.append(periods["step"][:-1] > 0, True)]
    Path("network.hyd").write_bytes(header.tobytes() + periods.tobytes())


def _sources_text(supplies: Mapping[str, Floats], doses: Mapping[str, Floats], initial: float) -> str:
    lines = ["[QUALITY]", f"GLOBAL CHLORINE {initial}"]
    # A set point can only raise a concentration.
    lines += [f"NODE {node} CHLORINE 0" for node in supplies]
    sources = [(f"SETPOINT {node} CHLORINE", levels) for node, levels in supplies.items()]
    sources += [(f"FLOWPACED {node} CONTAMINANT", levels) for node, levels in doses.items()]
    for number, (source, levels) in enumerate(sources):
        lines += ["[SOURCES]", f"{source} 1 P{number}", "[PATTERNS]"]
        lines += [f"P{number} {level:.5f}" for level in levels]
    return "\n".join(lines) + "\n"
