"""What a controller tells its device."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, NamedTuple


class Setpoint(NamedTuple):
    """A command for one step. A controller that returns a plain array means its default signal.

    Attributes:
        values: one for each member, in the unit of the signal.
        signal: what the values are, such as "power" or "temperature". `cosim describe` lists
            each device's signals.
        firm: whether the device reports what it cannot follow, in a port such as `rejected_power`.
            A plan that the device's own limits may override is not firm.
        options: settings of the loop that the device runs within the step, such as a PI's gain.
    """

    values: Any
    signal: str = "power"
    firm: bool = False
    options: Mapping[str, Any] = MappingProxyType({})
