"""`ammonia_fault`: finds an ammonia reading that doesn't fall, though the blowers run and oxygen is up."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from clearwell.detectors.ammonia import inputs, jumps, methods, rule, tank
from clearwell.detectors.ammonia.settings import AmmoniaSettings
from clearwell.detectors.ammonia.trials import fault_trial
from clearwell.detectors.medians import trailing
from clearwell.detectors.protocol import ALERT, Detector, Model, Scores, State, Training, Trial
from clearwell.support.durations import DAY, HOUR, MINUTE, format_duration
from clearwell.water.series import Block, Bools, Floats, Signal

# More than a score can look back over, at the longest settings.
_MEMORY = 4 * DAY
# Scoring with a network is slow, so a record is of the last of the weeks between two retrainings.
_LONGEST_TRIAL = 28 * DAY
# A method that agrees less than this with rule-made labels has learnt nothing that the rule doesn't know.
_WORTHWHILE_F1 = 0.8
_TITLES = {
    "rule": "the rule",
    "variance": "variance",
    "arima": "ARIMA",
    "pca_svm": "PCA-SVM",
    "lstm": "the LSTM",
    "trees": "boosted trees",
}


class AmmoniaFault(Detector[AmmoniaSettings]):
    """Finds an ammonia sensor that is stuck, drifting or sluggish, by a rule or a trained method."""

    name = "ammonia_fault"
    Settings = AmmoniaSettings
    trains = True
    kpis = ("hours_in_fault", "aeration_hours_in_fault")

    def channels(self, signals: Sequence[Signal]) -> dict[str, tuple[Signal, ...]]:
        return tank.tanks_in(signals)

    def watches(self, signal: Signal) -> bool:
        return signal.parameter == "ammonia"

    def interval(self, reported: int) -> int:
        return max(reported, MINUTE)

    def retraining_points(self, usual: list[int], samples: Block | None) -> list[int]:
        """Thins the usual points to one every twelve weeks, after the first two months.

        A network takes minutes to train.
        """
        return usual[:5] + usual[5::3]

    def fit(self, training: Training) -> Model:
        trainer = methods.Trainer(training, self.settings)
        if self.settings.method != "auto":
            return trainer.model(self.settings.method)
        if not trainer.can_learn:
            return trainer.model("rule")
        return best_of(trainer.candidates())

    def trial(self, training: Training, since: int) -> Trial | None:
        since = max(since, training.point - _LONGEST_TRIAL)
        block = training.history[training.history.times >= since - _MEMORY]

        def alarmed(readings: Block, model: Model | None) -> Bools:
            return self.score(readings, model, None)[0].level >= ALERT

        return fault_trial(block, training.labels, since, self.settings.near_zero, alarmed)

    def follows_level(self, signal: Signal) -> bool:
        """A change of control shows in the oxygen and the air, and may not in the ammonia."""
        return signal.parameter in ("ammonia", "dissolved_oxygen", "airflow")

    def score(self, block: Block, model: Model | None, state: State | None) -> tuple[Scores, State]:
        settings, state = self.settings, state or {}
        if not len(block):
            return Scores(np.empty(0), np.empty(0, np.int8), 0.5), state
        values = np.concatenate([state.get("recent", block.values[:0]), block.values])
        first = len(values) - len(block)
        times = block.times[0] + (np.arange(len(values)) - first) * block.interval
        reported = replace(block, times=times, values=values)
        whole = methods.filled(reported, settings)

        method = model.facts["method"] if model else "rule"
        # The rule has waited already.
        waiting = 1 if method == "rule" else block.steps(settings.persistence)
        # The first release's models have no test for jumps.
        least_jump = model.facts.get("least_jump") if model else None
        needed = methods.STRIDE + (jumps.LONGEST_HOLD + 2 * jumps.LEAD_TIME if least_jump else 0)
        score, implied = self._scores(whole, model, first - waiting - block.steps(needed))
        jump = np.zeros(len(whole))
        if least_jump:
            jump = jumps.standing_jumps(reported, implied, score, least_jump)
            # Where the method objects too, the finding is its own.
            jump[~(score < 0.5)] = 0
            score = np.maximum(score, np.abs(jump) / (np.abs(jump) + least_jump))
        faulty = (trailing(score, waiting).min(axis=1) >= 0.5)[first:]
        ammonia = trailing(whole.values[:, 0], methods.window_length(block, settings))[first:]
        aerated = tank.aerated(whole, settings.oxygen_up)
        oxygen = whole.values[first:, [signal.parameter == "dissolved_oxygen" for signal in block.signals]]
        details = {
            "hours_in_fault": faulty,
            "aeration_hours_in_fault": faulty & aerated[first:],
            "before": ammonia[:, 0],
            "now": ammonia[:, -1],
            "aerated_share": trailing(aerated, ammonia.shape[1])[first:].mean(axis=1),
            "oxygen": np.fmax.reduce(oxygen, axis=1, initial=np.nan),
            "jump": jump[first:],
            "method": np.full(len(block), list(_TITLES).index(method), np.int8),
        }
        contributing = np.broadcast_to(np.arange(len(block.signals)) == 0, block.values.shape)
        level, expected = (
            (faulty * ALERT).astype(np.int8),
            np.where(contributing, np.maximum(implied[first:, None], 0), np.nan),
        )
        scores = Scores(score[first:], level, 0.5, expected, contributing, details=details)
        return scores, {"recent": values[-block.steps(_MEMORY) :].copy()}

    def _scores(self, block: Block, model: Model | None, first: int) -> tuple[Floats, Floats]:
        """Scores from step `first` on, each standing until the next is due, and the implied ammonia."""
        settings, known = self.settings, ~np.isnan(block.values[:, 0])
        if not model or model.facts["method"] == "rule":
            limits = rule.Rule(**model.facts["rule"]) if model else rule.Rule()
            return np.where(known, rule.scores(rule.evidence_in(block, settings), limits), np.nan), np.full(
                len(block), np.nan
            )
        windows, implied = inputs.windows_in(
            block, methods.window_length(block, settings), model.arrays, model.facts["signals"]
        )
        windows = windows[methods.on_stride(windows, block) & (windows.ends >= first)]
        scores = np.full(len(block), np.nan)
        scores[windows.ends] = methods.window_scores(
            model.facts["method"], model.arrays, windows, settings.near_zero
        )
        standing = tank.carried_forward(scores[:, None], block.steps(methods.STRIDE) - 1)[:, 0]
        return np.where(known, standing, np.nan), np.where(known, implied, np.nan)

    def explain(self, block: Block, scores: Scores, step: int) -> str:
        seen = {name: values[step] for name, values in scores.details.items()}
        if seen["jump"]:
            return (
                f"{block.signals[0].name} jumped {'up' if seen['jump'] > 0 else 'down'} by {abs(seen['jump']):.2f} "
                f"mg/L between two readings in the last {format_duration(jumps.LONGEST_HOLD)}, has not jumped back, "
                f"and reads {seen['now']:.2f} mg/L. Unless it was just calibrated, the sensor may have an offset or "
                "a gain error: check it against a grab sample (found by the test for jumps)."
            )
        before, now, share = seen["before"], seen["now"], np.nan_to_num(seen["aerated_share"])
        still = np.isnan(before) or abs(now - before) < 0.05
        moved = (
            f"stayed at {now:.2f}"
            if still
            else f"{'rose' if now > before else 'fell only'} from {before:.2f} to {now:.2f}"
        )
        air = "throughout" if share == 1 else f"for {share:.0%} of it"
        oxygen = "" if np.isnan(seen["oxygen"]) else f" and oxygen is {seen['oxygen']:.1f} mg/L"
        return (
            f"{block.signals[0].name} {moved} mg/L in the last {format_duration(self.settings.window)}, "
            "while the tank was "
            f"aerated {air}{oxygen}. The sensor may be stuck, drifting or sluggish: check it against a grab sample "
            f"(found by {list(_TITLES.values())[seen['method']]})."
        )

    def note(self, model: Model | None) -> str:
        parts = ["The rule is in service meanwhile"]
        if model:
            figures = model.validation
            parts = [
                f"{_TITLES[model.facts['method']]} is in service; {figures['faults']} faults, {figures['labels']}"
            ]
        if self.settings.method == "auto" and not methods.has_lstm():
            parts.append(methods.HOW_TO_ADD_LSTM)
        return "; ".join(parts)

    @property
    def training_span(self) -> int:
        return 365 * DAY

    @property
    def warm_up(self) -> int:
        return _MEMORY

    @property
    def rejoin(self) -> int:
        return 2 * HOUR


def best_of(models: Sequence[Model]) -> Model:
    """The model with the best F1 on the latest labels, the simpler on a tie.

    The rule can't be judged by labels of its own making.
    """

    def merit(model: Model) -> float:
        circular = model.facts["method"] == "rule" and model.validation["labels"].startswith("rule-made")
        return _WORTHWHILE_F1 if circular else model.validation["f1"]

    best = max(models, key=merit)
    compared = {model.facts["method"]: model.validation["f1"] for model in models}
    return replace(best, validation=best.validation | {"f1_by_method": compared})
