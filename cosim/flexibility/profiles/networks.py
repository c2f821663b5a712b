"""The two networks, written once for NumPy and JAX: `xp` is either.

A layer is a matrix whose last row is its bias.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cosim.flexibility.profiles.model import Array, Signature

Layers = Sequence[Any]

_LOGIT_GAIN = 16.0
"""Feasibility changes abruptly, so the logits must grow large sooner than Adam's small steps would
let them.
"""


def shapes(inputs: int, outputs: int, width: int, blocks: int) -> list[tuple[int, int]]:
    """Return the layers' shapes: one to widen, three in each block, and one to read out."""
    return [(inputs + 1, width), *[(width + 1, width)] * 3 * blocks, (width + 1, outputs)]


def features(signature: Signature, states: Array, *drivers: Array) -> NDArray[np.float32]:
    """Scale the states, and any set-points and externals after them, to the range -2 to 2."""
    low, high = signature.low, signature.high
    if drivers:
        low = np.concatenate(
            [low, signature.actions.min(axis=0), [v.low for v in signature.externals]]
        )
        high = np.concatenate(
            [high, signature.actions.max(axis=0), [v.high for v in signature.externals]]
        )
    from_middle = np.hstack([states, *drivers]) - (low + high) / 2
    width = np.where(high > low, high - low, 1)
    return (4 * from_middle / width).astype("f4")


def _linear(layer: Any, x: Any) -> Any:
    return x @ layer[:-1] + layer[-1]


def sigmoid(xp: Any, x: Any) -> Any:
    return 0.5 + 0.5 * xp.tanh(0.5 * x)


def classify(xp: Any, layers: Layers, x: Any) -> Any:
    """Return each action's logit, through linear layers and rectifiers."""
    x = _linear(layers[0], x)
    for layer in layers[1:-1]:
        x = xp.maximum(_linear(layer, x), 0)
    return _linear(_LOGIT_GAIN * layers[-1], x)


def estimate(xp: Any, layers: Layers, x: Any) -> Any:
    """Return each state's change over one step, in units of the learned model's `scale`.

    It passes through residual blocks, in each of which one branch gates the other.
    """
    x = _linear(layers[0], x)
    for k in range(1, len(layers) - 1, 3):
        hidden, value, gate = layers[k : k + 3]
        x = x + _linear(value, xp.maximum(_linear(hidden, x), 0)) * sigmoid(xp, _linear(gate, x))
    return _linear(layers[-1], x)
