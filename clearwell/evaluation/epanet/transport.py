"""Carries inert substances through a WNTR model, by EPANET. It leaves scratch files in the working directory."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from clearwell.support.durations import MINUTE
from clearwell.water.series import Floats

STEP = 15 * MINUTE
QUALITY_STEP = 5 * MINUTE


def save_model(model: Any, haste: int = 1) -> None:
    """Saves a model as network.inp, with steps that are `haste` times shorter than the usual ones."""
    import wntr

    time = model.options.time
    time.hydraulic_timestep = time.pattern_timestep = time.report_timestep = STEP // haste
    time.quality_timestep = QUALITY_STEP // haste
    # WNTR's toolkit can't change the tolerance later, so `carry` works in multiples of its own.
    model.options.quality.parameter, model.options.quality.tolerance = "CHEMICAL", 1.0
    model.options.report.status = "NO"
    wntr.network.write_inpfile(model, "network.inp")


@contextmanager
def solved(model: Any) -> Iterator[Any]:
    """EPANET, with a model open and its hydraulics solved."""
    from wntr.epanet.toolkit import ENepanet

    save_model(model)
    epanet = ENepanet()
    epanet.ENopen("network.inp", "network.rpt", "")
    try:
        epanet.ENsolveH()
        yield epanet
    finally:
        epanet.ENclose()


def carry(
    epanet: Any,
    nodes: Sequence[str],
    sources: Mapping[str, Floats],
    initial: float = 0,
    tolerance: float = 1e-4,
) -> Floats:
    """`[step, node]`: the concentration of an inert substance, for as many steps as the sources have.

    A source is a reservoir's concentration, which must be above 0, or what is added to the water leaving a junction.
    EPANET joins neighbouring parcels of water that differ by less than `tolerance`, which makes it faster.
    """
    from wntr.epanet.util import EN

    watched = [epanet.ENgetnodeindex(node) for node in nodes]
    levels = {epanet.ENgetnodeindex(node): level for node, level in sources.items()}
    values = np.zeros((min(map(len, levels.values())), len(nodes)))
    for index in range(1, epanet.ENgetcount(EN.NODECOUNT) + 1):
        epanet.ENsetnodevalue(index, EN.INITQUAL, initial / tolerance)
    for index in levels:
        reservoir = epanet.ENgetnodetype(index) == EN.RESERVOIR
        epanet.ENsetnodevalue(index, EN.SOURCETYPE, EN.CONCEN if reservoir else EN.FLOWPACED)
    epanet.ENopenQ()
    epanet.ENinitQ(0)
    while (time := epanet.ENrunQ()) < len(values) * STEP:
        if time % STEP == 0:
            values[time // STEP] = [epanet.ENgetnodevalue(index, EN.QUALITY) for index in watched]
            for index, level in levels.items():
                epanet.ENsetnodevalue(index, EN.SOURCEQUAL, level[time // STEP] / tolerance)
        if not epanet.ENnextQ():
            raise RuntimeError(f"EPANET stopped after {time} s")
    epanet.ENcloseQ()
    for index in levels:
        epanet.ENsetnodevalue(index, EN.SOURCEQUAL, 0)
    return values * tolerance
