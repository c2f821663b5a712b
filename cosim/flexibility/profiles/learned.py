"""A trained classifier and state estimator. They run on NumPy alone."""

from dataclasses import asdict
from pathlib import Path
from typing import Self

import numpy as np

from cosim.errors import InputError
from cosim.files import load_arrays, save_arrays
from cosim.flexibility.profiles import networks
from cosim.flexibility.profiles.model import (
    Array,
    DeviceModel,
    Indices,
    Ratings,
    Signature,
    Variable,
)

FORMAT, FORMAT_VERSION = "load-profile model", 1

_SLACK = 1e-3
"""An estimate this share of its range outside it is taken for an error of the network, not for an
overdrawn store.
"""


class LearnedModel(DeviceModel):
    """What `train` returns. Discrete variables are snapped to their values after every step.

    It refuses externals outside the range that it was trained for.
    """

    def __init__(
        self,
        signature: Signature,
        classifier: networks.Layers,
        estimator: networks.Layers,
        scale: Array,
    ) -> None:
        self.signature = signature
        self._classifier = classifier
        self._estimator = estimator
        self._scale = scale

    def ratings(self, states: Array) -> Ratings:
        """Return the classifier's ratings from 0 to 1, in the shape (states, actions)."""
        return networks.sigmoid(
            np, networks.classify(np, self._classifier, networks.features(self.signature, states))
        )

    def next_state(self, states: Array, actions: Indices, externals: Array) -> Array:
        """Return the estimator's states a step later."""
        signature = self.signature
        for variable, column in zip(signature.externals, externals.T, strict=True):
            variable.require(column)
        features = networks.features(signature, states, signature.actions[actions], externals)
        after = states + self._scale * networks.estimate(np, self._estimator, features)
        for variable, column in zip(signature.variables, after.T, strict=True):
            column[:] = variable.snap(column)
        inside = signature.clip(after)
        return np.where(
            abs(after - inside) <= _SLACK * (signature.high - signature.low), inside, after
        )

    def save(self, path: str | Path) -> None:
        """Write the model to an .npz file, which holds numbers and JSON only."""
        signature = self.signature
        content = {
            "variables": [asdict(variable) for variable in signature.variables],
            "externals": [asdict(variable) for variable in signature.externals],
            "devices": list(signature.setpoints),
            "hours": signature.hours,
            "blocks": {
                "classifier": len(self._classifier) // 3,
                "estimator": len(self._estimator) // 3,
            },
        }
        arrays = {"actions": signature.actions, "scale": self._scale}
        for name, layers in (("classifier", self._classifier), ("estimator", self._estimator)):
            arrays |= {f"{name}_{k}": layer for k, layer in enumerate(layers)}
        save_arrays(path, FORMAT, FORMAT_VERSION, content, arrays)

    @classmethod
    def load(cls, path: str | Path) -> Self:
        """Read what `save` wrote."""
        content, arrays = load_arrays(path, FORMAT, FORMAT_VERSION)
        try:
            variables, externals = (
                [Variable(**v) for v in content[key]] for key in ("variables", "externals")
            )
            setpoints = dict(zip(content["devices"], arrays["actions"].T, strict=True))
            signature = Signature(variables, setpoints, content["hours"], externals)
            sizes = {
                "classifier": (len(variables), len(signature.actions)),
                "estimator": (len(variables) + len(setpoints) + len(externals), len(variables)),
            }
            loaded = []
            for name, size in sizes.items():
                blocks = content["blocks"][name]
                layers = [arrays[f"{name}_{k}"].astype(np.float32) for k in range(3 * blocks + 2)]
                if [layer.shape for layer in layers] != networks.shapes(
                    *size, layers[0].shape[1], blocks
                ):
                    raise ValueError(f"the {name}'s layers do not fit together")
                loaded.append(layers)
            if arrays["scale"].shape != (len(variables),) or not all(
                np.isfinite(a).all() for a in arrays.values()
            ):
                raise ValueError("some numbers are missing or not finite")
        except (KeyError, IndexError, TypeError, ValueError) as error:
            raise InputError(
                f"{path} is damaged ({error}). Train and save the model again."
            ) from None
        return cls(signature, loaded[0], loaded[1], arrays["scale"])
