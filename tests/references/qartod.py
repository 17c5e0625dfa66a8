"""The same four tests by the ioos_qc package, and by Clearwell: for the tests and the benchmark."""

import numpy as np
from ioos_qc import qartod

from clearwell.quality import flags


def by_ioos_qc(times, values, usual, jump):
    moments = times.astype("datetime64[s]")
    found = {
        "range": qartod.gross_range_test(values, usual),
        "spike": qartod.spike_test(values, suspect_threshold=jump),
        "rate": qartod.rate_of_change_test(values, moments, jump / 900),
        "flat": qartod.flat_line_test(values, moments, 3 * 3600, 3 * 3600, tolerance=1e-9),
    }
    return {name: np.isin(np.ma.filled(codes, 0), (3, 4)) for name, codes in found.items()}


def by_clearwell(times, values, usual, jump):
    return {
        "range": flags.out_of_range(values, usual),
        "spike": flags.spikes(times, values, jump),
        "rate": flags.fast_changes(times, values, jump / 900),
        "flat": flags.flat_lines(times, values, 3 * 3600),
    }
