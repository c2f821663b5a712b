"""The class of a component that commands several devices, as a site does."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Protocol

import numpy as np
from numpy.typing import NDArray

from cosim.component.base import Component
from cosim.component.controller import DeviceView
from cosim.component.ports import Ports
from cosim.control import Setpoint

__all__ = ["Follower", "Leader"]


class Follower(Protocol):
    """A device in the present step, as its leader has it. The leader must step it once."""

    name: str

    @property
    def device(self) -> DeviceView:
        """What a controller of the device would see."""

    def step(self, setpoint: Setpoint | None = None) -> NDArray[np.float64]:
        """Follow a set-point, or else its own controller, and return its `power`."""


class Leader(Component):
    """A component whose member i stands over member i of each of some other components.

    The names of those are its parameter `devices`. They keep their own inputs and results.

    Attributes:
        followers: the devices that it steps. They are set after `setup`.

    What a subclass may declare:
        shared_inputs: its inputs that a device gets too, unless it has its own.
    """

    shared_inputs: ClassVar[tuple[str, ...]] = ()
    followers: Sequence[Follower] = ()

    @classmethod
    def commands(cls, parameters: Any) -> bool:
        """Say whether it steps the devices. If not, they run on their own."""
        return True

    @classmethod
    def implied_inputs(
        cls, parameters: Any, given: Mapping[str, Any], devices: Mapping[str, Ports]
    ) -> Mapping[str, Any]:
        """Return its `inputs` as a scenario would have them, with those that follow from its
        devices.

        While it commands them, its input `power` reads 0, since `Follower.step` returns theirs.
        """
        return given
