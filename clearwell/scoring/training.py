"""Trains a track's models at its retraining points, each on what was knowable then."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from clearwell.detectors.protocol import Model, Progress, Training, no_progress
from clearwell.errors import NotEnoughData
from clearwell.scoring.schedule import pooled_points
from clearwell.scoring.track import Track
from clearwell.water.series import Label

Outcome = Literal["trained", "rejected", "unchanged", "waiting", "failed", "restored"]


@dataclass(frozen=True)
class Attempt:
    """What came of one retraining point. Only `trained` and `restored` change the model in service."""

    point: int
    outcome: Outcome
    reason: str = ""
    model: Model | None = None
    span: tuple[int, int] | None = None
    fingerprint: str | None = None


@dataclass(frozen=True)
class Retraining:
    """What is asked for at one retraining point."""

    point: int
    # Train even if nothing that matters to the detector has changed.
    forced: bool = False
    # An earlier model to put back, in place of training one.
    restore: Model | None = None


def train_in_turn(
    tracks: Sequence[Track],
    retrainings: Iterable[Retraining],
    incumbent: Model | None = None,
    fingerprint: str | None = None,
    progress: Progress = no_progress,
) -> Iterator[Attempt]:
    """Trains at each point in turn, each time against the model then in service. Several tracks are a pool."""
    for asked in retrainings:
        if asked.restore:
            attempt = Attempt(asked.point, "restored", model=asked.restore, fingerprint=fingerprint)
        elif len(tracks) > 1:
            attempt = train_pooled_at(tracks, asked.point)
        else:
            attempt = train_at(
                tracks[0], asked.point, incumbent, None if asked.forced else fingerprint, progress
            )
        fingerprint = attempt.fingerprint
        if attempt.outcome in ("trained", "restored"):
            incumbent = attempt.model
        yield attempt


def labels_known(labels: Sequence[Label], point: int) -> tuple[Label, ...]:
    """Labels cut off at the point. Where an operator has changed their mind, the later word stands."""
    known = {
        (label.start, label if label.known_from is None else None): label
        for label in labels
        if label.start < point and (label.known_from is None or label.known_from <= point)
    }
    return tuple(replace(label, end=min(label.end, point - 1)) for label in known.values())


def train_at(
    track: Track,
    point: int,
    incumbent: Model | None,
    last_fingerprint: str | None,
    progress: Progress = no_progress,
) -> Attempt:
    earliest = point - track.detector.training_span
    start = next((max(first, earliest) for first, last in track.stretches if last >= earliest), point)
    history, read_at = track.block(start, point, links_at=point)
    training = Training(point, history, labels_known(track.site.labels, point), incumbent, progress)
    fingerprint = track.detector.fingerprint(training)
    if fingerprint is not None and fingerprint == last_fingerprint:
        return Attempt(point, "unchanged", fingerprint=fingerprint)
    attempt = _attempt(
        point, lambda: track.detector.fit(training), read_at[~np.isnan(history.values).all(axis=1)]
    )
    return attempt if attempt.outcome == "failed" else replace(attempt, fingerprint=fingerprint)


def points_for_pool(tracks: Sequence[Track]) -> list[int]:
    if len(tracks) < 2:
        return []
    return pooled_points(min(t.stretches[0][0] for t in tracks), max(t.stretches[-1][1] for t in tracks))


def train_pooled_at(tracks: Sequence[Track], point: int) -> Attempt:
    detector = tracks[0].detector
    blocks = (track.block(point - detector.training_span, point)[0] for track in tracks)
    histories = [block for block in blocks if len(block)]
    times = np.array([time for block in histories for time in (block.times[0], block.times[-1])])
    return _attempt(point, lambda: detector.fit_pooled(point, histories), times)


def _attempt(point: int, fit: Callable[[], Model], times: np.ndarray) -> Attempt:
    if not len(times):
        return Attempt(point, "waiting", "there is no data to train on")
    span = (int(times.min()), int(times.max()))
    try:
        model = fit()
    except NotEnoughData as reason:
        return Attempt(point, "waiting", str(reason), span=span)
    except Exception as error:  # The model in service must outlive any fault in training the next.
        return Attempt(point, "failed", f"{type(error).__name__}: {error}", span=span)
    return Attempt(point, "rejected" if model.rejected else "trained", model.rejected or "", model, span)
