"""Trains the LSTM, in JAX. Only this module needs the `lstm` extra."""

import time
from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import optax
from scipy.special import logit

from clearwell.detectors.ammonia.inputs import Windows
from clearwell.detectors.ammonia.labels import USUAL_SHARE
from clearwell.detectors.ammonia.network import BATCH, EPSILON, layer_count, starting_weights
from clearwell.detectors.ammonia.settings import AmmoniaSettings
from clearwell.detectors.protocol import Arrays, Progress
from clearwell.water.series import Bools

_RATE = 8e-3
# A few faults make a noisy validation loss, and most is gained late, as the rate falls.
_PATIENCE = 10
_MOMENTUM = 0.9
# Faults are rare, and each batch is drawn to hold this share of them.
_FAULTY_SHARE = 0.25
# In training, each window's other signals are moved by this much, so that their levels aren't learnt by heart.
_JITTER = 1.5
_ADAM = optax.chain(optax.clip_by_global_norm(1.0), optax.scale_by_adam())
# The paper's ranges for its random search.
_LAYERS, _UNITS, _DROPOUTS = (1, 2, 3, 4, 5, 6), (20, 40, 60, 80, 100, 120), (0.2, 0.4, 0.6, 0.8)


@dataclass(frozen=True)
class Examples:
    """Windows, and whether each is faulty."""

    windows: Windows
    faulty: Bools


def logits_of(
    weights: Any, inputs: Any, moments: Any = None, dropout: Any = 0.0, key: Any = None
) -> tuple[Any, Any]:
    """Runs the network forward, and returns its logits and each layer's moments over the batch.

    With the layers' running `moments` it predicts. Without, it normalises by the batch's.
    """
    sequence, seen = jnp.swapaxes(inputs, 0, 1), Arrays()
    for layer in range(layer_count(weights)):
        recurrent = weights[f"{layer}.recurrent"]

        def step(carried: Any, driven: Any, recurrent: Any = recurrent) -> Any:
            cell, hidden = carried
            admit, keep, show, candidate = jnp.split(driven + hidden @ recurrent, 4, axis=1)
            cell = jax.nn.sigmoid(keep) * cell + jax.nn.sigmoid(admit) * jnp.tanh(candidate)
            hidden = jax.nn.sigmoid(show) * jnp.tanh(cell)
            return (cell, hidden), hidden

        empty = jnp.zeros((len(inputs), len(recurrent)))
        _, outputs = jax.lax.scan(
            step, (empty, empty), sequence @ weights[f"{layer}.kernel"] + weights[f"{layer}.bias"]
        )
        seen |= {f"{layer}.mean": outputs.mean(axis=(0, 1)), f"{layer}.variance": outputs.var(axis=(0, 1))}
        mean, variance = ((moments or seen)[f"{layer}.{name}"] for name in ("mean", "variance"))
        normalised = (outputs - mean) / jnp.sqrt(variance + EPSILON)
        sequence = jax.nn.relu(normalised * weights[f"{layer}.scale"] + weights[f"{layer}.offset"])
        if key is not None:
            # One mask for all of a window's steps: drawing random numbers would otherwise take most of the time.
            kept = jax.random.uniform(jax.random.fold_in(key, layer), sequence.shape[1:]) >= dropout
            sequence = sequence * kept / (1 - dropout)
    return sequence[-1] @ weights["softmax.kernel"] + weights["softmax.bias"], seen


@jax.jit
def _learn(weights: Any, optimiser: Any, inputs: Any, faulty: Any, rate: Any, dropout: Any, key: Any) -> Any:
    def loss(weights: Any) -> Any:
        logits, seen = logits_of(weights, inputs, None, dropout, key)
        return optax.softmax_cross_entropy_with_integer_labels(logits, faulty).mean(), seen

    gradients, seen = jax.grad(loss, has_aux=True)(weights)
    updates, optimiser = _ADAM.update(gradients, optimiser)
    return jax.tree.map(lambda weight, update: weight - rate * update, weights, updates), optimiser, seen


@jax.jit
def _loss(weights: Any, moments: Any, inputs: Any, faulty: Any) -> Any:
    return optax.softmax_cross_entropy_with_integer_labels(
        logits_of(weights, inputs, moments)[0], faulty
    ).mean()


def _batch(examples: Examples, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    count = round(BATCH * _FAULTY_SHARE)
    faulty, normal = np.flatnonzero(examples.faulty), np.flatnonzero(~examples.faulty)
    chosen = np.append(rng.choice(faulty, count), rng.choice(normal, BATCH - count))
    return examples.windows[chosen].sequences(), examples.faulty[chosen].astype(np.int32)


def _train(
    training: Examples, validation: Examples, settings: AmmoniaSettings, progress: Progress
) -> tuple[Arrays, dict[str, Any]]:
    rng, key = np.random.default_rng(settings.seed), jax.random.key(settings.seed)
    weights = starting_weights(training.windows.inputs.shape[1], settings.layers, settings.units, rng)
    optimiser, moments = _ADAM.init(weights), Arrays()
    batches = max(1, min(settings.most_windows, len(training.windows)) // BATCH)
    checks = [_batch(validation, rng) for _ in range(max(2, batches // 3))]
    total, deadline = settings.epochs * batches, time.monotonic() + settings.time_limit
    best: Arrays = {}
    least, best_epoch, stopped = np.inf, 0, "at the last epoch"
    for done in range(1, total + 1):
        rate = _RATE * (1 + np.cos(np.pi * (done - 1) / total)) / 2
        inputs, faulty = _batch(training, rng)
        others = inputs[:, :, 1 : training.windows.signals]
        others += rng.normal(0, _JITTER, others[:, :1].shape)
        weights, optimiser, seen = _learn(
            weights, optimiser, inputs, faulty, float(rate), settings.dropout, jax.random.fold_in(key, done)
        )
        share = max(1 - _MOMENTUM, 1 / done)
        moments = {
            name: (1 - share) * moments.get(name, 0) + share * np.asarray(new) for name, new in seen.items()
        }
        progress("Training the LSTM", done, total)
        epoch, late = -(-done // batches), time.monotonic() > deadline
        if done % batches == 0 or late:
            loss = np.mean([_loss(weights, moments, *check) for check in checks])
            if loss < least or not best:
                best, least, best_epoch = weights | moments, loss, epoch
            if late or epoch - best_epoch >= _PATIENCE:
                stopped = "at the time limit" if late else "early"
                progress("Training the LSTM", total, total)
                break
    best["softmax.bias"] = best["softmax.bias"] + np.array([0, logit(USUAL_SHARE) - logit(_FAULTY_SHARE)])
    shape = settings.model_dump(include={"layers", "units", "dropout"})
    figures = shape | {"epochs": epoch, "stopped": stopped, "loss": round(float(least), 4)}
    return {name: np.asarray(values, np.float32) for name, values in best.items()}, figures


def fit_lstm(
    training: Examples, validation: Examples, settings: AmmoniaSettings, progress: Progress
) -> tuple[Arrays, dict[str, Any]]:
    """Trains the network in the settings and `search` random others, and keeps the least validation loss."""
    rng = np.random.default_rng(settings.seed)
    ranges = {"layers": _LAYERS, "units": _UNITS, "dropout": _DROPOUTS}
    drawn = [
        {name: rng.choice(values).item() for name, values in ranges.items()} for _ in range(settings.search)
    ]
    trained = [
        _train(training, validation, settings.model_copy(update=shape), progress) for shape in [{}, *drawn]
    ]
    weights, figures = min(trained, key=lambda pair: pair[1]["loss"])
    return weights, figures | ({"searched": [tried for _, tried in trained]} if drawn else {})
