"""The stacked LSTM's weights, and scoring with them. This needs only NumPy, so a model outlives the extra."""

import numpy as np

from clearwell.detectors.ammonia.inputs import Windows
from clearwell.detectors.protocol import Arrays
from clearwell.water.series import Floats

BATCH = 128
EPSILON = 1e-3


def starting_weights(inputs: int, layers: int, units: int, rng: np.random.Generator) -> Arrays:
    """Random starting weights, by Keras's defaults, which the paper used.

    Gates are in the order input, forget, output, candidate.
    """

    def glorot(rows: int, columns: int) -> Floats:
        return rng.uniform(-1, 1, (rows, columns)) * np.sqrt(6 / (rows + columns))

    weights = {"softmax.kernel": glorot(units, 2), "softmax.bias": np.zeros(2)}
    for layer in range(layers):
        weights |= {
            f"{layer}.kernel": glorot(units if layer else inputs, 4 * units),
            f"{layer}.recurrent": np.linalg.qr(rng.normal(size=(4 * units, units)))[0].T,
            f"{layer}.bias": np.repeat([0.0, 1.0, 0.0, 0.0], units),
            f"{layer}.scale": np.ones(units),
            f"{layer}.offset": np.zeros(units),
        }
    return {name: values.astype(np.float32) for name, values in weights.items()}


def layer_count(weights: Arrays) -> int:
    return sum(name.endswith(".recurrent") for name in weights)


def score_lstm(weights: Arrays, windows: Windows) -> Floats:
    """Each window's probability of a fault."""
    scores = np.empty(len(windows))
    for start in range(0, len(windows), BATCH):
        part = windows[start : start + BATCH]
        # Always a whole batch, so that a window is rounded the same way whatever it is scored with.
        sequence = np.pad(part.sequences().swapaxes(0, 1), ((0, 0), (0, BATCH - len(part)), (0, 0)))
        for layer in range(layer_count(weights)):
            own = {
                name.partition(".")[2]: values
                for name, values in weights.items()
                if name.startswith(f"{layer}.")
            }
            normalised = (_lstm(own, sequence) - own["mean"]) / np.sqrt(own["variance"] + np.float32(EPSILON))
            sequence = np.maximum(normalised * own["scale"] + own["offset"], 0)
        logits = sequence[-1] @ weights["softmax.kernel"] + weights["softmax.bias"]
        scores[start : start + BATCH] = _sigmoid(logits[:, 1] - logits[:, 0])[: len(part)]
    return scores


def _sigmoid(values: np.ndarray) -> np.ndarray:
    return 0.5 + 0.5 * np.tanh(0.5 * values)


def _lstm(own: Arrays, sequence: np.ndarray) -> np.ndarray:
    """The paper's Equation 2, along `sequence[step, window, input]`."""
    units = len(own["recurrent"])
    outputs = np.empty((len(sequence), BATCH, units), np.float32)
    cell = hidden = np.zeros((BATCH, units), np.float32)
    for step, driven in enumerate(sequence @ own["kernel"] + own["bias"]):
        sums = driven + hidden @ own["recurrent"]
        admit, keep, show = np.split(_sigmoid(sums[:, : 3 * units]), 3, axis=1)
        cell = keep * cell + admit * np.tanh(sums[:, 3 * units :])
        outputs[step] = hidden = show * np.tanh(cell)
    return outputs
