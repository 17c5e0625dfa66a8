"""The paper's three methods as shadows, and their vote, which operators see."""

import numpy as np

from clearwell.detectors.outburst.base import WellDetector, result, unit
from clearwell.detectors.outburst.methods import METHODS, can_predict, objections, part_of
from clearwell.detectors.outburst.record import Record
from clearwell.detectors.outburst.settings import SingleSettings, VoteSettings
from clearwell.detectors.protocol import ADVISORY, ALARM, Model, Scores, State
from clearwell.water.series import Block, Bools, Codes, Floats, Times

_HIGHEST_ADVICE_SCORE = 2.0
_EXCEEDANCE_SCORE = 3.0


def _levels(exceeded: Bools, warned: Bools) -> Codes:
    return np.where(exceeded, ALARM, warned * ADVISORY).astype(np.int8)


def _details(model: Model | None, exceeded: Bools) -> dict[str, np.ndarray]:
    return {
        "exceeded": exceeded,
        "trained": np.full(len(exceeded), model is not None),
        "pooled": np.full(len(exceeded), model is not None and model.facts["pooled"]),
    }


class SingleMethod(WellDetector[SingleSettings]):
    """A detector that warns by one of the paper's methods alone."""

    Settings = SingleSettings
    inherits = "outburst"

    def objects(self, model: Model, record: Record, rows: Times) -> Bools:
        return objections(model, self.methods[0], record, rows)

    def score(self, block: Block, model: Model | None, state: State | None) -> tuple[Scores, State]:
        record, rows = self.resume(block, state)
        score, threshold = np.full(len(rows), np.nan), np.nan
        if model is not None:
            part = part_of(model, self.methods[0])
            score, threshold = METHODS[self.methods[0]].score(part, record, rows), float(part["threshold"])
            score[record.age_of(record.exceeded)[rows] < self.settings.days] = np.nan
        warned = (score > threshold) & can_predict(record, self.settings.days)[rows]
        exceeded = record.exceeded[rows]
        details = _details(model, exceeded) | {"warned": warned}
        scores = Scores(score, _levels(exceeded, warned), threshold, fresh=exceeded, details=details)
        return scores, self.carry(record)

    def explain_warning(self, block: Block, scores: Scores, step: int) -> str:
        return (
            f"{result(block, step)}. Recent counts look like the run-up to an outburst: "
            f"{METHODS[self.methods[0]].TITLE} gives {scores.score[step]:.3g}, "
            f"where up to {scores.threshold:.3g} is expected."
        )


class OutburstEnergy(SingleMethod):
    name = "outburst_energy"
    methods = ("energy",)


class OutburstSvm(SingleMethod):
    name = "outburst_svm"
    methods = ("svm",)


class OutburstMve(SingleMethod):
    name = "outburst_mve"
    methods = ("mve",)


class Outburst(WellDetector[VoteSettings]):
    """Advises a resample when the methods' vote has warned on several days of one window."""

    name = "outburst"
    Settings = VoteSettings
    methods = tuple(METHODS)

    def _ballots(self, model: Model, record: Record, rows: Times) -> Bools:
        """Whether each method objects to each row's window, as [row, method]."""
        return np.column_stack([objections(model, method, record, rows) for method in self.methods])

    def objects(self, model: Model, record: Record, rows: Times) -> Bools:
        return self._ballots(model, record, rows).sum(axis=1) >= self.settings.votes

    def score(self, block: Block, model: Model | None, state: State | None) -> tuple[Scores, State]:
        record, rows = self.resume(block, state)
        days, exceeded = self.settings.days, record.exceeded[rows]
        predicting = can_predict(record, days)[rows]
        ballots = np.zeros((len(rows), len(self.methods)), dtype=np.bool_)
        if model is not None and predicting.any():
            ballots[predicting] = self._ballots(model, record, rows[predicting])
        # With no model to say that a positive count is harmless, it is a warning.
        objected = predicting if model is None else ballots.sum(axis=1) >= self.settings.votes
        # Only a new positive count can warn, or one count would warn again at each sample after it.
        warning = objected & (record.counts[rows] > 0)
        if state:
            warning = np.concatenate([state["warning"], warning])
        warnings = record.days_marked(warning, days)[rows] * predicting
        advised = (warnings >= self.settings.warnings) & self.settings.advise
        uncounted = (record.undecided & (record.counts > 0))[rows]
        scores = Scores(
            self._risk(record, rows, warnings, ballots),
            _levels(exceeded, advised | uncounted),
            threshold=1.0,
            fresh=exceeded | uncounted,
            details=_details(model, exceeded) | {"warned": advised, "warnings": warnings, "ballots": ballots},
        )
        return scores, self.carry(record, warning=warning)

    def _risk(self, record: Record, rows: Times, warnings: Times, ballots: Bools) -> Floats:
        """Each row's score, which reaches 1 when a resample is advised.

        Votes and the highest count order wells with equal warnings.
        """
        highest = record.windows(rows, self.settings.days).max(axis=1) / max(self.settings.limit, 1)
        rising = (warnings + 0.45 * (ballots.mean(axis=1) + highest)) / self.settings.warnings
        since = record.age_of(record.exceeded)[rows] / self.settings.days
        risk = np.where(since < 1, 0.95 - 0.45 * since, np.minimum(rising, _HIGHEST_ADVICE_SCORE))
        return np.where(record.exceeded[rows], _EXCEEDANCE_SCORE, risk)

    def explain(self, block: Block, scores: Scores, step: int) -> str:
        if scores.details["exceeded"][step] or scores.details["warned"][step]:
            return super().explain(block, scores, step)
        return (
            f"Resample advised, with a count. {result(block, step)}, "
            f"which may be over the limit of {self.settings.limit:g} {unit(block, step)}."
        )

    def explain_warning(self, block: Block, scores: Scores, step: int) -> str:
        seen = (
            f"Resample advised. {result(block, step)}, against a limit of {self.settings.limit:g}. "
            f"Counts on {scores.details['warnings'][step]} of the last {self.settings.days} days"
        )
        if not scores.details["trained"][step]:
            return f"{seen} were positive, and there is no model yet to judge them."
        voters = [METHODS[self.methods[i]].TITLE for i in np.flatnonzero(scores.details["ballots"][step])]
        judges = f", as judged by {' and '.join(voters)}" if voters else ""
        return f"{seen} look like the run-up to an outburst{judges}."
