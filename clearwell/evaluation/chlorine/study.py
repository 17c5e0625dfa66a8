"""`clearwell evaluate` for `chlorine_decay`: its kernels, and the time-of-day baseline with no SVM."""

from typing import Any, get_args

import numpy as np
from pydantic import Field

from clearwell.detectors.chlorine.detector import ChlorineDecay
from clearwell.detectors.chlorine.kernels import KernelName
from clearwell.detectors.protocol import Detector, Model, Training
from clearwell.errors import UsageError
from clearwell.evaluation.chlorine.injection import injected_copies
from clearwell.evaluation.findings import Chart, DataKind, Findings, Request
from clearwell.evaluation.network import simulate_site
from clearwell.evaluation.trials import Case, StudyOptions, columns_of, labelled_cases, run_cases, total
from clearwell.support.durations import MINUTE, WEEK, Duration
from clearwell.water.series import Floats, site_of


class Options(StudyOptions):
    warm_up: Duration = Field(WEEK, description="The start of the data, which only trains.")
    copies: int = Field(3, ge=1, le=100, description="Copies of each site, with a decay every two days.")
    kernels: bool = Field(
        False, description="Compare every kernel, with and without context, and the baseline."
    )


class _BaselineAlone(ChlorineDecay):
    """The same rules for a fall, with every window taken to be outside the sphere."""

    def fit(self, training: Training) -> Model:
        return Model(facts={"threshold": 0.0})

    def distances(self, logs: Floats, expected: Floats, first: int, model: Model) -> Floats:
        return np.abs(logs - expected)


def evaluate(request: Request, options: Options) -> list[Findings]:
    """Measures detection, other alarms and delay, on labelled or injected decays."""
    detector = request.detector
    cases = labelled_cases(request.sites, options.warm_up)
    data: DataKind = "real" if cases else "real with injected events" if request.sites else "simulated"
    rng = np.random.default_rng(request.seed)
    for site in [] if cases else request.sites or [site_of(simulate_site(request.seed, 60, 15 * MINUTE))]:
        for series in site.series if site.kind == "sensor" else ():
            if detector.channels([series.signal]):
                copies = injected_copies(site, series, options.copies, options.warm_up, rng)
                cases += [Case(copy, events, options.warm_up) for copy, events in copies]
    if not any(case.events for case in cases):
        raise UsageError(
            "There is no chlorine signal with data after the first week. Shorten --warm-up, or give --signals."
        )
    settings = detector.settings
    methods: list[tuple[str, bool, Detector[Any]]] = [(settings.kernel, settings.context, detector)]
    if options.kernels:
        methods = [
            (
                kernel,
                context,
                ChlorineDecay(settings.model_copy(update={"kernel": kernel, "context": context})),
            )
            for context in (True, False)
            for kernel in get_args(KernelName)
        ]
        methods.append(("none: the baseline alone", True, _BaselineAlone(settings)))
    rows = [
        {
            "kernel": kernel,
            "context": "yes" if context else "no",
            **columns_of(total(run_cases(one, cases, request.progress))),
        }
        for kernel, context, one in methods
    ]
    points = {
        f"{r['kernel']}, context {r['context']}": [(r["false_alarms_per_site_week"], r["detected_percent"])]
        for r in rows
    }
    chart = Chart(
        "Detection against other alarms", "Other alarms per site-week", "Detected (%)", points, joined=False
    )
    notes = ["Every other alarm counts as false, those for a residual that was really low too."]
    return [Findings("Decays detected, other alarms and delay", data, rows, notes, [chart])]
