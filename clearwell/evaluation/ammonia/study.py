"""`clearwell evaluate` for `ammonia_fault`: the paper's Table 4, on a chronological split."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, get_args

import numpy as np
from pydantic import Field
from sklearn.metrics import precision_recall_fscore_support

from clearwell.detectors.ammonia import methods
from clearwell.detectors.ammonia.detector import best_of
from clearwell.detectors.ammonia.labels import listed_faults
from clearwell.detectors.ammonia.settings import MethodName
from clearwell.detectors.medians import trailing
from clearwell.detectors.protocol import Model, Training
from clearwell.errors import UsageError
from clearwell.evaluation.ammonia.faults import KINDS, UNSEEN_KINDS, Fault, with_faults
from clearwell.evaluation.ammonia.plant import simulate_plant
from clearwell.evaluation.findings import Chart, DataKind, Findings, Request
from clearwell.evaluation.metrics import measure
from clearwell.evaluation.trials import StudyOptions
from clearwell.scoring.track import Track, tracks_of
from clearwell.scoring.training import labels_known
from clearwell.scoring.walk import ModelInService, score_track
from clearwell.support.durations import MINUTE, WEEK
from clearwell.water.series import Block, Bools, site_of

_TRAINING_SHARE = 0.7


class Options(StudyOptions):
    methods: tuple[MethodName, ...] = Field(
        (), description="Which to try. By default, all that are installed."
    )
    days: int = Field(120, ge=14, le=1000, description="The length of the simulation, when no file is given.")
    minutes: int = Field(1, ge=1, le=15, description="Its data interval.")
    unseen: bool = Field(
        False, description="Also test on an offset, a gain error and fouling, which training never saw."
    )


@dataclass(frozen=True)
class _Subject:
    track: Track
    data: DataKind
    # Known only for faults that were put in.
    faults: list[Fault]
    kinds: tuple[str, ...] = ()
    untouched: Track | None = None


def _subjects(request: Request, options: Options, kinds: tuple[str, ...]) -> Iterator[_Subject]:
    if not request.sites:
        block, faults = simulate_plant(request.seed, options.days, options.minutes * MINUTE, kinds=kinds)
        (track,) = tracks_of(
            site_of(block, "simulated tank", tuple(fault.label for fault in faults)), request.detector
        )
        yield _Subject(track, "simulated", faults, kinds)
    for track in (track for site in request.sites for track in tracks_of(site, request.detector)):
        if listed_faults(track.site.labels):
            yield _Subject(track, "real", [])
            continue
        sound = next(series for series in track.site.series if series.signal.name == track.channel)
        faulty, faults = with_faults(sound, np.random.default_rng(request.seed), kinds)
        series = tuple(faulty if one is sound else one for one in track.site.series)
        site = replace(track.site, series=series, labels=tuple(fault.label for fault in faults))
        yield _Subject(replace(track, site=site), "real with injected events", faults, kinds, track)


def evaluate(request: Request, options: Options) -> list[Findings]:
    """Compares the methods at each tank, on labelled or injected faults."""
    findings, unseen = [], _subjects(request, options, UNSEEN_KINDS)
    for subject in _subjects(request, options, KINDS):
        split, models, notes = _trained(subject.track, request, options)
        findings.append(_table("Faults", subject, split, models, notes))
        if options.unseen and (other := next(unseen)).kinds:
            same = ["The same models, which were trained on none of these kinds."]
            findings.append(_table("Unseen faults", other, split, models, same))
        elif options.unseen:
            notes.append("Unseen kinds aren't injected into data that has labelled faults.")
    if not findings:
        raise UsageError(
            "No site has ammonia beside oxygen, airflow or a blower. Map them with --read columns.NAME=ammonia."
        )
    return findings


def _block_of(track: Track) -> Block:
    return track.block(track.stretches[0][0], track.stretches[-1][1] + 1)[0]


def _trained(track: Track, request: Request, options: Options) -> tuple[int, list[Model], list[str]]:
    """The time at which training ends, each method's model, and notes on them."""
    block, settings = _block_of(track), request.detector.settings
    read = block.times[~np.isnan(block.values[:, 0])]
    split = int(read[int(_TRAINING_SHARE * len(read))])
    training = Training(
        split, block[block.times < split], labels_known(track.site.labels, split), request.progress
    )
    trainer = methods.Trainer(training, settings)
    if not trainer.can_learn or trainer.labels.source != "given":
        raise UsageError(
            f"{track.site.name} has too few faults in the first 70% of its data. Give more data or labels."
        )
    names = options.methods or (get_args(MethodName) if settings.method == "auto" else (settings.method,))
    notes = [methods.HOW_TO_ADD_LSTM] if "lstm" in names and not methods.has_lstm() else []
    models = [trainer.model(name) for name in names if name != "lstm" or methods.has_lstm()]
    if not models:
        raise UsageError(f"{notes[0]}.")
    chosen = best_of(models).facts["method"]
    notes.append(f"Trained on the first 70% of the data. Validation within it chooses {chosen}.")
    return split, models, notes


def _table(title: str, subject: _Subject, split: int, models: list[Model], notes: list[str]) -> Findings:
    track, block = subject.track, _block_of(subject.track)
    rows = [_row(subject, block[block.times >= split], model) for model in models]
    points = {row["method"]: [(row["fault_precision"], row["fault_recall"])] for row in rows}
    chart = Chart("Faulty windows", "Precision", "Recall", points, joined=False)
    return Findings(f"{title} of {track.channel} at {track.site.name}", subject.data, rows, notes, [chart])


def _row(subject: _Subject, later: Block, model: Model) -> dict[str, Any]:
    """One method's row of the table, measured on the data after the split.

    Scoring starts afresh at the split, so no window has a step on both sides.
    """
    track, settings, start = subject.track, subject.track.detector.settings, int(later.times[0])
    services, length = [ModelInService(start, "model", model)], methods.window_length(later, settings)
    score = track.detector.score(later, model, None)[0].score
    judged = ~np.isnan(score) & (np.arange(len(later)) >= length - 1)
    judged &= later.times // later.interval % later.steps(methods.STRIDE) == 0

    def faulty(labels: Any) -> Bools:
        return (trailing(later.within(labels), length).sum(axis=1) * later.interval >= settings.fault_time)[
            judged
        ]

    labels, called = listed_faults(track.site.labels), score[judged] >= 0.5
    precision, recall, f1, _ = precision_recall_fscore_support(
        faulty(labels), called, labels=[False, True], zero_division=0
    )
    seconds = float((~np.isnan(later.values[:, 0])).sum() * later.interval)
    raised = [alarm.raised_at for alarm in score_track(track, services, start=start).alarms]
    found = measure(raised, [label for label in labels if label.end >= start], later.interval, seconds)
    row = {"method": model.facts["method"], "accuracy": float(np.mean(called == faulty(labels)))}
    for name, by_class in (("precision", precision), ("recall", recall), ("f1", f1)):
        row |= {f"fault_{name}": float(by_class[1]), f"average_{name}": float(by_class.mean())}
    row |= {
        "faults": found.events,
        "detected": found.detected,
        "false_alarms_per_week": found.false_alarms_per_week,
        "median_delay_minutes": found.median_delay / MINUTE,
    }
    for kind in subject.kinds:
        of_kind = [fault.label for fault in subject.faults if fault.kind == kind and fault.label.end >= start]
        own = faulty(of_kind)
        row[f"{kind}_recall"] = float(called[own].mean()) if own.any() else None
        if kind in UNSEEN_KINDS:
            row[f"{kind}_share_detected"] = measure(raised, of_kind, later.interval, seconds).share_detected
    if subject.untouched:
        row["untouched_alarms_per_week"] = (
            len(score_track(subject.untouched, services, start=start).alarms) * WEEK / seconds
        )
    return row
