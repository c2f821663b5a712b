"""The class that a device, controller or market derives from."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cosim.clock import Clock
from cosim.component import parameters
from cosim.component.ports import Balance, Forecast, Input, Output, Ports


class Inputs(Protocol):
    """A component's inputs for one step, in the units it declared."""

    def __getitem__(self, name: str, /) -> NDArray[np.float64]:
        """Return the value over this step, one per member."""

    def forecast(self, name: str, steps: int) -> NDArray[np.float64]:
        """Return what is known of `steps` steps, this one first: shape (steps, 1), or (steps,
        members).
        """


@dataclass(frozen=True)
class Setting:
    """Where a component finds itself in a run. Make one to step a component by hand.

    Attributes:
        input_units: the unit in which each connected input arrives.
        believed: a device's parameters as its controller knows them, if they are not the plant's.
    """

    name: str
    count: int
    clock: Clock
    seed: int
    input_units: Mapping[str, str]
    in_baseline: bool = False
    believed: Any = None


class Component:
    """A fleet of `count` like devices. Declare `Parameters`, `inputs` and `outputs`, and write
    `step`.

    Attributes:
        parameters: the validated `Parameters`, in the units they declare.
        clock: this component's time axis; `clock.hours` is the length of a step.
        rng: its own random stream.
        input_units: the unit in which each connected input arrives.
        in_baseline: whether this is the baseline run, in which its prices are constant.
    """

    Parameters: ClassVar[Any] = parameters.Parameters
    inputs: ClassVar[Mapping[str, Input]] = {}
    outputs: ClassVar[Mapping[str, Output]] = {}
    balance: ClassVar[Balance | None] = None

    parameters: Any

    def __init__(self, values: Any, setting: Setting) -> None:
        self.parameters = values
        self.name = setting.name
        self.count = setting.count
        self.clock = setting.clock
        self.input_units = setting.input_units
        self.in_baseline = setting.in_baseline
        self.rng = parameters.random_stream(setting.seed, setting.name)

    @classmethod
    def ports(cls, parameters: Any) -> Ports:
        """Return the ports. Override this where they depend on the parameters."""
        return Ports(cls.inputs, cls.outputs)

    def setup(self) -> None:
        """Set the initial state."""

    def step(self, index: int, inputs: Inputs) -> Mapping[str, ArrayLike | Forecast]:
        """Advance over step `index`: update the states, and return every flow's mean over
        the step.
        """
        raise NotImplementedError(f"{type(self).__name__} must define step(self, index, inputs)")

    def state(self, name: str) -> ArrayLike:
        """Return the present value of a state port."""
        return getattr(self, name)

    def close(self) -> None:
        """Release what `setup` took. This is called after a failure too, even one in `setup`."""
