"""Declarations of a component's inputs and outputs."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Literal

from numpy.typing import ArrayLike


@dataclass(frozen=True)
class Input:
    """An input, converted to `unit` before the component sees it.

    Args:
        default: its value when nothing is connected. None makes it required.
        forecast: whether `step` calls `inputs.forecast` for it.
        members: "each" gives one value per member. "all" gives every member of every source, side
            by side.
        settles: it is used for billing or bidding, so the baseline run leaves it as it is.
        limits: the range of a set-point, for the fleet or per member. An agent's actions span it.
    """

    unit: str
    description: str = ""
    _: KW_ONLY
    default: float | None = None
    forecast: bool = False
    members: Literal["each", "all"] = "each"
    settles: bool = False
    limits: tuple[ArrayLike, ArrayLike] | None = field(default=None, compare=False)


@dataclass(frozen=True)
class Price(Input):
    """A price or penalty in any currency, in mass of CO2, or without a unit. The baseline run
    flattens it.

    `unit` is the energy that it is per: with "kWh", EUR/MWh arrives as EUR/kWh and g/kWh as kg/kWh.
    `relative` says that scaling the price changes nothing, so that the baseline run can use the
    price 1.
    """

    unit: str = "kWh"
    description: str = "Price or penalty that the controller minimises."
    _: KW_ONLY
    forecast: bool = True
    relative: bool = False


@dataclass(frozen=True)
class Output:
    """An output with one value per member, or `width` values if that is given."""

    unit: str
    description: str = ""
    _: KW_ONLY
    width: int | None = None


@dataclass(frozen=True, kw_only=True)
class Flow(Output):
    """The mean over a step, returned by `step`. The metrics integrate a `violation` over time."""

    violation: bool = False


@dataclass(frozen=True, kw_only=True)
class State(Output):
    """The value at the start of a step, read from the attribute of the same name.

    `limits` gives the lower and upper limit that reports draw: each a parameter's name or a number.
    """

    limits: tuple[str | float, str | float] | None = None


@dataclass(frozen=True)
class Ports:
    """The ports of a component with given parameters."""

    inputs: Mapping[str, Input]
    outputs: Mapping[str, Output]


@dataclass(frozen=True)
class Balance:
    """A conservation law that the metrics check: `store` changes by (inflows - outflows)
    * hours.
    """

    store: str
    inflows: tuple[str, ...]
    outflows: tuple[str, ...]


@dataclass(frozen=True)
class Forecast:
    """A flow together with its announced future: shape (steps,) or (steps, members), this step
    first.
    """

    values: ArrayLike
