"""Several devices behind one meter."""

import math
from dataclasses import replace
from itertools import accumulate, pairwise

import numpy as np

from cosim.errors import InputError
from cosim.flexibility.profiles.model import Array, DeviceModel, Indices, Ratings, Signature

MAX_ACTIONS = 100_000


class Aggregate(DeviceModel):
    """Independent devices as one model, such as `Aggregate(battery=BatteryModel(), chp=learned)`.

    Each may be exact, learned or an aggregate. Its names get its keyword in front: `battery_soc`.
    An action is one action of each, the last device's changing fastest, and its rating is the
    product of theirs.
    """

    def __init__(self, **devices: DeviceModel) -> None:
        signatures = {name: device.signature for name, device in devices.items()}
        if len({signature.hours for signature in signatures.values()}) != 1:
            raise InputError(
                "an aggregate needs at least one device, and the same length of step for all."
            )
        self._devices = list(devices.values())
        self._shape = tuple(len(signature.actions) for signature in signatures.values())
        count = math.prod(self._shape)
        if count > MAX_ACTIONS:
            raise InputError(
                f"together these have {count:,} actions, above {MAX_ACTIONS:,}. Give each device"
                " fewer."
            )
        choices = np.unravel_index(np.arange(count), self._shape)
        variables = []
        externals = []
        setpoints = {}
        for (name, own), choice in zip(signatures.items(), choices, strict=True):
            variables += [replace(v, name=f"{name}_{v.name}") for v in own.variables]
            externals += [replace(v, name=f"{name}_{v.name}") for v in own.externals]
            for key, column in zip(own.setpoints, own.actions.T, strict=True):
                setpoints[f"{name}_{key}"] = column[choice]
        hours = self._devices[0].signature.hours
        self.signature = Signature(variables, setpoints, hours, externals)
        self._variables = _slices([len(own.variables) for own in signatures.values()])
        self._externals = _slices([len(own.externals) for own in signatures.values()])

    def ratings(self, states: Array) -> Ratings:
        """Return the product of the devices' ratings, in the shape (states, actions)."""
        product: Ratings = np.ones((len(states), 1), np.float32)
        for device, columns in zip(self._devices, self._variables, strict=True):
            own = device.ratings(states[:, columns])
            product = (product[:, :, None] * own[:, None, :]).reshape(
                len(states), product.shape[1] * own.shape[1]
            )
        return product

    def next_state(self, states: Array, actions: Indices, externals: Array) -> Array:
        """Return the states a step later. Each device takes its own part of the action."""
        parts = zip(
            self._devices,
            self._variables,
            np.unravel_index(actions, self._shape),
            self._externals,
            strict=True,
        )
        return np.hstack(
            [
                device.next_state(states[:, own], act, externals[:, ext])
                for device, own, act, ext in parts
            ]
        )

    def random_states(self, count: int, rng: np.random.Generator) -> Array:
        """Draw states to learn from, each device's in its own way."""
        return np.hstack([device.random_states(count, rng) for device in self._devices])


def _slices(lengths: list[int]) -> list[slice]:
    return [slice(*ends) for ends in pairwise(accumulate(lengths, initial=0))]
